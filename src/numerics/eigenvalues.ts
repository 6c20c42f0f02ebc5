import { EigenvalueDecomposition, type Matrix } from "ml-matrix";
import { gather } from "../lists.js";
import { balance } from "./balance.js";
import { dependencyOrder } from "./graph.js";
import { range } from "./matrix.js";

export interface Complex {
  readonly re: number;
  readonly im: number;
}

/**
 * The solver of ml-matrix neither balances nor checks for NaN, so all callers come through here.
 * Each irreducible block is solved alone, which keeps the repeated poles of a cascade exact.
 */
export function eigenvalues(A: Matrix): Complex[] {
  const { matrix } = balance(A);
  const blocks = dependencyOrder(A.rows, (i) => range(A.rows).filter((j) => matrix.get(i, j) !== 0));
  return gather(blocks, (block) => {
    if (block.length === 1) return [{ re: matrix.get(block[0], block[0]), im: 0 }];
    const solved = new EigenvalueDecomposition(balance(matrix.selection(block, block)).matrix);
    const imaginary = solved.imaginaryEigenvalues;
    return solved.realEigenvalues.map((re, i) => ({ re, im: imaginary[i] }));
  });
}
