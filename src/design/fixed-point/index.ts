export { type MultiratePi, multiratePi } from "./multirate-pi.js";
export { imcPi, multiratePiRegion, piDeadBand } from "./pi-tuning.js";
