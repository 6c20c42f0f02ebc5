import type { Block, BlockBody, LinearBehaviour, StateEvent } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { type Given, param } from "../../src/expression/parameters.js";
import { identity, paste, zeros } from "../../src/numerics/matrix.js";
import { eachChannel, spread, throughPorts, whenever } from "../common.js";
import { withSignature } from "../math/numbered-ports.js";

const PARAMETERS = {
  x0: param.vector("The state at the start, and after a reset.", 0),
  min: param.number("It stops falling here.").optional(),
  max: param.number("It stops rising here.").optional(),
  reset: param
    .choice(
      "rising",
      "falling",
      "both",
    )("Makes the input in1, and adds in2, whose crossing of zero resets it.")
    .optional(),
};

type Resettable = Given<typeof PARAMETERS> & { readonly reset: string };

/** The states are the integral, and a gate that is 0 while it presses against a limit. */
function limited(start: number, min: number, max: number, reset: StateEvent["direction"]): LinearBehaviour {
  const inputs = reset ? [1, 0] : [1];
  const bounds = [
    { limit: max, way: 1 },
    { limit: min, way: -1 },
  ].filter(({ limit }) => Number.isFinite(limit));
  const events = bounds.map(({ limit, way }) =>
    whenever((x, u) => (x[1] === 1 ? way * (x[0] - limit) : x[0] === limit ? -way * u[0] : -1)),
  );
  if (reset)
    events.push({
      guard: (_t, _x, u) => u[1],
      direction: reset,
      usesTime: false,
      reset: (_t, _x, _u, next) => next.set([start, 1]),
    });
  return {
    kind: "linear",
    x0: [start, 1],
    C: [[1, 0]],
    gated: [{ gate: 1, B: [inputs, inputs.map(() => 0)] }],
    events,
    logic: {
      feedthrough: [inputs.map(() => false), inputs.map(Boolean)],
      apply(_t, x, u, next) {
        next[0] = Math.min(Math.max(x[0], min), max);
        next[1] = (x[0] >= max && u[0] >= 0) || (x[0] <= min && u[0] <= 0) ? 0 : 1;
      },
    },
  };
}

export const integrator = withSignature<{
  (parameters: Resettable): Block<"in1" | "in2", "out">;
  (parameters?: Given<typeof PARAMETERS>): Block<"in", "out">;
}>(
  defineBlock({
    type: "integrator",
    summary: "Integrates each channel, within limits and with a reset if given.",
    parameters: PARAMETERS,
    build({ x0, min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY, reset }): BlockBody {
      const plain = ({ n = x0.length }): LinearBehaviour => ({
        kind: "linear",
        x0: spread("x0", x0, n, "state"),
        B: paste(zeros(n, reset ? 2 * n : n), identity(n), 0, 0),
        C: identity(n),
      });
      if (!reset && !Number.isFinite(min) && !Number.isFinite(max))
        return { ...throughPorts(x0), behaviour: plain };
      if (min >= max)
        throw new InputError(`is ${min}, not below max, ${max}. Swap them.`, { field: ["min"] });
      if (x0.some((start) => start < min || start > max))
        throw new InputError("lies outside the limits. Move it between them.", { field: ["x0"] });
      const body = eachChannel((start) => limited(start, min, max, reset), x0);
      return reset
        ? { ...body, inputs: { in1: body.inputs.in, in2: body.inputs.in } }
        : { ...body, ideal: plain };
    },
  }),
);
