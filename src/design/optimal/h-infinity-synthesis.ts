import type { Matrix } from "ml-matrix";
import { cholesky } from "../../numerics/decompose.js";
import { above, add, beside, mul, part, sub } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { isStableMatrix } from "../../numerics/stability.js";
import type { DiscreteGame } from "./h-infinity-lifting.js";
import { regulatorFor } from "./lifted-riccati.js";
import {
  causalFactor,
  causalWithin,
  distanceToCausal,
  divided,
  dividedRight,
  withFeedthrough,
} from "./nest.js";
import type { Nest } from "./problem.js";

/**
 * The saddle point w = F1 x, u = F2 x. Departures w~ and u~ from it change |z|^2 - |w|^2 by
 * |V u~ + coupling w~|^2 - |W' w~|^2, where V and W are lower triangular and V'V = R22.
 */
type Saddle = Readonly<Record<"F1" | "F2" | "V" | "W" | "coupling" | "R21" | "R22", Matrix>>;

/** The game of w against a u that knows both x and w. Undefined if w wins. */
function saddleOf(A: Matrix, B1: Matrix, B2: Matrix, cost: Matrix): Saddle | undefined {
  const [n, w, u] = [A.rows, B1.columns, B2.columns];
  const weight = cost.clone();
  for (const i of range(w, n)) weight.set(i, i, weight.get(i, i) - 1);
  const found = regulatorFor(A, beside(B1, B2), weight);
  if (!found) return undefined;
  const { curvature, gain } = found;
  const [R21, R22] = [part(curvature, w, u, 0, w), part(curvature, w, u, w)];
  const V = causalFactor(R22);
  if (!V) return undefined;
  const coupling = divided(V.transpose(), R21);
  const W = cholesky(sub(mul(coupling.transpose(), coupling), part(curvature, 0, w, 0, w)));
  const [F1, F2] = [part(gain, 0, w).neg(), part(gain, w, u).neg()];
  // The loop is stable without w exactly if X is semidefinite, and this test needs no scale.
  const undisturbed = mul(B2, divided(V, mul(coupling, F1)).add(F2)).add(A);
  return W && isStableMatrix(undisturbed, "discrete") ? { F1, F2, V, W, coupling, R21, R22 } : undefined;
}

export interface GameSolution {
  /** A causal controller exists exactly if this is below 1. */
  readonly causalDistance: number;
  /** The central one. */
  controller(): Dynamics;
}

/** Undefined unless a controller that sees all samples of a frame at its start can keep the gain below 1. */
export function solveGame(game: DiscreteGame, nest: Nest): GameSolution | undefined {
  const { A, B1, B2, C2, D21, D22, cost } = game;
  const control = saddleOf(A, B1, B2, cost);
  if (!control) return undefined;
  const { F1, F2, V } = control;

  // What is left is to estimate the best update from the samples, which is the dual game.
  const [drift, sensor] = [add(A, mul(B1, F1)), add(C2, mul(D21, F1))];
  const noise = divided(control.W, above(B1, control.coupling, D21).transpose());
  const filter = saddleOf(
    drift.transpose(),
    mul(V, F2).neg().transpose(),
    sensor.transpose(),
    mul(noise.transpose(), noise),
  );
  const spread = filter && cholesky(filter.R22);
  if (!filter || !spread) return undefined;
  const target = divided(filter.W, divided(spread, filter.R21).transpose());
  return {
    causalDistance: distanceToCausal(target, nest),
    controller() {
      const shift = dividedRight(mul(filter.W, causalWithin(target, nest, 1)), spread).neg();
      const D = divided(V, shift);
      const C = sub(F2, mul(D, sensor));
      const L = sub(mul(filter.F1.transpose(), shift), filter.F2.transpose());
      const observer = { A: sub(drift, mul(L, sensor)).add(mul(B2, C)), B: mul(B2, D).add(L), C, D };
      return withFeedthrough(observer, D22, nest);
    },
  };
}
