import { Matrix } from "ml-matrix";
import { placePoles } from "../../lti/place.js";
import { modesOutside, reachOf } from "../../lti/structure.js";
import { balance } from "../../numerics/balance.js";
import { eye, frobenius, mul, scale, sub } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";

/**
 * The pair in coordinates T x in which `reachOf` sees all that B reaches. In a cascade of equal poles its
 * shift empties the diagonal, and balancing then shrinks the couplings away. A reflection mixes the states.
 */
function visible(A: Matrix, B: Matrix): { A: Matrix; B: Matrix; T: Matrix } {
  const n = A.rows;
  const reached = reachOf(A, B).basis.columns;
  const own = { A, B, T: eye(n) };
  if (reached === n) return own;
  const { matrix, scales } = balance(A);
  const normal = Matrix.columnVector(range(n, 1).map(Math.sqrt));
  const mirror = sub(eye(n), scale(mul(normal, normal.transpose()), 2 / frobenius(normal) ** 2));
  const T = mirror.clone().divRowVector([...scales]);
  const mixed = { A: mul(mirror, matrix, mirror), B: mul(T, B), T };
  return reachOf(mixed.A, mixed.B).basis.columns > reached ? mixed : own;
}

/** The eigenvalues that B does not reach, and how many directions each of its columns adds. */
export function reach(A: Matrix, B: Matrix): { hidden: Complex[]; indices: number[] } {
  const pair = visible(A, B);
  const found = reachOf(pair.A, pair.B);
  return { hidden: modesOutside(pair.A, found), indices: found.indices };
}

export function gainForPoles(A: Matrix, B: Matrix, poles: readonly Complex[]): Matrix {
  const pair = visible(A, B);
  return mul(placePoles(pair.A, pair.B, poles), pair.T);
}
