import type { Matrix } from "ml-matrix";
import { DesignError } from "../errors.js";
import { balance } from "./balance.js";
import { ComplexMatrix, describeComplex, divide, modulus, multiply } from "./complex-matrix.js";
import { add, frobenius, mul, sub, symmetrised } from "./dense.js";
import { type Schur, schur } from "./schur.js";

export type Domain = "continuous" | "discrete";

/** A pair of eigenvalues this close to making the equation singular leaves it under three digits. */
const SINGULAR = 1e-13;

/** The residual that a solution may leave, beside the terms of its equation. */
const RESIDUAL_TOLERANCE = 1e-10;

/** X with A X + X B' + Q = 0, or if discrete A X B' - X + Q = 0, by the method of Bartels and Stewart. */
export function solveSylvester(A: Matrix, B: Matrix, Q: Matrix, domain: Domain): Matrix {
  if (Q.isEmpty()) return Q.clone();
  const left = balance(A);
  const right = A === B ? left : balance(B);
  const first = schur(left.matrix);
  const second = A === B ? first : schur(right.matrix);
  const [a, b] = [left.matrix, right.matrix.transpose()];
  const q = Q.clone()
    .divColumnVector([...left.scales])
    .divRowVector([...right.scales]);
  const residualOf = (X: Matrix): Matrix =>
    domain === "discrete" ? sub(mul(a, X, b), X).add(q) : add(mul(a, X), mul(X, b), q);

  const X = substitute(first, second, q, domain);
  // One correction restores the small entries, which the unitary transformations blur.
  X.add(substitute(first, second, residualOf(X), domain));
  const gain = domain === "discrete" ? frobenius(a) * frobenius(b) + 1 : frobenius(a) + frobenius(b);
  if (!(frobenius(residualOf(X)) <= RESIDUAL_TOLERANCE * (gain * frobenius(X) + frobenius(q)))) {
    throw new DesignError("the solution of the matrix equation fails its residual check. Rescale the model.");
  }
  return X.mulColumnVector([...left.scales]).mulRowVector([...right.scales]);
}

/** X with A X + X A' + Q = 0, or if discrete A X A' - X + Q = 0, for a symmetric Q. A need not be stable. */
export function solveLyapunov(A: Matrix, Q: Matrix, domain: Domain): Matrix {
  return symmetrised(solveSylvester(A, A, Q, domain));
}

/** In Schur coordinates each entry follows from those below it and to its right. */
function substitute(first: Schur, second: Schur, Q: Matrix, domain: Domain): Matrix {
  const [S, T] = [first.T, second.T];
  const [n, m] = [S.rows, T.rows];
  const isDiscrete = domain === "discrete";
  const Y = first.U.adjoint().times(ComplexMatrix.from(Q)).times(second.U);
  // The finished rows of Y T* if discrete, and else of Y itself: what S multiplies.
  const done = isDiscrete ? new ComplexMatrix(n, m) : Y;
  for (let i = n - 1; i >= 0; i--) {
    for (let k = i + 1; k < n; k++) Y.addToRow(i, S.re[i * n + k], S.im[i * n + k], done, k);
    const s = S.get(i, i);
    for (let j = m - 1; j >= 0; j--) {
      const later = { re: 0, im: 0 };
      for (let k = j + 1; k < m; k++) {
        later.re += Y.re[i * m + k] * T.re[j * m + k] + Y.im[i * m + k] * T.im[j * m + k];
        later.im += Y.im[i * m + k] * T.re[j * m + k] - Y.re[i * m + k] * T.im[j * m + k];
      }
      const t = { re: T.re[j * m + j], im: -T.im[j * m + j] };
      const both = multiply(s, t);
      const pivot = isDiscrete ? { re: both.re - 1, im: both.im } : { re: s.re + t.re, im: s.im + t.im };
      if (modulus(pivot) <= SINGULAR * (isDiscrete ? 1 : modulus(s) + modulus(t))) {
        throw new DesignError(
          `the matrix equation has no unique solution: the eigenvalues ${describeComplex(s)} and ${describeComplex(t)} ` +
            `${isDiscrete ? "multiply to 1" : "add up to 0"}. Move or remove those modes.`,
        );
      }
      const known = isDiscrete ? multiply(s, later) : later;
      const y = divide({ re: -Y.re[i * m + j] - known.re, im: -Y.im[i * m + j] - known.im }, pivot);
      Y.re[i * m + j] = y.re;
      Y.im[i * m + j] = y.im;
      if (!isDiscrete) continue;
      const own = multiply(y, t);
      done.re[i * m + j] = later.re + own.re;
      done.im[i * m + j] = later.im + own.im;
    }
  }
  return first.U.times(Y).times(second.U.adjoint()).real();
}
