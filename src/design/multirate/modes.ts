import { Matrix } from "ml-matrix";
import { balance } from "../../numerics/balance.js";
import { svd } from "../../numerics/decompose.js";
import { above, eye, frobenius, realForm, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import type { Rows } from "../../numerics/matrix.js";

/** A real pole with its vector, or the upper pole of a pair with the real and imaginary part of its vector. */
export interface Mode {
  readonly pole: Complex;
  readonly parts: Rows;
}

/** Eigenvalues this close, beside the matrix, are one repeated; a vector must fit its eigenvalue as well. */
const SAME_EIGENVALUE = 1e-12;

export function halves(vector: readonly number[], count: number): number[][] {
  const length = vector.length / count;
  return count === 1 ? [[...vector]] : [vector.slice(0, length), vector.slice(length)];
}

/** The real directions that a mode's complex multiples span, each with its parts end to end. */
export function multiplesOf({ parts }: Mode): number[][] {
  const [re, im] = parts;
  return im ? [parts.flat(), [...im.map((each) => -each), ...re]] : [[...re]];
}

/** The modes of A with vectors of unit length, or undefined if it has too few eigenvectors. */
export function modesOf(A: Matrix): Mode[] | undefined {
  const { matrix, scales } = balance(A);
  const [n, size] = [A.rows, frobenius(matrix) || 1];
  const tolerance = SAME_EIGENVALUE * size * n;
  const poles = eigenvalues(matrix).map(({ re, im }) => ({ re, im: Math.abs(im) <= tolerance ? 0 : im }));
  const modes: Mode[] = [];
  for (const pole of poles.filter(({ im }) => im >= 0)) {
    const shifted = sub(matrix, eye(n, pole.re));
    const pencil = pole.im === 0 ? shifted : realForm(shifted, eye(n, -pole.im));
    const taken = modes
      .filter((mode) => mode.parts.length * n === pencil.rows)
      .filter((mode) => Math.hypot(mode.pole.re - pole.re, mode.pole.im - pole.im) <= tolerance)
      .map((mode) => new Matrix(multiplesOf(mode)).mul(size));
    const { values, V } = svd(above(pencil, ...taken));
    if (values[values.length - 1] > tolerance) return undefined;
    modes.push({ pole, parts: halves(V.getColumn(V.columns - 1), pencil.rows / n) });
  }
  return modes.map(({ pole, parts }) => {
    const own = parts.map((each) => each.map((entry, i) => entry * scales[i]));
    const length = Math.hypot(...own.flat());
    return { pole, parts: own.map((each) => each.map((entry) => entry / length)) };
  });
}
