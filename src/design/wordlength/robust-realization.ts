import { param } from "../../expression/parameters.js";
import { defineMethod } from "../method.js";
import { sumLandscape } from "./landscapes.js";
import { LOOP, readLoop } from "./loop.js";
import { toleratedError } from "./measures.js";
import {
  type Criterion,
  EQUALLY_GOOD,
  frobeniusCost,
  LEAST_RANGE,
  optimiseRealization,
  searchParams,
} from "./optimise.js";
import { radiusCost, radiusMeasures, requireNoH } from "./radius.js";
import { accurateSensitivities, sensitivitiesOf } from "./sensitivity.js";
import { describeFound, estimatedBits, type FoundRealization } from "./word-length.js";

/** A rotation keeps the radius, so it is spent on the range. */
const WIDEST_RADIUS: Criterion = { convex: radiusCost, rough: [LEAST_RANGE], format: "fixed" };

const LEAST_SENSITIVE: Criterion = {
  convex: frobeniusCost(false),
  rough: [
    { landscape: (loop) => sumLandscape(loop, sensitivitiesOf(loop)), freedom: "all", slack: EQUALLY_GOOD },
  ],
  format: "fixed",
};

interface RobustRealization extends FoundRealization {
  /** What the criterion maximises, rC or muP, for the new realization and the given one. */
  readonly measure: number;
  readonly givenMeasure: number;
  readonly estimatedBits: number;
  /** These two come with the stability radius only. */
  readonly muR?: number;
  readonly guaranteedBits?: number;
}

export const robustRealization = defineMethod({
  method: "robust-realization",
  summary:
    "The realization that tolerates the largest coefficient errors. Gives controller, rounded, bits, givenBits, measure.",
  parameters: {
    ...LOOP,
    criterion: param.choice("stability-radius", "pole-sensitivity")(
      "Maximises the radius rC, globally, or the first-order tolerance muP.",
      "stability-radius",
    ),
    ...searchParams(16),
  },
  design({ criterion, starts, seed, ...rest }, control): RobustRealization {
    const given = readLoop(rest);
    if (criterion === "stability-radius") {
      const found = optimiseRealization(requireNoH(given), WIDEST_RADIUS, { starts, seed }, control);
      const { rC, ...others } = radiusMeasures(found);
      return {
        ...describeFound(given, found, "fixed"),
        measure: rC,
        givenMeasure: radiusMeasures(given).rC,
        ...others,
      };
    }
    const searched = optimiseRealization(given, LEAST_SENSITIVE, { starts, seed }, control);
    const [own, givenMeasure] = [sensitivitiesOf(searched), accurateSensitivities(given)].map((poles) =>
      toleratedError(poles),
    );
    const [found, measure] = own >= givenMeasure ? [searched, own] : [given, givenMeasure];
    return {
      ...describeFound(given, found, "fixed"),
      measure,
      givenMeasure,
      estimatedBits: estimatedBits(found, measure),
    };
  },
});
