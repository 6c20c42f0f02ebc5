import type { Matrix } from "ml-matrix";
import { cholesky } from "../../numerics/decompose.js";
import { add, inner, mul, part, sub } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import type { LiftedH2 } from "./h2-lifting.js";
import { regulatorFor } from "./lifted-riccati.js";
import { causalFactor, causalPart, divided, dividedRight, withFeedthrough } from "./nest.js";
import type { Nest } from "./problem.js";

export interface H2Solution {
  readonly cost: number;
  readonly costWithoutCausality: number;
  readonly poles: Complex[];
  /** The best gain from the innovations to the updates: the causal one, and the one that may look ahead. */
  readonly gain: Matrix;
  readonly gainWithoutCausality: Matrix;
  /** The observer and state feedback around such a gain. */
  controllerWith(gain: Matrix): Dynamics;
}

/** The causal controller of least H2 norm for a discrete plant, or else which half of the problem is singular. */
export function solveH2(lifted: LiftedH2, nest: Nest): H2Solution | "control" | "estimation" {
  const { A, B2, C2, D22, errorGramian, noiseGramian, cross, direct } = lifted;
  const n = A.rows;
  const control = regulatorFor(A, B2, errorGramian);
  const R = control && causalFactor(control.curvature);
  if (!control || !R) return "control";
  const filter = regulatorFor(A.transpose(), C2.transpose(), noiseGramian);
  const S = filter && cholesky(filter.curvature);
  if (!filter || !S) return "estimation";

  const [X, Y, K, L] = [control.X, filter.X, control.gain, filter.gain.transpose()];
  const pull = mul(control.curvature, K);
  const coupling = add(
    mul(pull, Y, C2.transpose()),
    mul(B2.transpose(), X, part(noiseGramian, 0, n, n)),
    cross,
  );
  // Between these triangular factors the cost is a sum of squares, so the causal optimum is a projection.
  const whole = dividedRight(divided(R.transpose(), coupling), S.transpose());
  const causal = causalPart(whole, nest);
  const blind = direct + inner(X, part(noiseGramian, 0, n, 0, n)) + inner(mul(pull, Y), K);
  const gainOf = (T: Matrix): Matrix => dividedRight(divided(R, T), S).neg();
  return {
    cost: blind - inner(causal, causal),
    costWithoutCausality: blind - inner(whole, whole),
    poles: [...control.poles, ...filter.poles],
    gain: causalPart(gainOf(causal), nest),
    gainWithoutCausality: gainOf(whole),
    controllerWith(H) {
      const C = mul(H, C2).add(K).neg();
      const observer = { A: sub(A, mul(L, C2)).add(mul(B2, C)), B: mul(B2, H).add(L), C, D: H };
      return withFeedthrough(observer, D22, nest);
    },
  };
}
