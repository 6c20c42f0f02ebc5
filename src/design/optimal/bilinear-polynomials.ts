import type { Complex } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import { type Polynomial, product, times } from "../../numerics/polynomial.js";
import { dot } from "../../numerics/small-matrices.js";

/*
 * Polynomials in w = (z - 1) / (z + 1). Fast sampling crowds the roots in z around 1, where coefficients
 * cannot hold them; in w it only scales them. Leading zeros count: the length is the formal degree plus one.
 */

export function plus(p: Polynomial, q: Polynomial, factor = 1): number[] {
  return p.map((coefficient, i) => coefficient + factor * q[i]);
}

export function power(p: Polynomial, exponent: number): Polynomial {
  return product(range(exponent).map(() => p));
}

/** p(top / bottom) times bottom to the formal degree of p. */
export function substituted(p: Polynomial, top: Polynomial, bottom: Polynomial): Polynomial {
  return p
    .map((coefficient, i) => product([[coefficient], power(top, p.length - 1 - i), power(bottom, i)]))
    .reduce((total, term) => plus(total, term));
}

/** With the given roots in z, among which the complex ones come in pairs. */
export function withPoles(poles: readonly Complex[]): Polynomial {
  const factors: Polynomial[] = [];
  for (const { re, im } of poles) {
    if (im === 0) factors.push([1 + re, 1 - re]);
    else if (im > 0)
      factors.push([(1 + re) ** 2 + im ** 2, 2 * ((1 - re) * (1 + re) - im ** 2), (1 - re) ** 2 + im ** 2]);
  }
  return factors.reduce(times, [1]);
}

/** For a divisor that leaves only rounding as remainder. */
export function quotient(p: Polynomial, divisor: Polynomial): Polynomial {
  const rest = [...p];
  return range(p.length - divisor.length + 1).map((i) => {
    const factor = rest[i] / divisor[0];
    for (const [j, coefficient] of divisor.entries()) rest[i + j] -= factor * coefficient;
    return factor;
  });
}

/**
 * Gives each numerator of the same formal degree coordinates whose inner products are those of the pulse
 * responses of numerator / denominator, summed over all time. The rows of Routh's table are an orthogonal
 * basis, so the work does not depend on how slowly they decay. Undefined unless the denominator is stable.
 */
export function seriesCoordinates(
  denominator: Polynomial,
): ((numerator: Polynomial) => number[]) | undefined {
  // The factor w + 1 turns the integral along the imaginary axis into that around the unit circle.
  const table = times(denominator, [1, 1]);
  const size = denominator.length;
  const rows: number[][] = [];
  const weights: number[] = [];
  for (let k = 0; k < size; k++) {
    const ratio = table[k] / table[k + 1];
    if (!(ratio > 0 && Number.isFinite(ratio))) return undefined;
    rows.push(table.slice(k + 1));
    weights.push(1 / Math.sqrt(ratio));
    for (let i = k + 2; i < size; i += 2) table[i] -= ratio * table[i + 1];
  }
  return (numerator) => {
    const rest = numerator.slice();
    for (let k = 0; k < size; k++) {
      const row = rows[k];
      const share = rest[k] / row[0];
      for (let i = 2; i < row.length; i += 2) rest[k + i] -= share * row[i];
      rest[k] = share * weights[k];
    }
    return rest;
  };
}

/**
 * The x that minimises `cost`, the squared length of base + the sum of x[i] columns[i]. It overwrites its
 * arguments. This is modified Gram-Schmidt on plain arrays, because a search calls it many thousand times.
 */
export function leastSquares(columns: number[][], base: number[]): { x: number[]; cost: number } {
  const all = [...columns, base];
  const shares = columns.map((column, k) => {
    const size = dot(column, column);
    return all.map((later, j) => {
      const share = j > k && size > 0 ? dot(column, later) / size : 0;
      for (let i = 0; share !== 0 && i < later.length; i++) later[i] -= share * column[i];
      return share;
    });
  });
  const x = [...columns.map(() => 0), 1];
  for (let k = columns.length - 1; k >= 0; k--) x[k] = -dot(shares[k], x);
  return { x: x.slice(0, -1), cost: dot(base, base) };
}
