import { mappedToDoubles } from "../lists.js";
import { type Complex, eigenvalues } from "./eigenvalues.js";
import { identity, paste, range, toMatrix, zeros } from "./matrix.js";

/** Coefficients, highest power first. */
export type Polynomial = readonly number[];

/** Drops leading zeros; the zero polynomial is [0]. */
export function trimmed(p: Polynomial): Polynomial {
  const first = p.findIndex((coefficient) => coefficient !== 0);
  return first < 0 ? [0] : p.slice(first);
}

export function padded(p: Polynomial, length: number): number[] {
  const lead = length - p.length;
  return mappedToDoubles(range(length), (k) => (k < lead ? 0 : p[k - lead]));
}

export function times(p: Polynomial, q: Polynomial): number[] {
  const result = new Array<number>(p.length + q.length - 1).fill(0);
  for (let i = 0; i < p.length; i++) for (let j = 0; j < q.length; j++) result[i + j] += p[i] * q[j];
  return result;
}

export function product(factors: readonly Polynomial[]): Polynomial {
  return factors.reduce(times, [1]);
}

/** A sum this small beside its terms is their rounding error. */
const CANCELLATION = 4 * Number.EPSILON;

/** Terms that cancel to rounding give exactly zero, so that noise never poses as a leading coefficient. */
export function sum(p: Polynomial, q: Polynomial): Polynomial {
  const length = Math.max(p.length, q.length);
  const other = padded(q, length);
  return trimmed(
    mappedToDoubles(padded(p, length), (a, i) =>
      Math.abs(a + other[i]) < CANCELLATION * Math.abs(a) ? 0 : a + other[i],
    ),
  );
}

export function totalDegree(factors: readonly Polynomial[]): number {
  let degree = 0;
  for (let i = 0; i < factors.length; i++) degree += factors[i].length - 1;
  return degree;
}

export function valueAt(p: Polynomial, x: number): number {
  return p.reduce((value, coefficient) => value * x + coefficient, 0);
}

/** The eigenvalues of the companion matrix. */
export function roots(coefficients: Polynomial): Complex[] {
  const [leading, ...rest] = trimmed(coefficients);
  const n = rest.length;
  if (n === 0) return [];
  const companion = paste(zeros(n, n), identity(n - 1), 1, 0);
  companion[0] = rest.map((coefficient) => -coefficient / leading);
  return eigenvalues(toMatrix(companion));
}
