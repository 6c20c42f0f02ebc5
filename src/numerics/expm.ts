import { Matrix } from "ml-matrix";
import { balance, unbalance } from "./balance.js";
import { mul } from "./dense.js";
import { longestShortestPath } from "./graph.js";
import { norm1, range } from "./matrix.js";

/**
 * exp(A t), with its diagonal minus one kept apart. A slow mode beside a fast one is 1 + tiny after
 * scaling, and plain squaring would magnify the rounding of that sum by the stiffness ratio.
 */
export interface Exponential {
  readonly matrix: Matrix;
  readonly diagonalMinusOne: readonly number[];
}

/** With the norm scaled below 1/2, the first term left out of the series is below 1e-19 of the first. */
const SERIES_NORM = 0.5;
const SERIES_BLOCK = 4;
const SERIES_DEGREE = SERIES_BLOCK * SERIES_BLOCK;

/** Within this distance of one, a diagonal entry is better known by that distance. */
const NEAR_ONE = 0.5;

/**
 * Balancing, scaling, a Taylor series and squaring. Unlike a Padé quotient the series needs no
 * pivoting, so an entry that is zero by structure comes out as exactly zero.
 */
export function exponential(A: Matrix, time: number): Exponential {
  const { matrix, scales } = balance(A);
  const excess = Math.log2(norm1(matrix)) + Math.log2(Math.abs(time) / SERIES_NORM);
  const squarings = Math.max(0, Math.ceil(excess), squaringsForChain(matrix));
  const increment = seriesMinusIdentity(matrix.mul(time * 2 ** -squarings));
  let result: Exponential = {
    diagonalMinusOne: increment.diag(),
    matrix: increment.add(Matrix.eye(A.rows)),
  };
  for (let count = 0; count < squarings; count++) result = squared(result);
  return { ...result, matrix: unbalance(result.matrix, scales) };
}

/** The series reaches this far along a chain of states with all its digits. */
const SHORT_CHAIN = 7;

/** The far end of a long chain gets its first term late in the series, so the time is split further. */
function squaringsForChain(A: Matrix): number {
  if (A.rows <= SHORT_CHAIN + 1) return 0;
  const links = range(A.rows).map((i) => range(A.rows).filter((j) => A.get(i, j) !== 0));
  const length = longestShortestPath(links);
  return length > SHORT_CHAIN ? Math.ceil(Math.log2(length)) : 0;
}

export function expm(A: Matrix, time = 1): Matrix {
  return exponential(A, time).matrix;
}

/** X + X^2/2! + ..., by Horner's rule in X^4, which takes six products. */
function seriesMinusIdentity(X: Matrix): Matrix {
  const powers = [X];
  while (powers.length < SERIES_BLOCK) powers.push(mul(powers[powers.length - 1], X));
  const factorials = [1];
  for (let k = 1; k <= SERIES_DEGREE; k++) factorials.push(k * factorials[k - 1]);

  let sum = Matrix.zeros(X.rows, X.rows);
  for (let base = SERIES_DEGREE - SERIES_BLOCK; base >= 0; base -= SERIES_BLOCK) {
    for (let k = SERIES_BLOCK; k > 0; k--) addQuotient(sum, powers[k - 1], factorials[base + k]);
    if (base > 0) sum = mul(sum, powers[SERIES_BLOCK - 1]);
  }
  return sum;
}

function addQuotient(sum: Matrix, term: Matrix, divisor: number): void {
  for (let i = 0; i < sum.rows; i++)
    for (let j = 0; j < sum.columns; j++) sum.set(i, j, sum.get(i, j) + term.get(i, j) / divisor);
}

/** The exponential over twice the time. */
export function squared({ matrix, diagonalMinusOne }: Exponential): Exponential {
  const square = mul(matrix, matrix);
  const distances = diagonalMinusOne.map((distance, i) => {
    let coupling = 0;
    for (let k = 0; k < matrix.rows; k++) if (k !== i) coupling += matrix.get(i, k) * matrix.get(k, i);
    const doubled = distance * (2 + distance) + coupling;
    if (!(Math.abs(doubled) < NEAR_ONE)) return square.get(i, i) - 1;
    square.set(i, i, 1 + doubled);
    return doubled;
  });
  return { matrix: square, diagonalMinusOne: distances };
}
