import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { readMatrix, rowsOfDynamics } from "../../lti/dynamics.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import type { Phases } from "../../lti/schedule.js";
import { add, beside, eye, mul, scale, sub } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { spectralRadius } from "../../numerics/stability.js";
import { type Driven, evenPhases, lifted, readSamples, scheduleOf } from "./frame.js";
import { isSolved, leastNorm, roundingWarnings } from "./least-norm.js";
import { requireObservable } from "./plant.js";
import { sufficientCounts } from "./sufficient-counts.js";

/** v+ = M v - H y gives v+ = -gain x+ from the samples y of one frame, whatever the state and v were. */
export interface Reconstruction {
  readonly samples: Phases;
  readonly model: Dynamics;
  readonly H: Matrix;
  readonly M: Matrix;
  readonly conditionNumber: number;
  readonly residual: number;
}

export interface Wanted {
  readonly gain: Matrix;
  /** By default the fewest that do. */
  readonly samples?: unknown;
  /** A prescribed M, which takes more samples. */
  readonly dynamics?: Matrix;
  /** Throws if the method knows why no rate would do. */
  readonly diagnose?: () => void;
}

/** No backward exponential is formed, so stiff plants do no harm. */
function attempt(drive: Driven, samples: Phases, { gain, dynamics }: Wanted): Reconstruction {
  const model = lifted(drive, samples);
  const [onState, onUpdates] = [mul(gain, model.A), mul(gain, model.B)];
  const { solution: H, ...quality } = dynamics
    ? leastNorm(beside(model.C, model.D), beside(onState, add(dynamics, onUpdates)))
    : leastNorm(model.C, onState);
  return { samples, model, H, M: dynamics ?? sub(mul(H, model.D), onUpdates), ...quality };
}

export function reconstruct(drive: Driven, wanted: Wanted): Reconstruction {
  const given = wanted.samples === undefined ? undefined : readSamples(drive, wanted.samples);
  const first = given?.flat().length ? attempt(drive, given, wanted) : undefined;
  if (first && isSolved(first)) return first;

  const { gain, dynamics, diagnose } = wanted;
  const least = given?.map((own) => own.length) ?? range(drive.plant.C.rows).map(() => 1);
  const counts = sufficientCounts(
    least,
    gain.columns + (dynamics ? gain.rows : 0),
    (trial) => trial.some((count) => count > 0) && isSolved(attempt(drive, evenPhases(trial), wanted)),
  );
  if (counts && !given) return attempt(drive, evenPhases(counts), wanted);
  const goal = dynamics ? "the state feedback with the prescribed dynamics" : "the state feedback";
  if (counts) {
    throw new DesignError(
      `the samples are too few, or fall at pathological times, to give ${goal}. samples: [${counts.join(", ")}] would do.`,
    );
  }
  requireObservable(drive.plant);
  diagnose?.();
  throw new DesignError(
    `no sampling rate gives ${goal} in double precision: within a frame the outputs hardly tell the states${dynamics ? " and the updates" : ""} apart. Change the frame (longer, as a rule), add a sensor, or ${dynamics ? "leave the dynamics free" : "reduce the model"}.`,
  );
}

/** The controller whose state is the updates of the frame. `initial` gives those of the first. */
export function delayedController(
  drive: Driven,
  { samples, H, M }: Reconstruction,
  initial?: readonly number[],
): PeriodicController {
  return {
    schedule: scheduleOf({ ...drive, samples }),
    ...rowsOfDynamics({ A: M, B: scale(H, -1), C: eye(M.rows), D: new Matrix(M.rows, H.columns) }),
    ...(initial && { x0: readMatrix("initial", initial, 1, M.rows).to1DArray() }),
  };
}

/** An integrator's eigenvalue of 1 may come out this much larger. */
const ON_THE_CIRCLE = 1e-9;

export function reconstructionWarnings({ M, residual }: Reconstruction, remedy: string): string[] {
  const radius = spectralRadius(M);
  const unstable = `the controller alone is unstable, with a pole of size ${radius.toPrecision(4)}, so expect small margins. ${remedy}`;
  return [...(radius > 1 + ON_THE_CIRCLE ? [unstable] : []), ...roundingWarnings(residual)];
}
