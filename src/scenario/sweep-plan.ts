import { InputError, inField, quote } from "../errors.js";
import { unpackNumbers } from "../expression/numbers.js";
import {
  type Checked,
  exactlyOne,
  fieldReader,
  type Numeric,
  numbersParam,
  param,
  readCount,
  readMapping,
} from "../expression/parameters.js";
import { readSeconds, readText } from "../expression/read.js";
import { isOptions } from "../lti/model.js";
import { range, readList, readOneOrMany } from "../numerics/matrix.js";
import { type Random, randomKey, seededRandom } from "../numerics/random.js";
import { suggest } from "../suggest.js";

type Pair = readonly [Numeric, Numeric];

/** The `sweep` section of a scenario. */
export interface SweepSpec {
  /** For each parameter its values, or `{linear: [from, to, count]}`, or the same with `log`. */
  readonly grid?: Readonly<
    Record<
      string,
      readonly Numeric[] | { readonly linear?: readonly Numeric[]; readonly log?: readonly Numeric[] }
    >
  >;
  /** For each parameter its distribution: a range, or for `normal` the mean and standard deviation. */
  readonly random?: Readonly<
    Record<string, { readonly uniform?: Pair; readonly normal?: Pair; readonly "log-uniform"?: Pair }>
  >;
  /** Draws per grid point. */
  readonly runs?: Numeric;
  readonly seed?: Numeric;
  /** The designs that keep their nominal result; true for all. */
  readonly pin?: boolean | string | readonly string[];
}

const MOST_RUNS = 1e8;
const MOST_GRID_VALUES = 1e6;

function numbers(count: number, shape: string) {
  return numbersParam<readonly Numeric[], number[]>("list", "list", (value) => {
    const list = readList(value, readSeconds);
    if (list.length === count) return list;
    throw new InputError(`has ${list.length} numbers. Write it as ${shape}.`);
  })(shape).optional();
}

const readRange = fieldReader(
  { linear: numbers(3, "[from, to, count]"), log: numbers(3, "[from, to, count]") },
  "kind of range",
);
const readLaw = fieldReader(
  {
    uniform: numbers(2, "[low, high]"),
    normal: numbers(2, "[mean, standard deviation]"),
    "log-uniform": numbers(2, "[low, high]"),
  },
  "distribution",
);

/** From `low` to `high` as `share` goes from 0 to 1. */
function scaleOf(low: number, high: number, isLog: boolean): (share: number) => number {
  if (!isLog) return (share) => low * (1 - share) + high * share;
  if (low > 0 && high > 0) return (share) => low ** (1 - share) * high ** share;
  throw new InputError("a logarithmic range needs two positive ends.");
}

/** Rounding to 14 digits makes 0.1 + 0.2 the 0.3 that a period is meant to be. */
export function spaced(from: number, to: number, count: number, isLog: boolean): number[] {
  const at = scaleOf(from, to, isLog);
  const noise = isLog ? 0 : 1e-14 * Math.max(Math.abs(from), Math.abs(to));
  return range(count).map((k) => {
    if (k === 0 || k === count - 1) return k === 0 ? from : to;
    const value = at(k / (count - 1));
    return Math.abs(value) < noise ? 0 : Number(value.toPrecision(14));
  });
}

function readAxis(value: unknown): number[] {
  if (!isOptions(value)) {
    const values = readOneOrMany(unpackNumbers(value, "list"), readSeconds);
    if (values.length > 0) return values;
    throw new InputError("the list is empty. Give at least one value.");
  }
  const given = readRange(value);
  const kind = exactlyOne({ linear: given.linear, log: given.log });
  const [from, to, count] = given[kind] ?? [];
  return inField(kind, () => spaced(from, to, readCount(count, MOST_GRID_VALUES), kind === "log"));
}

function readDraw(value: unknown): (random: Random) => number {
  const given = readLaw(value);
  const kind = exactlyOne({
    uniform: given.uniform,
    normal: given.normal,
    "log-uniform": given["log-uniform"],
  });
  const [a, b] = given[kind] ?? [];
  return inField(kind, () => {
    if (kind === "normal" ? b < 0 : a > b)
      throw new InputError(
        kind === "normal" ? "the deviation is negative." : "low is above high. Swap them.",
      );
    if (kind === "normal") return (random) => a + b * random.normal();
    const at = scaleOf(a, b, kind === "log-uniform");
    return (random) => at(random.uniform());
  });
}

function eachEntry<T>(read: (value: unknown) => T) {
  return param.custom<object, [string, T][]>("mapping", (value) =>
    Object.entries(readMapping(value ?? {})).map(([name, entry]) => [name, inField(name, () => read(entry))]),
  );
}

export const SWEEP = {
  grid: eachEntry(readAxis)(
    "For each parameter a list, {linear: [from, to, count]} or {log: [from, to, count]}.",
    {},
  ),
  random: eachEntry(readDraw)(
    "For each parameter {uniform: [low, high]}, {normal: [mean, std]} or {log-uniform: [low, high]}.",
    {},
  ),
  runs: param.count(MOST_RUNS)("Draws per grid point.", 1),
  seed: param.number("Decides every draw, and each run's own seed.", 0),
  pin: param.custom<NonNullable<SweepSpec["pin"]>, boolean | string[]>("list of designs, or true", (value) =>
    typeof value === "boolean" ? value : readOneOrMany(value, readText),
  )("The designs that keep their nominal result while the parameters vary.", false),
};

const readSection = fieldReader(SWEEP, "field");

/** What each run of a sweep sets. It follows from the run's index alone, so runs can go anywhere in any order. */
export class SweepPlan {
  readonly total: number;
  /** The grid's parameters, of which the last changes fastest, and then the random ones. */
  readonly names: readonly string[];
  readonly pinned: readonly string[];
  private readonly spec: Checked<typeof SWEEP>;

  constructor(section: unknown, parameters: readonly string[], designs: readonly string[]) {
    this.spec = readSection(section ?? {});
    const { grid, random, runs, pin } = this.spec;
    this.names = [...grid, ...random].map(([name]) => name);
    for (const [index, name] of this.names.entries()) {
      const field = [index < grid.length ? "grid" : "random", name];
      if (!parameters.includes(name))
        throw new InputError(`the scenario has no parameter ${quote(name)}. ${suggest(name, parameters)}`, {
          field,
        });
      if (this.names.indexOf(name) < index)
        throw new InputError("is on the grid too. Keep one of the two.", { field });
    }
    this.pinned = pin === true ? designs : pin || [];
    const stray = this.pinned.find((name) => !designs.includes(name));
    if (stray !== undefined)
      throw new InputError(`there is no design ${quote(stray)}. ${suggest(stray, designs)}`, {
        field: ["pin"],
      });
    this.total = grid.reduce((count, [, values]) => count * values.length, runs);
    if (this.total > MOST_RUNS)
      throw new InputError(
        `it has ${this.total.toPrecision(3)} runs, and at most ${MOST_RUNS} are allowed. Thin the grid.`,
      );
  }

  runAt(index: number): { values: number[]; seed: number } {
    const { grid, random, runs, seed } = this.spec;
    let rest = Math.floor(index / runs);
    const point = grid.toReversed().map(([, values]) => {
      const value = values[rest % values.length];
      rest = Math.floor(rest / values.length);
      return value;
    });
    const drawn = random.map(([name, draw]) => draw(seededRandom(seed, index, name)));
    return { values: point.reverse().concat(drawn), seed: randomKey(seed, index) >>> 0 };
  }
}
