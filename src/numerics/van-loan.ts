import { Matrix } from "ml-matrix";
import { balance } from "./balance.js";
import { expm, exponential, squared } from "./expm.js";
import { norm1, range } from "./matrix.js";

/**
 * The integral over [0, T] of exp(A (T - s)) B exp(F s) ds: the state that the input exp(F s) leaves
 * in x' = A x + B u. It is a corner of exp([A B; 0 F] T). F = 0 gives the zero-order hold.
 */
export function convolutionIntegral(A: Matrix, B: Matrix, F: Matrix, T: number): Matrix {
  const [n, m] = [A.rows, F.rows];
  const joint = Matrix.zeros(n + m, n + m);
  joint.setSubMatrix(A, 0, 0).setSubMatrix(B, 0, n).setSubMatrix(F, n, n);
  return expm(joint, T).selection(range(n), range(m, n));
}

/**
 * The integral over [0, T] of exp(A' s) Q exp(A s) ds. Van Loan's block matrix holds -A', whose
 * exponential overflows for a stiff A, so it serves a short time only, which is then doubled.
 */
export function gramianIntegral(A: Matrix, Q: Matrix, T: number): Matrix {
  const { matrix, scales } = balance(A);
  const weight = Q.clone()
    .mulRowVector([...scales])
    .mulColumnVector([...scales]);
  const doublings = Math.max(0, Math.ceil(Math.log2(norm1(matrix) * T)));
  const short = T * 2 ** -doublings;

  let flow = exponential(matrix, short);
  let gramian = flow.matrix
    .transpose()
    .mmul(convolutionIntegral(matrix.transpose().neg(), weight, matrix, short));
  for (let count = 0; count < doublings; count++) {
    gramian = gramian.add(flow.matrix.transpose().mmul(gramian).mmul(flow.matrix));
    flow = squared(flow);
  }
  return gramian.divRowVector([...scales]).divColumnVector([...scales]);
}
