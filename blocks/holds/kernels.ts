import { fieldReader, type Given, type Numeric, param } from "../../src/diagram/parameters.js";
import { WIDEST_SIGNAL } from "../../src/diagram/widths.js";
import { InputError, within } from "../../src/errors.js";
import { readNumber } from "../../src/expression/read.js";
import {
  type ExponentialTerm,
  exponentialShape,
  type HoldShape,
  polynomialShape,
  steppedShape,
} from "../../src/lti/hold-shape.js";
import { isNested, readList, readOneOrMany, requireSize } from "../../src/numerics/matrix.js";
import { ONE } from "../../src/time/rational.js";

type PerChannel<Entry> = readonly Entry[] | readonly (readonly Entry[])[];

/** A kernel given as a list of entries, or as such a list for each channel. */
function kernel<In, Entry>(readEntry: (value: unknown) => Entry, shapeOf: (entries: Entry[]) => HoldShape) {
  const readOne = (value: unknown): HoldShape => {
    const entries = readOneOrMany(value, readEntry);
    if (entries.length === 0) throw new InputError("the list is empty. Give at least one entry.");
    return shapeOf(entries);
  };
  return param.custom<PerChannel<In>, HoldShape[]>("list, or list per channel", (value) =>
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
export const KERNELS = {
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
