import type { BlockType } from "../src/diagram/define.js";
import * as blocks from "./index.js";
import { stateSpace, transferFunction, zeroPoleGain } from "./systems/linear.js";

/** Every type that a scenario file may name, in the order of the reference. */
export const LIBRARY: readonly BlockType[] = [
  blocks.constant,
  blocks.step,
  blocks.ramp,
  blocks.sine,
  blocks.pulse,
  blocks.sequence,
  blocks.live,
  blocks.gain,
  blocks.sum,
  blocks.mux,
  blocks.demux,
  stateSpace,
  transferFunction,
  zeroPoleGain,
  blocks.integrator,
  blocks.unitDelay,
  blocks.sampler,
  blocks.zoh,
  blocks.froh,
  blocks.pam,
  blocks.ghf,
  blocks.quantizer,
  blocks.saturation,
  blocks.ode,
];
