import type { Block, BlockBody } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { subsystem } from "../../src/diagram/subsystem.js";
import { InputError } from "../../src/errors.js";
import { type Checked, param } from "../../src/expression/parameters.js";
import { Model, type StateSpace } from "../../src/lti/model.js";
import { toSeconds } from "../../src/time/rational.js";
import { mux } from "../math/routing.js";
import { saturation } from "../nonlinear/limits.js";
import { system, systemBody } from "./linear.js";

const PARAMETERS = {
  kp: param.number("The proportional gain.", 0),
  ki: param.number("The integral gain, per second.", 0),
  kd: param.number("The derivative gain, in seconds.", 0),
  filter: param.time("The time constant of the derivative's lag; by default kd / (10 kp).").optional(),
  min: param.number("The lowest output.").optional(),
  max: param.number("The highest output.").optional(),
  tracking: param
    .positive("The time in which the integral unwinds while the output is limited; by default kp / ki.")
    .optional(),
  period: param.duration("Makes it discrete, with this many seconds between ticks.").optional(),
  offset: param.time("The time of the first tick, if discrete; by default 0.").optional(),
};

/** From the error and the limited output to the unlimited one. Terms with no gain add no state. */
function lawOf({ kp, ki, kd, filter, period }: Checked<typeof PARAMETERS>, unwinding: number): StateSpace {
  const T = period && toSeconds(period);
  const lag = filter ? toSeconds(filter) : kp === 0 ? 0 : Math.abs(kd / kp) / 10;
  if (kd !== 0 && lag === 0 && !T)
    throw new InputError("a continuous derivative needs a lag. Give one, such as 0.01.", {
      field: ["filter"],
    });
  // A backward difference gives the derivative, and a forward one the integral.
  const rate = 1 / (lag + (T ?? 0));
  const slope = kd === 0 ? 0 : kd * rate;
  const [C, D] = [[1, -slope], kp + slope];
  const change = [
    {
      scale: T ?? 1,
      onStates: C.map((weight) => -unwinding * weight),
      onInputs: [ki - unwinding * D, unwinding],
    },
    { scale: (T ?? 1) * rate, onStates: [0, -1], onInputs: [1, 0] },
  ];
  const kept = [ki, kd].flatMap((gain, state) => (gain === 0 ? [] : state));
  return {
    A: kept.map((i) =>
      kept.map((j) => change[i].scale * change[i].onStates[j] + Number(T !== undefined && i === j)),
    ),
    B: kept.map((i) => change[i].onInputs.map((weight) => change[i].scale * weight)),
    C: [kept.map((j) => C[j])],
    D: [[D, 0]],
  };
}

export const pid = defineBlock({
  type: "pid",
  summary:
    "kp + ki/s + kd s/(filter s + 1) of a scalar error, or its discrete form. With limits, it has anti-windup.",
  parameters: PARAMETERS,
  build(given): BlockBody<"in", "out"> | Block<"in", "out"> {
    const { kp, ki, min, max, period, offset } = given;
    if (min === undefined && max === undefined) {
      const { A, B, C, D } = lawOf(given, 0);
      return systemBody({ A, B: B.map(([weight]) => [weight]), C, D: [[D[0][0]]] }, { period, offset });
    }
    const seconds = period && toSeconds(period);
    const tracking = given.tracking ?? Math.abs(kp / ki);
    if (ki !== 0 && tracking === 0)
      throw new InputError("is needed where kp is 0. Give a time, such as 1.", { field: ["tracking"] });
    // Unwinding faster than in one period would overshoot.
    const law = new Model(lawOf(given, ki === 0 ? 0 : 1 / Math.max(tracking, seconds ?? 0)), seconds);
    const limit = saturation({ min, max });
    return subsystem({}, (inside, ports) => {
      const [both, limited] = [inside.add("both", mux(2)), inside.add("limit", limit)];
      inside
        .connect(ports.in, both.in1)
        .connect(both, inside.add("law", system(law, { offset })), limited, ports.out)
        .connect(limited, both.in2);
    });
  },
});
