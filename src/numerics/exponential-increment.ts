import type { Matrix } from "ml-matrix";
import { exponential } from "./expm.js";

/** exp(A t) - I, which keeps its digits when t is short. */
export function increment(A: Matrix, time: number): Matrix {
  const { matrix, diagonalMinusOne } = exponential(A, time);
  for (const [i, entry] of diagonalMinusOne.entries()) matrix.set(i, i, entry);
  return matrix;
}
