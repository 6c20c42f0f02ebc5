import { LuDecomposition, Matrix } from "ml-matrix";
import { DenseOperator } from "./dense-operator.js";
import { isFiniteMatrix, range } from "./matrix.js";

/** The product, from the left. Like all that follows, it leaves its arguments alone and takes empty matrices. */
export function mul(first: Matrix, ...others: Matrix[]): Matrix {
  return others.reduce((product, factor) => DenseOperator.product(product, factor), first);
}

export function add(first: Matrix, ...others: Matrix[]): Matrix {
  return others.reduce((total, term) => total.add(term), first.clone());
}

export function sub(first: Matrix, ...others: Matrix[]): Matrix {
  return others.reduce((total, term) => total.sub(term), first.clone());
}

export function scale(matrix: Matrix, factor: number): Matrix {
  return matrix.clone().mul(factor);
}

export function eye(size: number, value = 1): Matrix {
  return Matrix.eye(size, size, value);
}

/** T' M T. */
export function congruent(M: Matrix, T: Matrix): Matrix {
  return symmetrised(mul(T.transpose(), M, T));
}

export function symmetrised(matrix: Matrix): Matrix {
  return matrix.transpose().add(matrix).mul(0.5);
}

/** The sum of the products of matching entries, which is trace(A' B). */
export function inner(A: Matrix, B: Matrix): number {
  let sum = 0;
  for (let i = 0; i < A.rows; i++) for (let j = 0; j < A.columns; j++) sum += A.get(i, j) * B.get(i, j);
  return sum;
}

export function frobenius(matrix: Matrix): number {
  return Math.sqrt(inner(matrix, matrix));
}

/** `height` rows from `top`, and `width` columns from `left`. */
export function part(
  matrix: Matrix,
  top: number,
  height: number,
  left = 0,
  width = matrix.columns - left,
): Matrix {
  return matrix.selection(range(height, top), range(width, left));
}

export function columnsOf(matrix: Matrix, columns: readonly number[]): Matrix {
  return matrix.selection(range(matrix.rows), columns);
}

export function rowsOf(matrix: Matrix, rows: readonly number[]): Matrix {
  return matrix.selection(rows, range(matrix.columns));
}

/** A matrix of blocks. A 0 is a block of zeros, sized by the others in its row and column. */
export function blockMatrix(grid: readonly (readonly (Matrix | 0)[])[]): Matrix {
  const heights = grid.map((row) => row.find((block) => block !== 0)?.rows ?? 0);
  const widths = (grid[0] ?? []).map(
    (_, j) => grid.map((row) => row[j]).find((block) => block !== 0)?.columns ?? 0,
  );
  const total = (sizes: readonly number[]): number => sizes.reduce((a, b) => a + b, 0);
  const result = new Matrix(total(heights), total(widths));
  let top = 0;
  for (const [i, row] of grid.entries()) {
    let left = 0;
    for (const [j, block] of row.entries()) {
      if (block !== 0) {
        if (block.rows !== heights[i] || block.columns !== widths[j])
          throw new RangeError("blocks do not fit");
        result.setSubMatrix(block, top, left);
      }
      left += widths[j];
    }
    top += heights[i];
  }
  return result;
}

export function beside(...blocks: Matrix[]): Matrix {
  return blockMatrix([blocks]);
}

export function above(...blocks: Matrix[]): Matrix {
  return blockMatrix(blocks.map((block) => [block]));
}

export function blockDiagonal(...blocks: Matrix[]): Matrix {
  return blockMatrix(blocks.map((block, i) => blocks.map((_, j) => (i === j ? block : 0))));
}

/** The real matrix that acts on [Re x; Im x] as re + j im acts on x. */
export function realForm(re: Matrix, im: Matrix): Matrix {
  return blockMatrix([
    [re, scale(im, -1)],
    [im, re],
  ]);
}

/**
 * X with A X = B, or undefined if elimination meets a zero pivot or overflows. It does not judge
 * conditioning: where that matters, check the result or use `rank`.
 */
export function solve(A: Matrix, B: Matrix): Matrix | undefined {
  if (A.rows === 0 || B.columns === 0) return new Matrix(A.columns, B.columns);
  // Evening out the rows lets partial pivoting choose well.
  const sizes = range(A.rows).map((i) => 2 ** Math.round(Math.log2(Math.max(...A.getRow(i).map(Math.abs)))));
  if (!sizes.every((size) => size > 0 && Number.isFinite(size))) return undefined;
  const factors = new LuDecomposition(A.clone().divColumnVector(sizes));
  if (factors.isSingular()) return undefined;
  const X = factors.solve(B.clone().divColumnVector(sizes));
  return isFiniteMatrix(X) ? X : undefined;
}

/** X with X A = B. */
export function solveRight(B: Matrix, A: Matrix): Matrix | undefined {
  return solve(A.transpose(), B.transpose())?.transpose();
}

export function inverse(A: Matrix): Matrix | undefined {
  return solve(A, eye(A.rows));
}

/**
 * A product whose entries are exactly zero where their terms cancel to within `tolerance`. An entry's
 * own terms are the right yardstick for badly scaled data, and the largest of all for noisy data.
 */
export function cleanProduct(left: Matrix, right: Matrix, tolerance: number, isNormwise = false): Matrix {
  const product = left.mmul(right);
  const terms = left.clone().abs().mmul(right.clone().abs());
  const largest = isNormwise && !terms.isEmpty() ? terms.max() : 0;
  return product.apply((i, j) => {
    if (Math.abs(product.get(i, j)) <= tolerance * Math.max(terms.get(i, j), largest)) product.set(i, j, 0);
  });
}
