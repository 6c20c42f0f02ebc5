import type { Matrix } from "ml-matrix";
import { balance } from "./balance.js";
import { ComplexMatrix, divide, modulus, multiply } from "./complex-matrix.js";
import { frobenius } from "./dense.js";
import type { Complex } from "./eigenvalues.js";
import { range } from "./matrix.js";
import { schur } from "./schur.js";

/** A right = value right and left' A = value left', with left' right = 1 and no conjugation. */
export interface Mode {
  readonly value: Complex;
  readonly right: readonly Complex[];
  readonly left: readonly Complex[];
  /** How far rounding may have moved the value. If it reaches a neighbour, the vectors mean nothing. */
  readonly error: number;
}

export function modesOf(A: Matrix): Mode[] {
  const n = A.rows;
  const { matrix, scales } = balance(A);
  const { T, U } = schur(matrix);
  const rounding = Number.EPSILON * frobenius(matrix);
  const [right, left] = [new ComplexMatrix(n, n), new ComplexMatrix(n, n)];
  const put = (target: ComplexMatrix, i: number, j: number, { re, im }: Complex): void => {
    target.re[i * n + j] = re;
    target.im[i * n + j] = im;
  };
  const substituted = (k: number, i: number, terms: readonly Complex[]): Complex => {
    const gap = { re: T.get(k, k).re - T.get(i, i).re, im: T.get(k, k).im - T.get(i, i).im };
    const sum = terms.reduce((a, b) => ({ re: a.re + b.re, im: a.im + b.im }));
    return divide(sum, modulus(gap) > rounding ? gap : { re: rounding || Number.EPSILON, im: 0 });
  };
  for (let k = 0; k < n; k++) {
    right.re[k * n + k] = 1;
    left.re[k * n + k] = 1;
    for (let i = k - 1; i >= 0; i--) {
      const terms = range(k - i, i + 1).map((j) => multiply(T.get(i, j), right.get(j, k)));
      put(right, i, k, substituted(k, i, terms));
    }
    for (let i = k + 1; i < n; i++) {
      const terms = range(i - k, k).map((j) => multiply(left.get(k, j), T.get(j, i)));
      put(left, k, i, substituted(k, i, terms));
    }
  }
  const [columns, rows] = [U.times(right), left.times(U.adjoint())];
  const times = ({ re, im }: Complex, factor: number): Complex => ({ re: re * factor, im: im * factor });
  return range(n).map((k) => {
    const [x, y] = [range(n).map((i) => columns.get(i, k)), range(n).map((i) => rows.get(k, i))];
    return {
      value: T.get(k, k),
      right: x.map((entry, i) => times(entry, scales[i])),
      left: y.map((entry, i) => times(entry, 1 / scales[i])),
      error: errorOf(matrix, T.get(k, k), x, y),
    };
  });
}

/** To first order: what the residual shows, plus what rounding the entries of A could do. */
function errorOf(A: Matrix, value: Complex, right: readonly Complex[], left: readonly Complex[]): number {
  let [re, im, terms] = [0, 0, 0];
  for (const [i, y] of left.entries()) {
    const residual = { ...multiply(value, right[i]) };
    for (const [j, x] of right.entries()) {
      residual.re -= A.get(i, j) * x.re;
      residual.im -= A.get(i, j) * x.im;
      terms += modulus(y) * Math.abs(A.get(i, j)) * modulus(x);
    }
    const weighted = multiply(y, residual);
    re += weighted.re;
    im += weighted.im;
  }
  return Math.hypot(re, im) + Number.EPSILON * terms;
}
