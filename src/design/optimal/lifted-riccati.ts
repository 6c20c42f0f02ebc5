import type { Matrix } from "ml-matrix";
import { IntersampleError } from "../../errors.js";
import { congruent, part } from "../../numerics/dense.js";
import { type RiccatiSolution, solveRiccati } from "../../numerics/riccati.js";

export interface Regulator extends RiccatiSolution {
  /** The weight of the input plus B'X B. */
  readonly curvature: Matrix;
}

/** For x+ = A x + B u and a `weight` on [x; u]. Undefined if there is no stabilising solution. */
export function regulatorFor(A: Matrix, B: Matrix, weight: Matrix): Regulator | undefined {
  const [n, m] = [B.rows, B.columns];
  const [Q, S, R] = [part(weight, 0, n, 0, n), part(weight, 0, n, n), part(weight, n, m, n)];
  try {
    const solution = solveRiccati({ A, B, Q, R, S }, "discrete");
    return { ...solution, curvature: congruent(solution.X, B).add(R) };
  } catch (error) {
    if (error instanceof IntersampleError) return undefined;
    throw error;
  }
}
