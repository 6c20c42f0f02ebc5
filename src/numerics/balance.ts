import type { Matrix } from "ml-matrix";
import { requireFiniteMatrix } from "./matrix.js";

export interface Balanced {
  /** D^-1 A D, where D = diag(scales). */
  readonly matrix: Matrix;
  /** Powers of two, so that scaling adds no rounding. */
  readonly scales: readonly number[];
}

/** A rescaling must shrink its row and column by this much, which guarantees that the sweeps end. */
const WORTHWHILE = 0.95;

/**
 * Evens out row and column norms by a diagonal similarity. The diagonal counts towards both norms,
 * which keeps a nearly triangular matrix from being scaled without bound.
 */
export function balance(original: Matrix): Balanced {
  const matrix = requireFiniteMatrix(original).clone();
  const size = matrix.rows;
  const scales = new Array<number>(size).fill(1);
  for (let changed = true; changed; ) {
    changed = false;
    for (let i = 0; i < size; i++) {
      let column = 0;
      let row = 0;
      for (let j = 0; j < size; j++) {
        column += Math.abs(matrix.get(j, i));
        row += Math.abs(matrix.get(i, j));
      }
      if (column === 0 || row === 0) continue;
      const factor = 2 ** Math.round((Math.log2(row) - Math.log2(column)) / 2);
      if (!(column * factor + row / factor < WORTHWHILE * (column + row))) continue;
      const diagonal = matrix.get(i, i);
      matrix
        .mulColumn(i, factor)
        .mulRow(i, 1 / factor)
        .set(i, i, diagonal);
      scales[i] *= factor;
      changed = true;
    }
  }
  return { matrix, scales };
}

/** D M D^-1: takes a function of the balanced matrix back to the original coordinates. */
export function unbalance(matrix: Matrix, scales: readonly number[]): Matrix {
  const result = matrix.clone();
  for (let i = 0; i < result.rows; i++) {
    for (let j = 0; j < result.columns; j++) result.set(i, j, matrix.get(i, j) * (scales[i] / scales[j]));
  }
  return result;
}

/** What is left of a diagonal entry is rounding if the shift has cancelled all but this share. */
const CANCELLED = 1e-10;

/**
 * Balances A - centre I. A diagonal of mere rounding would let the couplings of a cascade shrink to its
 * own size, so the scales are chosen as if it were zero.
 */
export function balanceShifted(A: Matrix, centre: number): Balanced {
  const shifted = A.clone();
  const remainders = A.diag().map((entry) => entry - centre);
  for (const [i, left] of remainders.entries())
    shifted.set(i, i, Math.abs(left) <= CANCELLED * Math.abs(centre) ? 0 : left);
  const balanced = balance(shifted);
  for (const [i, left] of remainders.entries()) balanced.matrix.set(i, i, left);
  return balanced;
}
