import type { BlockType } from "../src/diagram/define.js";
import * as blocks from "./index.js";
import { modelSystem, stateSpace, transferFunction, zeroPoleGain } from "./systems/linear.js";
import * as wordlength from "./wordlength/index.js";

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
  modelSystem,
  blocks.integrator,
  blocks.unitDelay,
  blocks.delay,
  blocks.sampler,
  blocks.zoh,
  blocks.froh,
  blocks.pam,
  blocks.ghf,
  blocks.periodicController,
  blocks.quantizer,
  blocks.saturation,
  blocks.ode,
  ...Object.values<unknown>(wordlength).filter(
    (each): each is BlockType => typeof each === "function" && "create" in each,
  ),
];
