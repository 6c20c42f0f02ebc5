import type { BlockBody, Jump, LinearBehaviour, Periodic } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { type Checked, param } from "../../src/expression/parameters.js";
import { mapped } from "../../src/lists.js";
import { type HoldShape, steppedShape } from "../../src/lti/hold-shape.js";
import { HOLD_FIELDS, SHAPES_OF } from "../../src/lti/hold-spec.js";
import { holdStates } from "../../src/lti/hold-states.js";
import { CLOCK, INITIAL, spread, throughPorts } from "../common.js";

const TIMING = { ...CLOCK, initial: INITIAL };

function holdBehaviour(
  shapes: readonly HoldShape[],
  clock: Omit<Periodic, "phase">,
  initial: readonly number[],
  side?: Jump["side"],
): LinearBehaviour {
  const { jumps, ...flow } = holdStates(shapes, initial);
  return {
    kind: "linear",
    ...flow,
    jumps: mapped(jumps, ({ phase, A, B }) => ({ when: { phase, ...clock }, side, A, B })),
  };
}

/** A list of `shapes` is scalar: one for each channel, or one for all. */
export function holdBody(
  shapes: HoldShape[] | HoldShape,
  { period, offset, initial }: Checked<typeof TIMING>,
  side?: Jump["side"],
): BlockBody<"in", "out"> {
  if (!Array.isArray(shapes)) {
    const behaviour = holdBehaviour([shapes], { period, offset }, spread("initial", initial, shapes.outputs));
    return { inputs: { in: shapes.inputs }, outputs: { out: shapes.outputs }, behaviour: () => behaviour };
  }
  const width = shapes.length > 1 ? shapes.length : initial.length;
  const starts = spread("initial", initial, width);
  return {
    behaviour: ({ n = width }) =>
      holdBehaviour(spread("shape", shapes, n), { period, offset }, spread("initial", starts, n), side),
    ...throughPorts(starts),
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
  build: ({ side, ...timing }) => holdBody([steppedShape([1])], timing, side),
});

export const zoh = defineBlock({
  type: "zoh",
  summary: "Zero-order hold: keeps each sample of its input for a period.",
  parameters: TIMING,
  build: (timing) => holdBody([steppedShape([1])], timing),
});

export const froh = defineBlock({
  type: "froh",
  summary: "Fractional-order hold: u[k] + beta (u[k] - u[k-1]) s / period, with u[-1] = initial.",
  parameters: { ...TIMING, ...HOLD_FIELDS.froh },
  build: (given) => holdBody(SHAPES_OF.froh(given, given.period), given),
});

export const pam = defineBlock({
  type: "pam",
  summary: "Pulse-amplitude hold: a pulse at the start of each period, then zero.",
  parameters: { ...TIMING, ...HOLD_FIELDS.pam },
  build: (given) => holdBody(SHAPES_OF.pam(given, given.period), given),
});

export const ghf = defineBlock({
  type: "ghf",
  summary: "Generalised hold: each sample times a kernel of s, the seconds since the tick. Give one kernel.",
  parameters: { ...TIMING, ...HOLD_FIELDS.ghf },
  build: (given) => holdBody(SHAPES_OF.ghf(given, given.period), given),
});
