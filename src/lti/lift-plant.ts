import { Matrix } from "ml-matrix";
import { InputError, inField } from "../errors.js";
import { above, beside, blockDiagonal, blockMatrix, eye, mul } from "../numerics/dense.js";
import { range, toMatrix } from "../numerics/matrix.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { type Rational, ratio, toSeconds } from "../time/rational.js";
import { dynamicsOf, requireContinuous } from "./dynamics.js";
import type { HoldShape } from "./hold-shape.js";
import { holdInputs, holdShapes } from "./hold-spec.js";
import { type Label, LiftedModel } from "./lifted-model.js";
import type { Model } from "./model.js";
import { pathologicalSampling } from "./pathological.js";
import { liftPeriodic, liveStates, type PeriodicSystem, type Reading, restrictedTo } from "./periodic.js";
import { type ExactSchedule, type Phases, readSchedule, slotsOf } from "./schedule.js";
import { scheduledHolds } from "./scheduled-holds.js";

/** The plant behind its holds. Its state is the plant's and then theirs, and its inputs are the lifted updates. */
export function heldPlant(
  plant: Dynamics,
  { frame, updates }: ExactSchedule,
  shapes: readonly HoldShape[],
): PeriodicSystem {
  const holds = scheduledHolds(shapes, updates);
  const [n, k, count] = [plant.A.rows, holds.x0.length, updates.flat().length];
  if (holds.C.length !== plant.B.columns) {
    throw new InputError(
      `the hold puts out ${holds.C.length} channels, but the plant takes ${plant.B.columns}. Match them.`,
      { field: ["hold"] },
    );
  }
  const output = toMatrix(holds.C, k);
  const none = new Matrix(n + k, count);
  return {
    frame,
    A: blockMatrix([
      [plant.A, mul(plant.B, output)],
      [0, toMatrix(holds.A, k)],
    ]),
    B: none,
    C: beside(plant.C, mul(plant.D, output)),
    D: new Matrix(plant.C.rows, count),
    ticks: holds.jumps.map(({ phase, A, B }) => ({
      time: phase.mul(frame),
      A: blockDiagonal(eye(n), toMatrix(A, k)),
      after: above(new Matrix(n, count), toMatrix(B, count)),
      before: none,
    })),
  };
}

/** From the lifted updates to the lifted samples. The state is the plant's, then what the holds carry over. */
export function liftDynamics(plant: Dynamics, timing: ExactSchedule, shapes: readonly HoldShape[]): Dynamics {
  const readings = (phases: Phases): Reading[] =>
    slotsOf(phases).map(({ channel, phase }) => ({ channel, time: phase.mul(timing.frame) }));
  const updates = readings(timing.updates).map(({ time }, channel) => ({ channel, time }));
  const lifted = liftPeriodic(heldPlant(plant, timing, shapes), readings(timing.samples), updates);
  const live = liveStates(
    lifted,
    (state) => state < plant.A.rows,
    () => true,
  );
  return restrictedTo(lifted, live);
}

/** The shapes that `hold` gives to the channels of `updates`, each over its own interval. */
export function shapesFor(hold: unknown, { frame, updates }: ExactSchedule): HoldShape[] {
  const periods = updates.map((own) => frame.div(ratio(Math.max(own.length, 1))));
  return inField("hold", () => holdShapes(hold, periods));
}

export function liftPlant(plant: Model, schedule: unknown, hold: unknown = "zoh"): LiftedModel {
  const dynamics = dynamicsOf(requireContinuous(plant));
  const inputs = inField("hold", () => holdInputs(hold, plant.inputs));
  const timing = inField("schedule", () => readSchedule(schedule, { inputs, outputs: plant.outputs }));
  const lifted = liftDynamics(dynamics, timing, shapesFor(hold, timing));
  const seconds = (phase: Rational): number => toSeconds(phase.mul(timing.frame));
  const labels = (signal: string, phases: Phases): Label[] =>
    slotsOf(phases).map(({ channel, phase }) => ({ signal, channel, time: seconds(phase) }));
  const frame = toSeconds(timing.frame);
  return new LiftedModel(lifted, {
    frame,
    start: 0,
    inputLabels: labels("in", timing.updates),
    outputLabels: labels("out", timing.samples),
    stateLabels: range(lifted.A.rows).map((i) =>
      i < plant.order ? { block: "plant", index: i } : { block: "hold", index: i - plant.order },
    ),
    warnings: pathologicalSampling(plant.poles(), [frame]),
  });
}
