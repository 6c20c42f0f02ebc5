import { largestMagnitude } from "../../numerics/coefficient-formats.js";
import { defineMethod } from "../method.js";
import { LOOP, readLoop } from "./loop.js";
import {
  formatMeasures,
  frobeniusSensitivity,
  requireSomeCoefficient,
  sparseMeasures,
  toleratedError,
} from "./measures.js";
import { radiusMeasures, requireNoH } from "./radius.js";
import { controllerOf } from "./realization.js";
import { accurateSensitivities } from "./sensitivity.js";
import { estimatedBits, formatParam, rounded, trueLength } from "./word-length.js";

export const trueWordLength = defineMethod({
  method: "true-word-length",
  summary:
    "The shortest coefficient word from which the loop is always stable. Gives bits, rangeBits, precisionBits, rounded.",
  parameters: { ...LOOP, format: formatParam },
  design({ format, ...given }) {
    const loop = readLoop(given);
    const word = trueLength(loop, format);
    return { ...word, rounded: controllerOf(rounded(loop, format, word.precisionBits)) };
  },
});

export const coefficientSensitivity = defineMethod({
  method: "coefficient-sensitivity",
  summary:
    "How the loop's poles answer errors in a given realization. Gives f, d, muP, mu1, estimatedBits, and rho1 for each format.",
  parameters: LOOP,
  design(given) {
    const loop = readLoop(given);
    requireSomeCoefficient(loop);
    const poles = accurateSensitivities(loop).sort((a, b) => b.bound - a.bound);
    const [muP, sparse] = [toleratedError(poles), sparseMeasures(loop, poles)];
    return {
      f: frobeniusSensitivity(poles),
      d: largestMagnitude(loop.X),
      poles: poles.map(({ pole }) => pole),
      poleBounds: poles.map(({ bound }) => bound),
      muP,
      ...sparse,
      estimatedBits: {
        muP: estimatedBits(loop, muP),
        mu1: estimatedBits(loop, sparse.mu1),
        mu1Lower: estimatedBits(loop, sparse.mu1Lower),
      },
      fixed: formatMeasures(loop, poles, "fixed"),
      float: formatMeasures(loop, poles, "float"),
      block: formatMeasures(loop, poles, "block"),
    };
  },
});

export const coefficientRadius = defineMethod({
  method: "coefficient-radius",
  summary:
    "The stability radius of a given realization's coefficients. Gives rC, muR, estimatedBits, guaranteedBits.",
  parameters: LOOP,
  design: (given) => radiusMeasures(requireNoH(readLoop(given))),
});
