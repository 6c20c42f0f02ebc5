import * as odex from "odex";
import type { Derivative, Progress, Solver, StepControl, StepListener } from "./solver.js";

/** Order 12 at most: higher ones gain little at these tolerances and make each stored step larger. */
const COLUMNS = 6;
const STEPS_PER_CALL = 64;

/** A step that is rejected this persistently will never be accepted, and odex would try for ever. */
const MOST_EVALUATIONS_PER_STEP = 20_000;

/** A step this small beside the time itself no longer advances it reliably. */
const SMALLEST_STEP = 16 * Number.EPSILON;

/** Thrown through odex, which has no other way to abandon a step. */
const NOT_FINITE = Symbol("not finite");
const STUCK = Symbol("stuck");

/**
 * Extrapolation by odex. Left alone, odex accepts a step whose error is NaN and reports reaching its
 * end whatever happened, so this takes the state only from accepted steps that it has checked.
 */
export class OdexSolver implements Solver {
  readonly degree = 2 * COLUMNS + 1;
  private readonly solver: odex.Solver;
  private readonly slope: Float64Array;

  constructor(
    size: number,
    private readonly derivative: Derivative,
    private readonly control: StepControl,
  ) {
    this.slope = new Float64Array(size);
    this.solver = Object.assign(new odex.Solver(size), {
      denseOutput: true,
      maxExtrapolationColumns: COLUMNS,
      relativeTolerance: control.relative,
      absoluteTolerance: control.absolute,
    });
  }

  advance(y: Float64Array, from: number, to: number, onStep: StepListener): Progress {
    const { solver, slope } = this;
    let reached = from;
    let tried = from;
    let steps = 0;
    let evaluations = 0;

    const evaluate = (time: number, values: number[]): Float64Array => {
      tried = time;
      if (++evaluations > MOST_EVALUATIONS_PER_STEP) throw STUCK;
      if (!this.derivative(time, values, slope)) throw NOT_FINITE;
      return slope;
    };
    const accept: odex.Observer = (_, start, end, values, interpolant) => {
      if (!interpolant) return true;
      if (!values.every(Number.isFinite)) throw NOT_FINITE;
      const isLast = to - end <= SMALLEST_STEP * to;
      if (!isLast && end - start <= SMALLEST_STEP * end) throw STUCK;
      onStep(start, end, interpolant);
      y.set(values);
      reached = isLast ? to : end;
      evaluations = 0;
      if (!isLast) solver.initialStepSize = 2 * (end - start);
      return !isLast && ++steps < STEPS_PER_CALL;
    };

    for (solver.maxStepSize = this.control.maxStep; ; ) {
      try {
        const { outcome } = solver.solve(evaluate, reached, Array.from(y), to, accept);
        if (outcome === odex.Outcome.Converged) return { reached: to };
        return reached === to || steps === STEPS_PER_CALL
          ? { reached }
          : { reached, obstacle: "step-too-small" };
      } catch (thrown) {
        if (thrown === STUCK) return { reached, obstacle: "step-too-small" };
        if (thrown !== NOT_FINITE) throw thrown;
      }
      // A trial step may leave the function's domain although the solution does not.
      solver.maxStepSize = (tried - reached) / 2;
      if (solver.maxStepSize <= 4 * SMALLEST_STEP * reached) return { reached, obstacle: "not-finite" };
    }
  }
}
