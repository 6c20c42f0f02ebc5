import type { FunctionBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { inField } from "../../src/errors.js";
import { type Checked, fieldReader, type Given, param } from "../../src/expression/parameters.js";
import { readList } from "../../src/numerics/matrix.js";
import {
  DERIVATIVES,
  derivativeOf,
  INPUT_NAMES,
  outputOf,
  outputsParam,
  requireDistinct,
  STATES,
} from "./ode-equations.js";
import { EVENT, eventOf } from "./ode-events.js";

export const ode = defineBlock({
  type: "ode",
  summary: "A nonlinear plant x' = f(t, x, u), y = g(t, x, u), integrated numerically, with state events.",
  parameters: {
    states: STATES,
    inputs: INPUT_NAMES,
    derivatives: DERIVATIVES,
    outputs: outputsParam(
      "An expression for each output channel, by default the states. In code, also a function (t, x) or (t, x, u).",
    ).optional(),
    events: param.custom<readonly Given<typeof EVENT>[], Checked<typeof EVENT>[]>("list", (value) =>
      readList(value, fieldReader(EVENT, "field")),
    )(
      "Each is {when, direction, if, set}: as when crosses zero, and if that holds, the states in set jump.",
      [],
    ),
  },
  build({ states, inputs, derivatives, outputs, events }) {
    const names = requireDistinct({ states: states.map(([name]) => name), inputs });
    const x0 = states.map(([, start]) => start);
    const rate = inField("derivatives", () => derivativeOf(derivatives, names));
    const { width, compute, feedthrough, switches } = inField("outputs", () => outputOf(outputs, names, x0));
    const behaviour: FunctionBehaviour = {
      kind: "function",
      x0,
      derivative: rate.compute,
      output: compute,
      feedthrough,
      switches: { derivative: rate.switches, output: switches },
      events: inField("events", () => events.map((event, k) => inField(k, () => eventOf(event, names)))),
    };
    return {
      inputs: (inputs.length > 0 ? { in: inputs.length } : {}) as { in: number },
      outputs: { out: width },
      behaviour: () => behaviour,
    };
  },
});
