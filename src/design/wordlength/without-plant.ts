import type { Matrix } from "ml-matrix";
import { InputError } from "../../errors.js";
import { exactlyOne, type Numeric, param } from "../../expression/parameters.js";
import { readNumber } from "../../expression/read.js";
import { matrixParam, readMatrix } from "../../lti/dynamics.js";
import { largestMagnitude, rangeBitsOf } from "../../numerics/coefficient-formats.js";
import { checkpoint } from "../../numerics/search.js";
import { defineMethod } from "../method.js";
import { rangeLandscape } from "./landscapes.js";
import { matrixOfMove, noMove } from "./moves.js";
import { LEAST_RANGE, localMinima, searchParams } from "./optimise.js";
import {
  blocksOf,
  CONTROLLER,
  controllerOf,
  type Realization,
  readRealization,
  transformed,
} from "./realization.js";
import { formatParam, rounded, wordOf } from "./word-length.js";

const MOST_BITS = 1000;

function readPrecision(value: unknown): number {
  const bits = readNumber(value);
  if (Number.isInteger(bits) && Math.abs(bits) <= MOST_BITS) return bits;
  throw new InputError(`must be a whole number from -${MOST_BITS} to ${MOST_BITS}, but is ${bits}.`);
}

export const roundCoefficients = defineMethod({
  method: "round-coefficients",
  summary:
    "A controller with its coefficients rounded to a word. Gives rounded, bits, rangeBits, precisionBits.",
  parameters: {
    ...CONTROLLER,
    format: formatParam,
    bits: param.count(MOST_BITS)("The whole word, sign included. The range takes what it needs.").optional(),
    precisionBits: param
      .custom<Numeric, number>(
        "whole number",
        readPrecision,
      )("Fraction or mantissa bits, in place of bits.")
      .optional(),
  },
  design({ format, bits, precisionBits, ...given }) {
    const field = exactlyOne({ bits, precisionBits });
    const realization = readRealization(given);
    const rangeBits = rangeBitsOf(blocksOf(realization), format);
    const word = wordOf(rangeBits, precisionBits ?? (bits ?? 0) - 1 - rangeBits);
    const least = format === "fixed" ? -rangeBits : 0;
    if (word.precisionBits < least) {
      const needed = field === "bits" ? wordOf(rangeBits, least).bits : least;
      throw new InputError(`leaves no room for the sign and the range. Give at least ${needed}.`, {
        field: [field],
      });
    }
    return { ...word, rounded: controllerOf(rounded(realization, format, word.precisionBits)) };
  },
});

function requireTransformed(realization: Realization, T: Matrix): Realization {
  const result = transformed(realization, T);
  if (result) return result;
  throw new InputError("is singular to rounding. Give independent columns.", { field: ["T"] });
}

export const transformRealization = defineMethod({
  method: "transform-realization",
  summary: "The same controller in other state coordinates, right to rounding. Gives controller.",
  parameters: { ...CONTROLLER, T: matrixParam("The old state is T times the new one.") },
  design({ T, ...given }) {
    const { order } = given.controller;
    return {
      controller: controllerOf(requireTransformed(readRealization(given), readMatrix("T", T, order, order))),
    };
  },
});

export const smallestRange = defineMethod({
  method: "smallest-range",
  summary:
    "The rotation of a controller's state that makes its largest coefficient least. Gives controller, d, T.",
  parameters: { ...CONTROLLER, ...searchParams(30) },
  design({ starts, seed, ...given }, control) {
    const realization = readRealization(given);
    const { order } = realization.layout;
    const [best] =
      order < 2
        ? [noMove(order)]
        : localMinima(rangeLandscape(realization), order, LEAST_RANGE, { starts, seed }, control);
    const found = requireTransformed(realization, matrixOfMove(best));
    checkpoint(control, 1);
    return {
      d: largestMagnitude(found.X),
      givenD: largestMagnitude(realization.X),
      controller: controllerOf(found),
      T: matrixOfMove(best).to2DArray(),
    };
  },
});
