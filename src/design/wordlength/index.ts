export { coefficientRadius, coefficientSensitivity, trueWordLength } from "./analysis.js";
export { fixedPointRealization } from "./fixed-point-realization.js";
export { formatRealization } from "./format-realization.js";
export { minimumNoise, roundoffNoise } from "./minimum-noise.js";
export { robustRealization } from "./robust-realization.js";
export { sparseRealization } from "./sparse-realization.js";
export { roundCoefficients, smallestRange, transformRealization } from "./without-plant.js";
