import type { BlockBody, Jump } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { type Checked, param } from "../../src/diagram/parameters.js";
import { InputError } from "../../src/errors.js";
import { fractionalShape, type HoldShape, pulseShape, steppedShape } from "../../src/lti/hold-shape.js";
import { relativeTo } from "../../src/time/align.js";
import { ONE, toSeconds } from "../../src/time/rational.js";
import { CLOCK, exactlyOne, INITIAL, spread, throughPorts } from "../common.js";
import { holdBehaviour } from "./behaviour.js";
import { KERNELS } from "./kernels.js";

const TIMING = { ...CLOCK, initial: INITIAL };

/** `shapes` are scalar: one for each channel, or one for all. */
function holdPerChannel(
  shapes: readonly HoldShape[],
  { period, offset, initial }: Checked<typeof TIMING>,
  side?: Jump["side"],
): BlockBody<"in", "out"> {
  const width = shapes.length > 1 ? shapes.length : initial.length;
  const starts = spread("initial", initial, width);
  return {
    ...throughPorts(starts),
    behaviour: ({ n = width }) =>
      holdBehaviour(spread("shape", shapes, n), { period, offset }, spread("initial", starts, n), side),
  };
}

export const sampler = defineBlock({
  type: "sampler",
  summary: "Reads its input at each tick and keeps that value until the next.",
  parameters: {
    ...TIMING,
    side: param.choice("after", "before")(
      "Whether it reads after all else that happens at the tick, or before.",
      "after",
    ),
  },
  build: ({ side, ...timing }) => holdPerChannel([steppedShape([1])], timing, side),
});

export const zoh = defineBlock({
  type: "zoh",
  summary: "Zero-order hold: keeps each sample of its input for a period.",
  parameters: TIMING,
  build: (timing) => holdPerChannel([steppedShape([1])], timing),
});

export const froh = defineBlock({
  type: "froh",
  summary: "Fractional-order hold: u[k] + beta (u[k] - u[k-1]) s / period, with u[-1] = initial.",
  parameters: {
    ...TIMING,
    beta: param.vector("0 is the zero-order hold, and 1 the extrapolating first-order hold."),
  },
  build: ({ beta, ...timing }) =>
    holdPerChannel(
      beta.map((each) => fractionalShape(each, toSeconds(timing.period))),
      timing,
    ),
});

export const pam = defineBlock({
  type: "pam",
  summary: "Pulse-amplitude hold: a pulse at the start of each period, then zero.",
  parameters: {
    ...TIMING,
    width: param.duration("The length of the pulse in seconds, at most the period."),
    normalize: param.flag("Whether the height is u / width, rather than u.", true),
  },
  build({ width, normalize, ...timing }) {
    const duty = relativeTo(timing.period, width);
    if (duty.gt(ONE)) {
      const reason = `the pulse width ${toSeconds(width)} is out of range. Keep it within the period, ${toSeconds(timing.period)}.`;
      throw new InputError(reason, { field: ["width"] });
    }
    return holdPerChannel([pulseShape(duty, normalize ? 1 / toSeconds(width) : 1)], timing);
  },
});

export const ghf = defineBlock({
  type: "ghf",
  summary: "Generalised hold: each sample times a kernel of s, the seconds since the tick. Give one kernel.",
  parameters: { ...TIMING, ...KERNELS },
  build({ weights, polynomial, exponential, shape, ...timing }) {
    exactlyOne({ weights, polynomial, exponential, shape });
    if (!shape) return holdPerChannel(weights ?? polynomial ?? exponential ?? [], timing);
    const { period, offset, initial } = timing;
    const behaviour = holdBehaviour([shape], { period, offset }, spread("initial", initial, shape.outputs));
    return { inputs: { in: shape.inputs }, outputs: { out: shape.outputs }, behaviour: () => behaviour };
  },
});
