export { type LimitCycle, limitCycle } from "../../validate/limit-cycle.js";
export { type MultiratePi, multiratePi } from "./multirate-pi.js";
export { imcPi, multiratePiRegion, piDeadBand } from "./pi-tuning.js";
