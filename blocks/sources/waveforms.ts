import type { BlockBody, LinearBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import { toSeconds } from "../../src/time/rational.js";

/** A linear generator whose output is `heights` times its first state. */
function generator(
  heights: readonly number[],
  behaviour: Omit<LinearBehaviour, "kind"> & { readonly x0: readonly number[] },
): BlockBody<never, "out"> {
  const C = heights.map((height) => behaviour.x0.map((_, state) => (state === 0 ? height : 0)));
  return {
    inputs: {},
    outputs: { out: heights.length },
    behaviour: () => ({ kind: "linear", C, ...behaviour }),
  };
}

export const constant = defineBlock({
  type: "constant",
  summary: "A value that never changes.",
  parameters: { value: param.vector("The output.") },
  main: "value",
  build: ({ value }) => generator(value, { x0: [1] }),
});

export const step = defineBlock({
  type: "step",
  summary: "Zero, then a value from a given time on.",
  parameters: { time: param.time("When it steps.", 0), value: param.vector("The output from then on.", 1) },
  build: ({ time, value }) => generator(value, { x0: [0], jumps: [{ when: { at: time }, add: [1] }] }),
});

export const ramp = defineBlock({
  type: "ramp",
  summary: "Zero, then a line that rises from a given time on.",
  parameters: { slope: param.vector("The rise per second.", 1), time: param.time("When it starts.", 0) },
  build({ slope, time }) {
    const start = toSeconds(time);
    return generator(slope, {
      x0: [0, 0],
      A: [
        [0, 1],
        [0, 0],
      ],
      jumps: [{ when: { at: time }, add: [0, 1] }],
      // At every instant, since a sampled ramp lands right on the thresholds of a quantizer.
      refresh: {
        every: 1,
        apply(t, x) {
          x[0] = x[1] === 0 ? 0 : t - start;
        },
      },
    });
  },
});

/** This many rotations gather an error of about 1e-14 of the amplitude. */
const ROTATIONS_PER_REFRESH = 128;

export const sine = defineBlock({
  type: "sine",
  summary: "amplitude * sin(omega * t + phase).",
  parameters: {
    amplitude: param.vector("The peak value.", 1),
    omega: param.number("The frequency in rad/s.", 1),
    phase: param.number("The angle at time 0, in radians.", 0),
  },
  build: ({ amplitude, omega, phase }) =>
    generator(amplitude, {
      x0: [Math.sin(phase), Math.cos(phase)],
      A: [
        [0, omega],
        [-omega, 0],
      ],
      refresh: {
        every: ROTATIONS_PER_REFRESH,
        apply(t, x) {
          x[0] = Math.sin(omega * t + phase);
          x[1] = Math.cos(omega * t + phase);
        },
      },
    }),
});

/** The two edges of a narrower pulse, relative to its start, could be taken for one time. */
const NARROWEST_PULSE = 1e-13;

export const pulse = defineBlock({
  type: "pulse",
  summary: "One rectangular pulse.",
  parameters: {
    start: param.time("When it rises.", 0),
    width: param.duration("How long it lasts."),
    height: param.vector("The output meanwhile.", 1),
  },
  build({ start, width, height }) {
    if (toSeconds(width.div(start.add(width))) < NARROWEST_PULSE) {
      throw new InputError("is too short to tell its edges apart that late. Widen it.", { field: ["width"] });
    }
    const jumps = [
      { when: { at: start }, add: [1] },
      { when: { at: start.add(width) }, add: [-1] },
    ];
    return generator(height, { x0: [0], jumps });
  },
});
