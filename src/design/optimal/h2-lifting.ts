import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { perTime } from "../../lti/periodic.js";
import {
  above,
  beside,
  blockMatrix,
  columnsOf,
  congruent,
  eye,
  inner,
  mul,
  part,
  rowsOf,
} from "../../numerics/dense.js";
import { isFiniteMatrix } from "../../numerics/matrix.js";
import { correlatedPassage } from "../../numerics/quadratic-flow.js";
import type { SampledProblem } from "./problem.js";

/**
 * A frame as x+ = A x + B1 w + B2 v, z = C1 x + D11 w + D12 v and s = C2 x + D21 w + D22 v. Since w and z are
 * functions of time, the operators on them appear only in products, which are matrices.
 */
export interface LiftedH2<M = Matrix> {
  readonly A: M;
  readonly B2: M;
  readonly C2: M;
  readonly D22: M;
  /** [C1 D12]* [C1 D12]. */
  readonly errorGramian: M;
  /** [B1; D21] [B1; D21]*. */
  readonly noiseGramian: M;
  /** D12* D11 D21*. */
  readonly cross: M;
  /** The squared Hilbert-Schmidt norm of D11. */
  readonly direct: number;
}

/** Takes the plant's own D11 as zero. */
export function liftForH2({ flow, stages, carried, nest }: SampledProblem): LiftedH2 {
  const [n, order, updates] = [flow.A.rows, carried.length, nest.rowTimes.length];
  const flowOver = perTime((seconds) => correlatedPassage(flow, seconds));
  // The state now and the samples so far, as functions of [x; v].
  let state = beside(columnsOf(eye(n), carried), new Matrix(n, updates));
  let samples = new Matrix(0, state.columns);
  // Covariances under the noise, among the state, the samples, and the error as D12* sees it.
  let [stateState, stateSamples, samplesSamples] = [new Matrix(n, n), new Matrix(n, 0), new Matrix(0, 0)];
  let [errorState, errorSamples] = [new Matrix(updates, n), new Matrix(updates, 0)];
  const errorGramian = new Matrix(state.columns, state.columns);
  let direct = 0;
  for (const { sensor, jump, load, length } of stages) {
    const [read, earlier] = [sensor.transpose(), mul(sensor, stateSamples)];
    samples = above(samples, mul(sensor, state));
    samplesSamples = blockMatrix([
      [samplesSamples, earlier.transpose()],
      [earlier, congruent(stateState, read)],
    ]);
    stateSamples = beside(stateSamples, mul(stateState, read));
    errorSamples = beside(errorSamples, mul(errorState, read));

    // The noise never reaches the holds, so their jumps leave the covariances alone.
    state = mul(jump, state).add(beside(new Matrix(n, order), load));
    const { a, b, c, cross, direct: own } = flowOver(length);
    const [onward, byUpdates] = [a.transpose(), part(state, 0, n, order).transpose()];
    errorGramian.add(congruent(c, state));
    direct += own + inner(c, stateState);
    errorSamples.add(mul(byUpdates, c, stateSamples));
    errorState = mul(errorState, onward).add(mul(byUpdates, mul(c, stateState, onward).add(cross)));
    stateState = congruent(stateState, onward).add(b);
    stateSamples = mul(a, stateSamples);
    state = mul(a, state);
  }
  if (![state, stateState, errorGramian].every(isFiniteMatrix))
    throw new DesignError("the plant's state overflows within one frame. Shorten the frame.");
  const [next, shared] = [rowsOf(state, carried), rowsOf(stateSamples, carried)];
  return {
    A: part(next, 0, order, 0, order),
    B2: part(next, 0, order, order),
    C2: part(samples, 0, samples.rows, 0, order),
    D22: part(samples, 0, samples.rows, order),
    errorGramian,
    noiseGramian: blockMatrix([
      [stateState.selection(carried, carried), shared],
      [shared.transpose(), samplesSamples],
    ]),
    cross: errorSamples,
    direct,
  };
}
