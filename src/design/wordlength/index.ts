export { fixedPointRealization } from "./fixed-point-realization.js";
export { minimumNoise, roundoffNoise } from "./minimum-noise.js";
