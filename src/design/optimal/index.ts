export { fastSampledNorm } from "./fast-sampling.js";
export { type GeneralizedModel, type GeneralizedPlant, generalizedPlant } from "./generalized-plant.js";
export {
  designHInfinity,
  type HInfinityDesign,
  hInfinityEquivalent,
  intersampleGain,
  optimalHInfinityLevel,
} from "./h-infinity.js";
export { designH2, type H2Design, liftedH2Problem } from "./h2.js";
export { designModal, type ModalDesign } from "./modal.js";
export { nearestCausalMatrix } from "./nest.js";
export { polePlacingControllers, polynomialLeastSquares } from "./polynomial-design.js";
export { rankSchedules, type ScheduleRanking } from "./rank-schedules.js";
export { type TrackingCost, trackingCost } from "./tracking.js";
