import type { Matrix } from "ml-matrix";
import { range, requireFiniteMatrix, toMatrix } from "./matrix.js";

/** What elimination leaves of a diagonal entry is rounding below this share of that entry. */
const EXHAUSTED = 64 * Number.EPSILON;

/**
 * L with L L' = M and as few columns as rounding allows, for a semidefinite M. This is Cholesky's method
 * with pivoting. Each row is judged against its own diagonal entry, so units do not matter.
 */
export function gramFactor(M: Matrix): Matrix {
  const rest = requireFiniteMatrix(M).to2DArray();
  const sizes = M.diag();
  const columns: number[][] = [];
  const shareLeft = (i: number): number => rest[i][i] / sizes[i];
  for (let open = range(M.rows).filter((i) => sizes[i] > 0); open.length > 0; ) {
    const pivot = open.reduce((best, i) =>
      (shareLeft(i) - shareLeft(best) || sizes[i] - sizes[best]) > 0 ? i : best,
    );
    if (shareLeft(pivot) <= EXHAUSTED) break;
    const column = new Array<number>(M.rows).fill(0);
    for (const i of open) {
      // In a row that is all rounding, an entry can exceed the bound that its diagonal sets.
      const bound = Math.sqrt(Math.max(rest[i][i], 0) + EXHAUSTED * sizes[i]);
      column[i] = Math.max(-bound, Math.min(rest[i][pivot] / Math.sqrt(rest[pivot][pivot]), bound));
    }
    open = open.filter((i) => i !== pivot);
    for (const i of open) for (const j of open) rest[i][j] -= column[i] * column[j];
    columns.push(column);
  }
  return toMatrix(columns, M.rows).transpose();
}
