import type { Rows } from "./matrix.js";

// A search evaluates tiny products many thousands of times, where ml-matrix spends its time allocating.

export function dot(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** Adds factor times `source` to `target`, in place. */
export function addScaled(target: number[], factor: number, source: readonly number[]): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
}

export function filled(length: number): number[] {
  const row: number[] = [];
  for (let i = 0; i < length; i++) row.push(0);
  return row;
}

/** A B, plus `start` if it is given. */
export function times(A: Rows, B: Rows, start?: Rows): number[][] {
  return A.map((row, i) => {
    const sum = start ? start[i].slice() : filled(B[0].length);
    for (let k = 0; k < row.length; k++) if (row[k] !== 0) addScaled(sum, row[k], B[k]);
    return sum;
  });
}

export function magnitudes(A: Rows): number[][] {
  return A.map((row) => {
    const sizes = row.slice();
    for (let j = 0; j < sizes.length; j++) sizes[j] = Math.abs(sizes[j]);
    return sizes;
  });
}

export function flipped(A: Rows): number[][] {
  return A[0].map((_, j) => {
    const column: number[] = [];
    for (const row of A) column.push(row[j]);
    return column;
  });
}

export function fromIdentity(A: Rows): number[][] {
  return A.map((row, i) => {
    const rest = filled(row.length);
    addScaled(rest, -1, row);
    rest[i] += 1;
    return rest;
  });
}

/** A row with less than this share left, after taking out those before it, depends on them. */
const DEPENDENT = 1e-12;

/**
 * The X of least norm with A X = B, or undefined if the rows of A are dependent. The operations that make
 * those rows orthonormal, by Gram and Schmidt, are done to B as well.
 */
export function solveWide(A: Rows, B: Rows): number[][] | undefined {
  const [basis, right]: number[][][] = [[], []];
  for (let i = 0; i < A.length; i++) {
    const [row, side] = [A[i].slice(), B[i].slice()];
    const size = Math.sqrt(dot(row, row));
    for (let pass = 0; pass < 2; pass++) {
      for (let k = 0; k < i; k++) {
        const share = -dot(row, basis[k]);
        addScaled(row, share, basis[k]);
        addScaled(side, share, right[k]);
      }
    }
    const left = Math.sqrt(dot(row, row));
    if (!(left > DEPENDENT * size)) return undefined;
    for (let j = 0; j < row.length; j++) row[j] /= left;
    for (let j = 0; j < side.length; j++) side[j] /= left;
    basis.push(row);
    right.push(side);
  }
  return times(flipped(basis), right);
}
