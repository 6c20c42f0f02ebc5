import { InputError, inField, within } from "../errors.js";
import { currentScope, readNumber, readText } from "../expression/read.js";
import { withKeysOf } from "../expression/spelling.js";
import type { Complex } from "../numerics/eigenvalues.js";
import {
  asList,
  isNested,
  readList,
  readOneOrMany,
  readRows,
  readVector,
  requireSize,
} from "../numerics/matrix.js";
import type { Polynomial } from "../numerics/polynomial.js";
import { requireRoom } from "../numerics/room.js";
import { factorsWithRoots, fromCoefficients, fromText } from "./factored.js";
import { isOptions, Model, type ModelOptions, readPeriod, type StateSpace } from "./model.js";
import { realise } from "./realise.js";

/** A row per output, with an entry per input. */
export type Grid<T> = readonly (readonly T[])[];
export type Roots = readonly (number | Complex)[];

/** A transfer function from text in `s` (or `z`, with a period), or from coefficients, highest power first. */
export function tf(expression: string | Grid<string>, options?: ModelOptions): Model;
export function tf(
  num: number | Polynomial | Grid<Polynomial>,
  den: number | Polynomial | Grid<Polynomial>,
  options?: ModelOptions,
): Model;
export function tf(first: unknown, second?: unknown, third?: unknown): Model {
  return within({ type: "tf" }, () => {
    const isText = typeof [first].flat(2)[0] === "string";
    const period = readPeriod(isText ? second : third);
    return new Model(
      isText ? realiseText(first, period !== undefined) : realiseRatio(first, second, period !== undefined),
      period,
    );
  });
}

/** gain * prod(s - zeros) / prod(s - poles). Complex roots are `{ re, im }` and come with their conjugates. */
export function zpk(
  zeros: Roots | Grid<Roots>,
  poles: Roots | Grid<Roots>,
  gain: number | Grid<number>,
  options?: ModelOptions,
): Model {
  return within({ type: "zpk" }, () => {
    const period = readPeriod(options);
    return new Model(realiseRoots(zeros, poles, gain, period !== undefined), period);
  });
}

export function realiseText(expression: unknown, discrete: boolean): StateSpace {
  const read = (entry: unknown) =>
    fromText(typeof entry === "number" ? String(entry) : readText(entry), discrete, currentScope());
  return inField("expression", () =>
    realise(asList(expression) ? readGrid(expression, read) : [[read(expression)]], discrete),
  );
}

export function realiseRatio(num: unknown, den: unknown, discrete: boolean): StateSpace {
  const read = (entry: unknown): Polynomial => readVector(entry, readNumber);
  const numerators = inField("num", () => (isNested(num) ? readGridOfLists(num, read) : [[read(num)]]));
  const denominators = inField("den", () => readSharedOrEach(den, numerators, read));
  return realise(
    numerators.map((row, i) =>
      row.map((top, j) => inField("den", () => fromCoefficients(top, denominators[i][j]))),
    ),
    discrete,
  );
}

export function realiseRoots(zeros: unknown, poles: unknown, gain: unknown, discrete: boolean): StateSpace {
  const read = (entry: unknown): Polynomial[] => {
    const roots = readOneOrMany(entry, readRoot);
    requireRoom(roots.length, roots.length);
    return factorsWithRoots(roots);
  };
  const gains = inField("gain", () => readRows(gain, readNumber));
  const numerators = inField("zeros", () => readSharedOrEach(zeros, gains, read));
  const denominators = inField("poles", () => readSharedOrEach(poles, gains, read));
  return realise(
    gains.map((row, i) =>
      row.map((entry, j) => ({ gain: entry, numerator: numerators[i][j], denominator: denominators[i][j] })),
    ),
    discrete,
  );
}

export function readRoot(value: unknown): Complex {
  if (!isOptions(value)) return { re: readNumber(value), im: 0 };
  const { re, im, ...stray } = withKeysOf({ re: true, im: true }, value as Record<string, unknown>);
  if (Object.keys(stray).length > 0) throw new InputError("write a complex root as {re: -1, im: 2}.");
  return { re: inField("re", () => readNumber(re)), im: inField("im", () => readNumber(im)) };
}

function readGrid<T>(value: unknown, read: (entry: unknown) => T): T[][] {
  return readList(value, (row) => readList(row, read));
}

/** Two levels are refused: [[1, 2]] could be one polynomial or two constants. */
function readGridOfLists<T>(value: unknown, read: (entry: unknown) => T): T[][] {
  return readGrid(value, (entry) => {
    if (asList(entry)) return read(entry);
    throw new InputError("expected a list. Nest a MIMO model three deep: outputs, then inputs, then a list.");
  });
}

/** A flat list serves every entry of `shape`; a nested one must have an entry for each, as a list. */
function readSharedOrEach<T>(value: unknown, shape: Grid<unknown>, read: (entry: unknown) => T): T[][] {
  if (!isNested(value)) {
    const shared = read(value);
    return shape.map((row) => row.map(() => shared));
  }
  const grid = readGridOfLists(value, read);
  const sizes = grid.map((row) => row.map(() => 0));
  requireSize(sizes, shape.length, shape[0]?.length ?? 0, "a list for each output and input");
  return grid;
}
