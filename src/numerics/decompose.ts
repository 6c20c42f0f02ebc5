import {
  CholeskyDecomposition,
  EigenvalueDecomposition,
  Matrix,
  SingularValueDecomposition,
} from "ml-matrix";
import { above, columnsOf, eye, mul, part, scale, symmetrised } from "./dense.js";
import { range, requireFiniteMatrix } from "./matrix.js";

/** M = U diag(values) V', largest first. V is square, and U has a column for each value. */
export interface Svd {
  readonly U: Matrix;
  readonly values: readonly number[];
  readonly V: Matrix;
}

/** A singular value below this share of the largest counts as zero, unless the caller knows better. */
export const RANK_TOLERANCE = 1e-12;

export function svd(M: Matrix): Svd {
  const [m, n] = [M.rows, M.columns];
  const count = Math.min(m, n);
  const size = count === 0 ? 0 : requireFiniteMatrix(M).clone().abs().max();
  if (size === 0) return { U: Matrix.eye(m, count), values: new Array<number>(count).fill(0), V: eye(n) };
  // The library wants a tall matrix, and its tests for convergence assume entries near 1.
  const tall = scale(m < n ? above(M, new Matrix(n - m, n)) : M, 1 / size);
  const { leftSingularVectors, diagonal, rightSingularVectors } = new SingularValueDecomposition(tall);
  return {
    U: part(leftSingularVectors, 0, m, 0, count),
    values: diagonal.slice(0, count).map((value) => value * size),
    V: rightSingularVectors,
  };
}

export function singularValues(M: Matrix): readonly number[] {
  return svd(M.rows < M.columns ? M.transpose() : M).values;
}

/** The largest singular value. */
export function norm2(M: Matrix): number {
  return singularValues(M)[0] ?? 0;
}

/** The largest singular value over the smallest. */
export function conditionNumber(M: Matrix): number {
  const values = singularValues(M);
  return values.length === 0
    ? 1
    : values[0] === 0
      ? Number.POSITIVE_INFINITY
      : values[0] / values[values.length - 1];
}

function countAbove(values: readonly number[], tolerance: number): number {
  return values.filter((value) => value > tolerance * values[0]).length;
}

export function rank(M: Matrix, tolerance = RANK_TOLERANCE): number {
  return countAbove(singularValues(M), tolerance);
}

/** Orthonormal columns that span the null space. */
export function nullSpace(M: Matrix, tolerance = RANK_TOLERANCE): Matrix {
  const { values, V } = svd(M);
  return part(V, 0, V.rows, countAbove(values, tolerance));
}

/** Orthonormal columns that span the columns of M. */
export function rangeSpace(M: Matrix, tolerance = RANK_TOLERANCE): Matrix {
  const { U, values } = svd(M);
  return part(U, 0, U.rows, 0, countAbove(values, tolerance));
}

/** Times a right-hand side, this gives the least-squares solution of least norm. */
export function pseudoInverse(M: Matrix, tolerance = RANK_TOLERANCE): Matrix {
  if (M.rows < M.columns) return pseudoInverse(M.transpose(), tolerance).transpose();
  const { U, values, V } = svd(M);
  const kept = range(countAbove(values, tolerance));
  return mul(columnsOf(V, kept), Matrix.diag(kept.map((i) => 1 / values[i])), columnsOf(U, kept).transpose());
}

/** The symmetric part of M is vectors diag(values) vectors', smallest first. */
export function symmetricEigen(M: Matrix): { values: number[]; vectors: Matrix } {
  if (M.rows === 0) return { values: [], vectors: M };
  const solved = new EigenvalueDecomposition(symmetrised(requireFiniteMatrix(M)), { assumeSymmetric: true });
  return { values: [...solved.realEigenvalues], vectors: solved.eigenvectorMatrix };
}

/** The lower triangular L with L L' = M, or undefined if M is not positive definite. */
export function cholesky(M: Matrix): Matrix | undefined {
  if (M.rows === 0) return M;
  const factors = new CholeskyDecomposition(symmetrised(requireFiniteMatrix(M)));
  return factors.isPositiveDefinite() ? factors.lowerTriangularMatrix : undefined;
}

/** A square L with L L' = M, for a semidefinite M; eigenvalues that rounding made negative count as zero. */
export function semidefiniteFactor(M: Matrix): Matrix {
  const { values, vectors } = symmetricEigen(M);
  return mul(vectors, Matrix.diag(values.map((value) => Math.sqrt(Math.max(value, 0)))));
}
