import { Matrix } from "ml-matrix";
import { above, beside, inverse, mul, scale } from "./dense.js";
import { isFiniteMatrix } from "./matrix.js";

/** Splits a double into halves whose products are exact. */
const SPLITTER = 2 ** 27 + 1;

const MOST_REFINEMENTS = 30;

/** A correction below this share of the solution is rounding. */
const SETTLED = 4 * Number.EPSILON;

function upperHalf(x: number): number {
  const stretched = SPLITTER * x;
  return stretched - (stretched - x);
}

/** A B, as if summed in twice the precision and then rounded. */
export function compensatedProduct(A: Matrix, B: Matrix): Matrix {
  const product = new Matrix(A.rows, B.columns);
  return product.apply((i, j) => {
    let [sum, lost] = [0, 0];
    for (let k = 0; k < A.columns; k++) {
      const [a, b] = [A.get(i, k), B.get(k, j)];
      const [highA, highB, term] = [upperHalf(a), upperHalf(b), a * b];
      const [lowA, lowB, next] = [a - highA, b - highB, sum + term];
      const taken = next - sum;
      lost += lowA * lowB - (term - highA * highB - lowA * highB - highA * lowB);
      lost += sum - (next - taken) + (term - taken);
      sum = next;
    }
    product.set(i, j, sum + lost);
  });
}

/** T^-1 A B, right to rounding even for an ill-conditioned T. Undefined if T is singular to rounding. */
export function solveProduct(T: Matrix, A: Matrix, B: Matrix): Matrix | undefined {
  const rough = inverse(T);
  if (!rough) return undefined;
  const X = mul(rough, compensatedProduct(A, B));
  if (X.isEmpty()) return X;
  const both = beside(A, scale(T, -1));
  for (let count = 0; count < MOST_REFINEMENTS && isFiniteMatrix(X); count++) {
    const correction = mul(rough, compensatedProduct(both, above(B, X)));
    X.add(correction);
    if (correction.abs().max() <= SETTLED * X.clone().abs().max()) return X;
  }
  return undefined;
}
