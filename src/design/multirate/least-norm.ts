import { Matrix } from "ml-matrix";
import { conditionNumber, pseudoInverse } from "../../numerics/decompose.js";
import { mul, sub } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";

/** A design that misses its defining equation by more than this share is refused. */
export const WORST_RESIDUAL = 1e-6;

/** Beyond this it is no longer met to rounding, which the user is told. */
const NOTABLE_RESIDUAL = 1e-9;

export interface LeastNorm {
  readonly solution: Matrix;
  /** The worst row's error beside its target, counting what rounding will add when the solution is used. */
  readonly residual: number;
  /** Of Z with columns of unit length, so that the units of the states do not count. */
  readonly conditionNumber: number;
}

/**
 * The H of least norm with H Z = target. The residual decides whether there is one, and not the rank,
 * since a mode that dies within the frame need not be seen. Where a whole column of Z may be rounding
 * left by cancellation, `typical` gives the size that its entries would otherwise have.
 */
export function leastNorm(Z: Matrix, target: Matrix, typical?: readonly number[]): LeastNorm {
  const floors = typical ?? range(Z.columns).map(() => 0);
  const sizes = floors.map((floor, j) => Math.max(Math.hypot(...Z.getColumn(j)), floor) || 1);
  const even = (matrix: Matrix): Matrix => matrix.clone().divRowVector(sizes);
  const inverse = pseudoInverse(even(Z));
  const solution = new Matrix(target.rows, Z.rows);
  const missing = (): Matrix => sub(target, mul(solution, Z));
  // The second pass refines the first.
  for (let pass = 0; pass < 2; pass++) solution.add(mul(even(missing()), inverse));
  const terms = mul(Matrix.abs(solution), Matrix.abs(Z).addRowVector([...floors]));
  const error = missing().abs().add(terms.mul(Number.EPSILON));
  const shares = (top: Matrix, bottom: Matrix): number[] =>
    range(top.rows).map((i) => Math.hypot(...top.getRow(i)) / Math.hypot(...bottom.getRow(i)) || 0);
  return {
    solution,
    residual: Math.max(0, ...shares(error, target), ...shares(even(error), even(target))),
    conditionNumber: conditionNumber(even(Z)),
  };
}

export function isSolved({ residual }: { readonly residual: number }): boolean {
  return residual <= WORST_RESIDUAL;
}

export function roundingWarnings(residual: number): string[] {
  if (residual <= NOTABLE_RESIDUAL) return [];
  return [
    `the gains are so large that rounding leaves a relative error of about ${residual.toPrecision(1)}. A longer frame helps.`,
  ];
}
