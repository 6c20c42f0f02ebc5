import * as odex from "odex";
import { fit, NODES, toPowers } from "../../numerics/chebyshev.js";
import {
  type Derivative,
  type Obstacle,
  SMALLEST_STEP,
  type Solver,
  STEPS_PER_CALL,
  type StepControl,
  type StepListener,
} from "./solver.js";

/** Order 12 at most: higher ones gain little at these tolerances and make each stored step larger. */
const COLUMNS = 6;

/** A step that is rejected this persistently will never be accepted, and odex would try for ever. */
const MOST_EVALUATIONS_PER_STEP = 20_000;

/** Thrown through odex, which has no other way to abandon a step. */
const NOT_FINITE = Symbol("not finite");
const STUCK = Symbol("stuck");

/**
 * Extrapolation by odex. Left alone, odex accepts a step whose error is NaN and reports reaching its
 * end whatever happened, so this takes the state only from accepted steps that it has checked.
 */
export class OdexSolver implements Solver {
  readonly degree = 2 * COLUMNS + 1;
  readonly polynomial: Float64Array;
  reached = 0;
  private readonly solver: odex.Solver;
  private readonly slope: Float64Array;

  constructor(
    size: number,
    private readonly derivative: Derivative,
    private readonly control: StepControl,
  ) {
    this.polynomial = new Float64Array(size * (this.degree + 1));
    this.slope = new Float64Array(size);
    this.solver = Object.assign(new odex.Solver(size), {
      denseOutput: true,
      maxExtrapolationColumns: COLUMNS,
      relativeTolerance: control.relative,
      absoluteTolerance: control.absolute,
    });
  }

  advance(y: Float64Array, from: number, to: number, onStep: StepListener): Obstacle | undefined {
    const { solver, slope } = this;
    this.reached = from;
    let isStopped = false;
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
      for (let i = 0; i < y.length; i++) {
        const series = fit(NODES.map((node) => interpolant(i, start + node * (end - start))));
        this.polynomial.set(toPowers(series.slice(0, this.degree + 1)).with(0, y[i]), i * (this.degree + 1));
      }
      y.set(values);
      this.reached = isLast ? to : end;
      evaluations = 0;
      if (!isLast) solver.initialStepSize = 2 * (end - start);
      isStopped = !onStep(start, this.reached) || isLast || ++steps === STEPS_PER_CALL;
      return !isStopped;
    };

    for (solver.maxStepSize = this.control.maxStep; ; ) {
      try {
        const { outcome } = solver.solve(evaluate, this.reached, Array.from(y), to, accept);
        if (isStopped) return undefined;
        if (outcome !== odex.Outcome.Converged) return "step-too-small";
        this.reached = to;
        return undefined;
      } catch (thrown) {
        if (thrown === STUCK) return "step-too-small";
        if (thrown !== NOT_FINITE) throw thrown;
      }
      // A trial step may leave the function's domain although the solution does not.
      solver.maxStepSize = (tried - this.reached) / 2;
      if (solver.maxStepSize <= 4 * SMALLEST_STEP * this.reached) return "not-finite";
    }
  }
}
