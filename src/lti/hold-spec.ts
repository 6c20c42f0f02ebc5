import { counted, InputError, inField, within } from "../errors.js";
import {
  type Checked,
  exactlyOne,
  fieldReader,
  type Given,
  type Numeric,
  numbersParam,
  param,
  readMapping,
} from "../expression/parameters.js";
import { readNumber } from "../expression/read.js";
import { withKey } from "../expression/spelling.js";
import { asList, isNested, readList, readOneOrMany, requireSize, WIDEST_SIGNAL } from "../numerics/matrix.js";
import { relativeTo } from "../time/align.js";
import { ONE, type Rational, toSeconds } from "../time/rational.js";
import {
  type ExponentialTerm,
  exponentialShape,
  fractionalShape,
  type HoldShape,
  polynomialShape,
  pulseShape,
  steppedShape,
} from "./hold-shape.js";

type PerChannel<Entry> = readonly Entry[] | readonly (readonly Entry[])[];

/** A kernel given as a list of entries, or as such a list for each channel. */
function kernel<In, Entry>(readEntry: (value: unknown) => Entry, shapeOf: (entries: Entry[]) => HoldShape) {
  const readOne = (value: unknown): HoldShape => {
    const entries = readOneOrMany(value, readEntry);
    if (entries.length === 0) throw new InputError("the list is empty. Give at least one entry.");
    return shapeOf(entries);
  };
  return numbersParam<PerChannel<In>, HoldShape[]>("list, or list per channel", "matrix", (value) =>
    isNested(value) ? readList(value, readOne) : [readOne(value)],
  );
}

const TERM = {
  gain: param.number("The term's size.", 1),
  rate: param.number("Its growth per second.", 0),
  omega: param.number("Its frequency in rad/s.", 0),
  phase: param.number("Its angle at the tick.", 0),
};

const PIECE = {
  start: param.time("Where the piece begins, as a fraction of the period.", 0),
  H: param.matrix("Outputs by generator states."),
  F: param.matrix("Generator states by generator states."),
  G: param.matrix("Generator states by inputs, or by twice as many to use the previous sample."),
};

const SHAPE = {
  inputs: param.count(WIDEST_SIGNAL)("The input channels.", 1),
  pieces: param.custom<readonly Given<typeof PIECE>[], HoldShape["pieces"]>("list", (value) =>
    readList(value, fieldReader(PIECE, "field")),
  )("The pieces of a period, in order."),
};

function readShape(value: unknown): HoldShape {
  const { inputs, pieces } = fieldReader(SHAPE, "field")(value);
  const outputs = pieces.at(0)?.H.length ?? 0;
  if (outputs === 0) throw new InputError("give at least one piece, with a row in H.", { field: ["pieces"] });
  for (const [index, { start, H, F, G }] of pieces.entries()) {
    const check = (field: string, action: () => void): void =>
      within({ field: ["pieces", index, field] }, action);
    const n = Math.max(F.length, 1);
    check("F", () => requireSize(F, n, n, "square"));
    check("H", () => requireSize(H, outputs, n, "outputs by generator states"));
    check("G", () =>
      requireSize(G, n, G[0]?.length === 2 * inputs ? 2 * inputs : inputs, "generator states by inputs"),
    );
    check("start", () => {
      if (index === 0 ? start.n === 0n : start.gt(pieces[index - 1].start) && start.lt(ONE)) return;
      throw new InputError("the starts are fractions of the period. Begin at 0, rise, and stay below 1.");
    });
  }
  return { inputs, outputs, pieces };
}

/** The ways of giving a generalised hold its kernel. */
const KERNELS = {
  weights: kernel<Numeric, number>(
    readNumber,
    steppedShape,
  )("The heights of equally long stages.").optional(),
  polynomial: kernel<Numeric, number>(
    readNumber,
    polynomialShape,
  )("Coefficients in s, highest power first.").optional(),
  exponential: kernel<Given<typeof TERM>, ExponentialTerm>(
    fieldReader(TERM, "field"),
    exponentialShape,
  )("Terms {gain, rate, omega, phase} of the sum of gain exp(rate s) cos(omega s + phase).").optional(),
  shape: param
    .custom<Given<typeof SHAPE>, HoldShape>(
      "mapping",
      readShape,
    )(
      "{inputs, pieces: [{start, H, F, G}]}: from each start, a fraction of the period, H exp(F s) G [u[k]; u[k-1]] with s from that start.",
    )
    .optional(),
};

/** What each type of hold takes besides its timing. */
export const HOLD_FIELDS = {
  zoh: {},
  froh: { beta: param.vector("0 is the zero-order hold, and 1 the extrapolating first-order hold.") },
  pam: {
    width: param.duration("The length of the pulse in seconds, at most the period."),
    normalize: param.flag("Whether the height is u / width, rather than u.", true),
  },
  ghf: KERNELS,
};

type HoldType = keyof typeof HOLD_FIELDS;

/** Scalar shapes, one for all channels or one for each; or one shape with widths of its own. */
export const SHAPES_OF: {
  readonly [Type in HoldType]: (
    given: Checked<(typeof HOLD_FIELDS)[Type]>,
    period: Rational,
  ) => HoldShape[] | HoldShape;
} = {
  zoh: () => [steppedShape([1])],
  froh: ({ beta }, period) => beta.map((each) => fractionalShape(each, toSeconds(period))),
  pam({ width, normalize }, period) {
    const duty = relativeTo(period, width);
    if (!duty.gt(ONE)) return [pulseShape(duty, normalize ? 1 / toSeconds(width) : 1)];
    const reason = `the pulse width ${toSeconds(width)} is out of range. Keep it within the period, ${toSeconds(period)}.`;
    throw new InputError(reason, { field: ["width"] });
  },
  ghf({ weights, polynomial, exponential, shape }) {
    exactlyOne({ weights, polynomial, exponential, shape });
    return shape ?? weights ?? polynomial ?? exponential ?? [];
  },
};

/** A hold written as its block is, without the timing: `"zoh"`, `{ type: "froh", beta: -0.3 }`, and so on. */
export type HoldSpec =
  | "zoh"
  | { readonly type: "zoh" }
  | {
      [Type in Exclude<HoldType, "zoh">]: { readonly type: Type } & Given<(typeof HOLD_FIELDS)[Type]>;
    }[Exclude<HoldType, "zoh">];

export const holdParam = param.custom<HoldSpec | readonly HoldSpec[], unknown>(
  "hold, or list of holds",
  (value) => value,
);

const readType = fieldReader(
  { type: param.choice("zoh", "froh", "pam", "ghf")("The type of hold.") },
  "field",
);

function readHold(value: unknown, period: Rational): HoldShape[] | HoldShape {
  const { type: written, ...given } =
    typeof value === "string" ? { type: value } : withKey("type", readMapping(value));
  const read = <Type extends HoldType>(type: Type): HoldShape[] | HoldShape =>
    SHAPES_OF[type](fieldReader(HOLD_FIELDS[type], "parameter")(given), period);
  return read(readType({ type: written }).type);
}

/** Longer than any pulse, for reading a hold whose period does not matter yet. */
const ANY_PERIOD = ONE.mul(10n ** 100n);

/** How many channels `hold` takes, if it is to put out `outputs`. */
export function holdInputs(hold: unknown, outputs: number): number {
  const shapes = readOneOrMany(hold, (each) => readHold(each, ANY_PERIOD)).flat();
  const [{ inputs, outputs: own } = { inputs: 0, outputs: 0 }] = shapes;
  if (shapes.length === 1 && inputs === 1 && own === 1) return outputs;
  return shapes.reduce((total, shape) => total + shape.inputs, 0);
}

/** The shapes, side by side, for channels that are updated every `periods`. One scalar hold serves them all. */
export function holdShapes(hold: unknown, periods: readonly Rational[]): HoldShape[] {
  const inputs = holdInputs(hold, periods.length);
  if (inputs !== periods.length) {
    throw new InputError(
      `it takes ${counted(inputs, "channel")}, but ${periods.length} are updated. Give a hold for each, or one for all.`,
    );
  }
  const specs = asList(hold) ?? [hold];
  const places = specs.flatMap((spec, index) =>
    [readHold(spec, ANY_PERIOD)].flat().map((_, own) => ({ index, own })),
  );
  const shapes: HoldShape[] = [];
  for (let channel = 0; channel < inputs; channel += shapes[shapes.length - 1].inputs) {
    const { index, own } = places[shapes.length % places.length];
    const read = (): HoldShape => [readHold(specs[index], periods[channel])].flat()[own];
    shapes.push(asList(hold) ? inField(index, read) : read());
  }
  return shapes;
}

/** `shape` as plain data, which the `ghf` block takes as its `shape`. */
export function plainShape({ inputs, pieces }: HoldShape): Given<typeof SHAPE> {
  return { inputs, pieces: pieces.map((piece) => ({ ...piece, start: piece.start.toFraction() })) };
}
