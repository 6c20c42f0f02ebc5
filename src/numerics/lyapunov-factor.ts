import { Matrix } from "ml-matrix";
import { DesignError } from "../errors.js";
import { balance } from "./balance.js";
import { ComplexMatrix, divide, multiply } from "./complex-matrix.js";
import { semidefiniteFactor, svd } from "./decompose.js";
import { beside, eye, frobenius, sub } from "./dense.js";
import type { Complex } from "./eigenvalues.js";
import { range } from "./matrix.js";
import { schur } from "./schur.js";

/** A row of the balanced factor below this share of the whole is rounding: that state is never excited. */
const UNEXCITED = 4 * Number.EPSILON;

const plus = (a: Complex, b: Complex): Complex => ({ re: a.re + b.re, im: a.im + b.im });
const times = ({ re, im }: Complex, factor: number): Complex => ({ re: re * factor, im: im * factor });
const conjugate = ({ re, im }: Complex): Complex => ({ re, im: -im });
const ZERO: Complex = { re: 0, im: 0 };

/**
 * A wide L such that X = L L' solves X = A X A' + B B', for a stable A, by Hammarling's method. It keeps
 * twice the digits of the small directions that X itself would, and never forms a power of A.
 */
export function discreteLyapunovFactor(A: Matrix, B: Matrix): Matrix {
  const n = A.rows;
  const { matrix, scales } = balance(sub(A, eye(n)));
  const { T, U } = schur(matrix);
  const input = U.adjoint()
    .times(ComplexMatrix.from(B.clone().divColumnVector([...scales])))
    .toRows();
  const R = new ComplexMatrix(n, n);
  for (let k = n - 1; k >= 0; k--) {
    const size = Math.hypot(...input[k].flatMap(({ re, im }) => [re, im]));
    if (size === 0) continue;
    const offset = T.get(k, k);
    const pole = { re: 1 + offset.re, im: offset.im };
    const room = Math.sqrt(-2 * offset.re - offset.re ** 2 - offset.im ** 2);
    if (!(room > 0))
      throw new DesignError("the system is too near instability to have a covariance. Rescale it.");
    const direction = input[k].map((entry) => times(entry, 1 / size));
    R.re[k * n + k] = size / room;
    for (let i = k - 1; i >= 0; i--) {
      const along = input[i].reduce(
        (sum, entry, j) => plus(sum, multiply(entry, conjugate(direction[j]))),
        ZERO,
      );
      const known = range(k - i, i + 1).reduce(
        (sum, j) => plus(sum, multiply(T.get(i, j), R.get(j, k))),
        ZERO,
      );
      const own = T.get(i, i);
      const pivot = times(plus(conjugate(offset), multiply(conjugate(pole), own)), -1);
      const entry = divide(plus(multiply(conjugate(pole), known), times(along, room)), pivot);
      R.re[i * n + k] = entry.re;
      R.im[i * n + k] = entry.im;
      const image = plus(plus(known, entry), multiply(own, entry));
      const change = plus(times(image, room), times(plus(along, multiply(pole, along)), -1));
      input[i] = input[i].map((old, j) => plus(old, multiply(change, direction[j])));
    }
  }
  const complex = U.times(R);
  const factor = beside(complex.real(), complex.imaginary());
  const noise = UNEXCITED * frobenius(factor);
  return factor.mulColumnVector(
    scales.map((scale, i) => (Math.hypot(...factor.getRow(i)) > noise ? scale : 0)),
  );
}

/** A square factor with the same L L' as a wide one. Rows of very different sizes keep their digits. */
export function squareFactor(wide: Matrix): Matrix {
  const sizes = range(wide.rows).map((i) => Math.hypot(...wide.getRow(i)));
  const { V, values } = svd(
    wide
      .clone()
      .divColumnVector(sizes.map((size) => size || 1))
      .transpose(),
  );
  return V.mulRowVector(sizes.map((_, i) => values[i] ?? 0)).mulColumnVector(sizes);
}

/** A factor of a semidefinite matrix whose diagonal may span many decades. */
export function gradedFactor(M: Matrix): Matrix {
  if (M.rows === 0) return new Matrix(0, 0);
  const sizes = M.diag().map((entry) => Math.sqrt(Math.max(entry, 0)));
  const divisors = sizes.map((size) => size || 1);
  return semidefiniteFactor(M.clone().divRowVector(divisors).divColumnVector(divisors)).mulColumnVector(
    sizes,
  );
}
