export { froh, ghf, pam, sampler, zoh } from "./holds/holds.js";
export { gain, sum } from "./math/arithmetic.js";
export { demux, mux } from "./math/routing.js";
export { quantizer, saturation } from "./nonlinear/limits.js";
export { ode } from "./nonlinear/ode.js";
export type { OdeFunction } from "./nonlinear/ode-equations.js";
export { live, sequence } from "./sources/samples.js";
export { constant, pulse, ramp, sine, step } from "./sources/waveforms.js";
export { integrator, system, unitDelay } from "./systems/linear.js";
