import { Matrix } from "ml-matrix";
import type { Random } from "../../numerics/random.js";
import type { Layout } from "./realization.js";

/**
 * A well-conditioned change of state coordinates. Searches try millions, so matrices here are plain
 * lists, row after row.
 */
export interface Move {
  readonly order: number;
  readonly T: readonly number[];
  readonly inverse: readonly number[];
}

export function zeroList(length: number): number[] {
  const list: number[] = [];
  for (let i = 0; i < length; i++) list.push(0);
  return list;
}

/** I + factor E. */
export function nearIdentity(m: number, E: readonly number[], factor = 1): number[] {
  return E.map((entry, at) => factor * entry + (at % (m + 1) === 0 ? 1 : 0));
}

export function noMove(order: number): Move {
  const T = nearIdentity(order, zeroList(order * order));
  return { order, T, inverse: T };
}

export function product(m: number, A: readonly number[], B: readonly number[]): number[] {
  const result: number[] = [];
  for (let i = 0; i < m; i++) {
    for (let j = 0; j < m; j++) {
      let sum = 0;
      for (let k = 0; k < m; k++) sum += A[i * m + k] * B[k * m + j];
      result.push(sum);
    }
  }
  return result;
}

export function flipped(m: number, A: readonly number[]): number[] {
  return A.map((_, at) => A[(at % m) * m + Math.floor(at / m)]);
}

/** The inverse of a singular T is not finite, and nor is any cost that follows from it. */
export function moveBy(m: number, T: readonly number[]): Move {
  const [A, inverse] = [[...T], nearIdentity(m, zeroList(m * m))];
  for (let k = 0; k < m; k++) {
    let pivot = k;
    for (let i = k + 1; i < m; i++) if (Math.abs(A[i * m + k]) > Math.abs(A[pivot * m + k])) pivot = i;
    const factor = 1 / A[pivot * m + k];
    for (const rows of [A, inverse]) {
      for (let j = 0; j < m; j++) {
        const entry = rows[pivot * m + j];
        rows[pivot * m + j] = rows[k * m + j];
        rows[k * m + j] = entry * factor;
      }
    }
    for (let i = 0; i < m; i++) {
      const share = i === k ? 0 : A[i * m + k];
      for (let j = 0; share !== 0 && j < m; j++) {
        A[i * m + j] -= share * A[k * m + j];
        inverse[i * m + j] -= share * inverse[k * m + j];
      }
    }
  }
  return { order: m, T, inverse };
}

export function reversed({ order, T, inverse }: Move): Move {
  return { order, T: inverse, inverse: T };
}

export function followedBy(first: Move, second: Move): Move {
  const m = first.order;
  return { order: m, T: product(m, first.T, second.T), inverse: product(m, second.inverse, first.inverse) };
}

/** Cayley's rotation (I - K)^-1 (I + K), for a skew K. */
export function rotationBy(m: number, K: readonly number[]): Move {
  const T = product(m, moveBy(m, nearIdentity(m, K, -1)).inverse, nearIdentity(m, K));
  return { order: m, T, inverse: flipped(m, T) };
}

/** With the default size, the rotation may turn any way. */
export function randomRotation(m: number, random: Random, size = 1): Move {
  const K = zeroList(m * m).map(() => size * random.normal());
  const transpose = flipped(m, K);
  return rotationBy(
    m,
    K.map((entry, at) => (entry - transpose[at]) / 2),
  );
}

export function matrixOfMove({ order, T }: Move): Matrix {
  return Matrix.from1DArray(order, order, T);
}

function mixed(
  layout: Layout,
  X: readonly number[],
  left: readonly number[],
  right: readonly number[],
): number[] {
  const { outputs: p, measured: q, order: m, width } = layout;
  const half = X.slice();
  for (let i = 0; i < m; i++) {
    for (let j = 0; j < width; j++) {
      let sum = 0;
      for (let k = 0; k < m; k++) sum += left[i * m + k] * X[(p + k) * width + j];
      half[(p + i) * width + j] = sum;
    }
  }
  const whole = half.slice();
  for (let i = 0; i < p + m; i++) {
    for (let j = 0; j < m; j++) {
      let sum = 0;
      for (let k = 0; k < m; k++) sum += half[i * width + q + k] * right[k * m + j];
      whole[i * width + q + j] = sum;
    }
  }
  return whole;
}

export function movedCoefficients(layout: Layout, X: readonly number[], { T, inverse }: Move): number[] {
  return mixed(layout, X, inverse, T);
}

/** Derivatives with respect to the coefficients follow a move without a new eigenproblem. */
export function movedDerivatives(
  layout: Layout,
  all: readonly (readonly number[])[],
  move: Move,
): number[][] {
  const [left, right] = [flipped(move.order, move.T), flipped(move.order, move.inverse)];
  return all.map((S) => mixed(layout, S, left, right));
}

/**
 * Adds `factor` times the derivative, with respect to E, of the sum of S times X when X alone moves by
 * I + E. If S alone moves, as derivatives do, the derivative is the opposite.
 */
export function addSlope(
  slope: number[],
  { outputs: p, measured: q, order: m, width }: Layout,
  X: readonly number[],
  S: readonly number[],
  factor: number,
): void {
  for (let a = 0; a < m; a++) {
    for (let b = 0; b < m; b++) {
      let sum = 0;
      for (let i = 0; i < p + m; i++) sum += X[i * width + q + a] * S[i * width + q + b];
      for (let j = 0; j < width; j++) sum -= S[(p + a) * width + j] * X[(p + b) * width + j];
      slope[a * m + b] += factor * sum;
    }
  }
}

export function sumOfSquares(values: readonly number[]): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i] * values[i];
  return sum;
}
