import { InputError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { largestMagnitude } from "../../numerics/coefficient-formats.js";
import { defineMethod } from "../method.js";
import { constrained, frobeniusLandscape, rangeLandscape } from "./landscapes.js";
import { LOOP, readLoop } from "./loop.js";
import { frobeniusSensitivity } from "./measures.js";
import { noMove } from "./moves.js";
import {
  frobeniusCost,
  LEAST_RANGE,
  optimiseRealization,
  type RoughCost,
  roughStages,
  searchParams,
} from "./optimise.js";
import { accurateSensitivities, sensitivitiesOf } from "./sensitivity.js";
import { describeFound } from "./word-length.js";

/** The wall must grow steep enough to hold a `give` within a millionth of 1. */
const WALL_STAGES = roughStages(
  4,
  16,
  64,
  256,
  2 ** 10,
  2 ** 12,
  2 ** 14,
  2 ** 16,
  2 ** 18,
  2 ** 20,
  2 ** 22,
);

/** The least range over all moves that keep f within `give` times its present value. */
function leastRangeWithin(give: number): RoughCost {
  return {
    ...LEAST_RANGE,
    freedom: "all",
    stages: WALL_STAGES,
    landscape(loop) {
      const f = frobeniusLandscape(loop.layout, sensitivitiesOf(loop), true);
      const least = f(noMove(loop.layout.order), Number.POSITIVE_INFINITY);
      return constrained(rangeLandscape(loop), f, least + Math.log(give));
    },
  };
}

export const fixedPointRealization = defineMethod({
  method: "fixed-point-realization",
  summary:
    "The realization of least pole sensitivity, turned for the least range. Gives controller, rounded, bits, givenBits, f, d.",
  parameters: {
    ...LOOP,
    give: param
      .positive("Lets the sensitivity rise to this multiple of its minimum, for a smaller range.")
      .optional(),
    ...searchParams(30),
  },
  design({ give, starts, seed, ...rest }, control) {
    if (give !== undefined && give < 1) {
      throw new InputError(`must be at least 1, but is ${give}. Try 1.001, or leave it out.`, {
        field: ["give"],
      });
    }
    const given = readLoop(rest);
    const rough = give === undefined ? [LEAST_RANGE] : [LEAST_RANGE, leastRangeWithin(give)];
    const criterion = { convex: frobeniusCost(true), rough, format: "fixed" } as const;
    const found = optimiseRealization(given, criterion, { starts, seed }, control);
    const poles = sensitivitiesOf(found);
    return {
      ...describeFound(given, found, "fixed"),
      f: frobeniusSensitivity(poles),
      fBound: Math.max(...poles.map(({ bound }) => bound)),
      d: largestMagnitude(found.X),
      givenF: frobeniusSensitivity(accurateSensitivities(given)),
      givenD: largestMagnitude(given.X),
    };
  },
});
