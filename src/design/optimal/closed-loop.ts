import { Matrix } from "ml-matrix";
import { rowsOfDynamics } from "../../lti/dynamics.js";
import type { PeriodicSystem } from "../../lti/periodic.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { plainSchedule } from "../../lti/schedule.js";
import { above, beside, blockDiagonal, eye, mul, part } from "../../numerics/dense.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import type { SampledProblem } from "./problem.js";

/**
 * From w to z under a causal lifted controller. The states are the held plant's, the controller's and this
 * frame's samples. No lifted matrix of the plant enters, so its norms are a fair check of a design.
 */
export function closedLoop({ flow, stages, timing }: SampledProblem, controller: Dynamics): PeriodicSystem {
  const [n, order] = [flow.A.rows, controller.A.rows];
  const digital = order + controller.B.columns;
  const none = new Matrix(n + digital, flow.B.columns);
  const [output, update] = [beside(controller.C, controller.D), beside(controller.A, controller.B)];
  let stored = order;
  const ticks = stages.map(({ time, sensor, jump, load }, k) => {
    const memory = part(eye(n + digital), n, digital);
    memory.setSubMatrix(beside(sensor, new Matrix(sensor.rows, digital)), stored, 0);
    stored += sensor.rows;
    const held = beside(jump, new Matrix(n, digital)).add(mul(load, output, memory));
    if (k === stages.length - 1) memory.setSubMatrix(mul(update, memory), 0, 0);
    return { time, A: above(held, memory), after: none, before: none };
  });
  return {
    frame: timing.frame,
    ticks,
    A: blockDiagonal(flow.A, new Matrix(digital, digital)),
    B: above(flow.B, new Matrix(digital, flow.B.columns)),
    C: beside(flow.C, new Matrix(flow.C.rows, digital)),
    D: flow.D,
  };
}

export function plainController({ timing, hold }: SampledProblem, controller: Dynamics): PeriodicController {
  return {
    schedule: plainSchedule(timing),
    ...rowsOfDynamics(controller),
    ...(hold === "zoh" ? {} : { hold }),
  };
}
