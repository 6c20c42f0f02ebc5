import type { Matrix } from "ml-matrix";
import { DesignError } from "../errors.js";
import { ComplexMatrix, divide, modulus, multiply } from "./complex-matrix.js";
import { eye } from "./dense.js";
import type { Complex } from "./eigenvalues.js";
import { requireFiniteMatrix } from "./matrix.js";

/** A = U T U*, with U unitary and T upper triangular. Complex arithmetic spares the 2 by 2 blocks. */
export interface Schur {
  readonly T: ComplexMatrix;
  readonly U: ComplexMatrix;
}

const MOST_SWEEPS_PER_EIGENVALUE = 300;
const SWEEPS_BETWEEN_ODD_SHIFTS = 10;

/** The shifted QR iteration. Balance A first if it may be badly scaled. */
export function schur(A: Matrix): Schur {
  const n = A.rows;
  const form = { T: ComplexMatrix.from(requireFiniteMatrix(A)), U: ComplexMatrix.from(eye(n)) };
  const { T } = form;
  for (let j = 0; j < n - 2; j++) for (let i = n - 1; i > j + 1; i--) annihilate(form, i, j);

  const size = (i: number, j: number): number => Math.abs(T.re[i * n + j]) + Math.abs(T.im[i * n + j]);
  const largest = T.re.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  for (let last = n - 1, sweeps = 0; last > 0; ) {
    // Neighbours set the scale, which keeps small eigenvalues; a slow iteration falls back on the norm.
    const floor = sweeps > SWEEPS_BETWEEN_ODD_SHIFTS ? largest : 0;
    const isCoupled = (i: number): boolean =>
      size(i, i - 1) > Number.EPSILON * Math.max(size(i, i) + size(i - 1, i - 1), floor);
    let first = last;
    while (first > 0 && isCoupled(first)) first--;
    if (first > 0) clear(T, first, first - 1);
    if (first === last) {
      last--;
      sweeps = 0;
      continue;
    }
    if (++sweeps > MOST_SWEEPS_PER_EIGENVALUE) {
      throw new DesignError("the eigenvalue iteration does not converge. Rescale the model.");
    }
    const corner = T.get(last, last);
    const shift =
      sweeps % SWEEPS_BETWEEN_ODD_SHIFTS === 0
        ? { re: corner.re + 0.75 * size(last, last - 1), im: corner.im + 0.4 * size(last, last - 1) }
        : nearerEigenvalue(T, last);
    rotate(form, first, minus(T.get(first, first), shift), T.get(first + 1, first));
    for (let i = first + 2; i <= last; i++) annihilate(form, i, i - 2);
  }
  return form;
}

/** Moves the eigenvalues that `isFirst` picks to the top, in place, and gives their number. */
export function reorder(form: Schur, isFirst: (eigenvalue: Complex) => boolean): number {
  const { T } = form;
  let count = 0;
  for (let k = 0; k < T.rows; k++) {
    if (!isFirst(T.get(k, k))) continue;
    for (let i = k - 1; i >= count; i--) {
      rotate(form, i, T.get(i, i + 1), minus(T.get(i + 1, i + 1), T.get(i, i)));
      clear(T, i + 1, i);
    }
    count++;
  }
  return count;
}

function minus(a: Complex, b: Complex): Complex {
  return { re: a.re - b.re, im: a.im - b.im };
}

function clear(T: ComplexMatrix, i: number, j: number): void {
  T.re[i * T.columns + j] = 0;
  T.im[i * T.columns + j] = 0;
}

/** Wilkinson's shift: the eigenvalue of the trailing 2 by 2 block that lies nearer its corner. */
function nearerEigenvalue(T: ComplexMatrix, last: number): Complex {
  const corner = T.get(last, last);
  const gap = minus(T.get(last - 1, last - 1), corner);
  const half = { re: gap.re / 2, im: gap.im / 2 };
  const coupling = multiply(T.get(last - 1, last), T.get(last, last - 1));
  const square = multiply(half, half);
  const [re, im] = [square.re + coupling.re, square.im + coupling.im];
  const [length, angle] = [Math.sqrt(Math.hypot(re, im)), Math.atan2(im, re) / 2];
  const root = { re: length * Math.cos(angle), im: length * Math.sin(angle) };
  const sign = root.re * half.re + root.im * half.im < 0 ? -1 : 1;
  const sum = { re: half.re + sign * root.re, im: half.im + sign * root.im };
  return modulus(sum) === 0 ? corner : minus(corner, divide(coupling, sum));
}

/** Clears T[i][j] against the entry above it. */
function annihilate(form: Schur, i: number, j: number): void {
  rotate(form, i - 1, form.T.get(i - 1, j), form.T.get(i, j));
  clear(form.T, i, j);
}

/** The similarity, in coordinates i and i + 1, by the rotation that takes [a; b] to [r; 0]. */
function rotate({ T, U }: Schur, i: number, a: Complex, b: Complex): void {
  const [sizeA, sizeB, n] = [modulus(a), modulus(b), T.rows];
  if (sizeB === 0) return;
  const length = Math.hypot(sizeA, sizeB);
  const phase = sizeA === 0 ? { re: 1, im: 0 } : { re: a.re / sizeA, im: a.im / sizeA };
  const s = multiply(phase, { re: b.re / length, im: -b.im / length });
  const c = sizeA / length;
  mix(T, i * n, n, 1, c, s.re, s.im);
  mix(T, i, 1, n, c, s.re, -s.im);
  mix(U, i, 1, n, c, s.re, -s.im);
}

/** Rotates the line of entries that starts at `first` with the line `apart` further on. */
function mix(
  M: ComplexMatrix,
  first: number,
  apart: number,
  stride: number,
  c: number,
  sr: number,
  si: number,
): void {
  const { re, im } = M;
  for (let left = M.rows, x = first, y = first + apart; left > 0; left--, x += stride, y += stride) {
    const xr = re[x];
    const xi = im[x];
    const yr = re[y];
    const yi = im[y];
    re[x] = c * xr + sr * yr - si * yi;
    im[x] = c * xi + sr * yi + si * yr;
    re[y] = c * yr - sr * xr - si * xi;
    im[y] = c * yi - sr * xi + si * xr;
  }
}
