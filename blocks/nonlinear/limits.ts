import type { Segment } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import { roundHalfAway } from "../../src/numerics/rounding.js";
import { flat, level, segmented } from "./segments.js";

const ROUNDINGS = {
  nearest: roundHalfAway,
  floor: Math.floor,
  "toward-zero": Math.trunc,
};

/** The rounding of an input, of a step, and of their quotient, relative to that quotient. */
const QUOTIENT_ERROR = 2 * Number.EPSILON;

/** Codes stay exact in a double up to here. */
const MOST_BITS = 53;

export const quantizer = defineBlock({
  type: "quantizer",
  summary: "Rounds each channel to a whole number of steps.",
  parameters: {
    step: param.positive("The distance between levels."),
    bits: param.count(MOST_BITS)("Limits the code to -2^(bits-1) ... 2^(bits-1) - 1.").optional(),
    rounding: param.choice(
      "nearest",
      "floor",
      "toward-zero",
    )("nearest sends ties away from zero.", "nearest"),
  },
  main: "step",
  build({ step, bits = Number.POSITIVE_INFINITY, rounding }) {
    const round = ROUNDINGS[rounding];
    const limit = 2 ** (bits - 1);
    // 0.3 / 0.1 falls just short of 3, and would lose a level. A power of two divides without error.
    const slack = 2 ** Math.round(Math.log2(step)) === step ? 0 : QUOTIENT_ERROR;
    const codeOf = (u: number): number => {
      const steps = u / step;
      const threshold = Math.round(2 * steps) / 2;
      const code = round(Math.abs(steps - threshold) <= slack * Math.abs(steps) ? threshold : steps);
      return Math.min(Math.max(code, -limit), limit - 1);
    };
    // Where a code begins, in steps.
    const edgeOf = (code: number): number => {
      if (code <= -limit || code >= limit) return code * Number.POSITIVE_INFINITY;
      return rounding === "nearest" ? code - 0.5 : rounding === "floor" || code > 0 ? code : code - 1;
    };
    const segment = (u: number): Segment => {
      const code = codeOf(u);
      return level(step * edgeOf(code), step * edgeOf(code + 1), step * code);
    };
    return segmented((u) => step * codeOf(u), segment, { isStair: true, hasIdeal: true });
  },
});

export const saturation = defineBlock({
  type: "saturation",
  summary: "Clips each channel to a range. Give min, max or both.",
  parameters: {
    min: param.number("The lowest output.").optional(),
    max: param.number("The highest output.").optional(),
  },
  build({ min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY }) {
    if (!Number.isFinite(min) && !Number.isFinite(max))
      throw new InputError("it has no limit. Give min, max or both.");
    if (min > max) throw new InputError(`is ${min}, above max, ${max}. Swap them.`, { field: ["min"] });
    const segment = (u: number): Segment => {
      if (u > max) return flat(max, Number.POSITIVE_INFINITY, max);
      return u < min
        ? flat(Number.NEGATIVE_INFINITY, min, min)
        : { low: min, high: max, slope: 1, offset: 0 };
    };
    return segmented((u) => Math.min(Math.max(u, min), max), segment, { hasIdeal: true });
  },
});
