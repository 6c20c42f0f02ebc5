import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { rowsOfDynamics } from "../../lti/dynamics.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { type Phases, slotsOf } from "../../lti/schedule.js";
import { above, beside, mul, part, scale, sub } from "../../numerics/dense.js";
import { loopInverse } from "../../numerics/loop-inverse.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { toSeconds } from "../../time/rational.js";
import { causalMask, type Driven, evenPhases, lifted, readSamples, scheduleOf } from "./frame.js";
import { isSolved, type LeastNorm, leastNorm, roundingWarnings } from "./least-norm.js";
import { requireObservable } from "./plant.js";
import { delayedController, reconstruct, reconstructionWarnings } from "./reconstruct.js";
import { sufficientCounts } from "./sufficient-counts.js";

/** A state feedback as the output feedback v = K y + r within a frame, and a controller that can run. */
export interface OutputForm {
  readonly controller: PeriodicController;
  readonly samples: Phases;
  readonly model: Dynamics;
  readonly K: Matrix;
  /** The delayed form's v+ = M v - H y + feedforward r+. */
  readonly delayed?: Record<"M" | "H" | "feedforward", Matrix>;
  readonly conditionNumber: number;
  readonly residual: number;
  readonly warnings: string[];
}

export interface FormOptions {
  readonly samples?: unknown;
  readonly reference: boolean;
}

/** What the samples are, per unit of state, once the feedback acts. */
function closedSamples({ C, D }: Dynamics, gain: Matrix): Matrix {
  return sub(C, mul(D, gain));
}

/** Adds a reference for each input, read once per frame, that enters the updates through `entry`. */
function withReference(
  controller: PeriodicController,
  { updates }: Driven,
  entry?: Matrix,
): PeriodicController {
  const spread = new Matrix(
    slotsOf(updates).map(({ channel }) => updates.map((_, own) => Number(own === channel))),
  );
  const direct = entry ? mul(entry, spread) : spread;
  // The delayed form's state leaves out the reference, whose share of the updates must be remembered too.
  const remembered = entry ? mul(new Matrix(controller.A.map((row) => [...row])), direct).to2DArray() : [];
  return {
    ...controller,
    references: updates.map(() => 1),
    B: controller.B.map((row, i) => [...row, ...remembered[i]]),
    D: controller.D.map((row, i) => [...row, ...direct.getRow(i)]),
  };
}

/** Uses the samples of one frame in the next. */
export function delayedForm(drive: Driven, gain: Matrix, { samples, reference }: FormOptions): OutputForm {
  const found = reconstruct(drive, { gain, samples });
  const { model, H, M } = found;
  const ideal = leastNorm(closedSamples(model, gain), scale(gain, -1));
  if (!isSolved(ideal)) {
    throw new DesignError(
      "under this feedback the samples lose sight of part of the state, so no output gain has these modes. Sample more often, or move the poles.",
    );
  }
  const feedforward = loopInverse(mul(ideal.solution, model.D));
  if (!feedforward)
    throw new DesignError(
      "I - K D is singular, so the output gain gives no unique input. Change the samples, or move the poles.",
    );
  const controller = delayedController(drive, found);
  return {
    ...found,
    controller: reference ? withReference(controller, drive, feedforward) : controller,
    K: ideal.solution,
    delayed: { M, H, feedforward },
    warnings: reconstructionWarnings(
      found,
      "More samples may help; multirate-output can prescribe the dynamics.",
    ),
  };
}

/** Each update's row of K, from the samples taken by then. */
function causalRows(drive: Driven, gain: Matrix, samples: Phases): { model: Dynamics; rows: LeastNorm[] } {
  const model = lifted(drive, samples);
  const Y = closedSamples(model, gain);
  const rows = causalMask(drive.updates, samples).map((allowed, i) => {
    const count = allowed.filter(Boolean).length;
    if (count === 0) return { solution: new Matrix(1, Y.rows), residual: 1, conditionNumber: 1 };
    const row = leastNorm(part(Y, 0, count), gain.getRowVector(i).mul(-1));
    return { ...row, solution: beside(row.solution, new Matrix(1, Y.rows - count)) };
  });
  return { model, rows };
}

/** Uses the samples of the same frame, with no delay and no state. */
export function directForm(drive: Driven, gain: Matrix, options: FormOptions): OutputForm {
  const samples = readSamples(drive, options.samples ?? 1);
  const { model, rows } = causalRows(drive, gain, samples);
  const failed = slotsOf(drive.updates).find((_, i) => !isSolved(rows[i]));
  if (failed) {
    requireObservable(drive.plant);
    const works = (counts: readonly number[]): boolean =>
      causalRows(drive, gain, evenPhases(counts)).rows.every(isSolved);
    const isHopeless = failed.phase.n === 0n && samples.every(([first]) => first.n === 0n);
    const counts = isHopeless
      ? undefined
      : sufficientCounts(
          samples.map((own) => own.length),
          gain.columns * Math.max(...drive.updates.map((own) => own.length)),
          works,
        );
    const time = toSeconds(failed.phase.mul(drive.frame));
    const remedy = counts
      ? `samples: [${counts.join(", ")}] would do, and so would form: delayed.`
      : "No sampling rate helps, since an update at 0 s sees only the outputs at that instant. Use form: delayed, or measure the whole state.";
    throw new DesignError(
      `no causal gain exists: the samples up to ${time} s do not give the update of input ${failed.channel} at that time. ${remedy}`,
    );
  }
  const K = above(...rows.map(({ solution }) => solution));
  const controller = {
    schedule: scheduleOf({ ...drive, samples }),
    ...rowsOfDynamics({ A: new Matrix(0, 0), B: new Matrix(0, K.columns), C: new Matrix(K.rows, 0), D: K }),
  };
  const residual = Math.max(...rows.map((row) => row.residual));
  return {
    controller: options.reference ? withReference(controller, drive) : controller,
    samples,
    model,
    K,
    conditionNumber: Math.max(...rows.map((row) => row.conditionNumber)),
    residual,
    warnings: roundingWarnings(residual),
  };
}
