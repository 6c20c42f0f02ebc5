import { LuDecomposition, Matrix } from "ml-matrix";
import { balance } from "../numerics/balance.js";
import { eigenvalues } from "../numerics/eigenvalues.js";
import { range, toMatrix } from "../numerics/matrix.js";
import type { StateSpace } from "./model.js";

interface Triple {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
}

/** How small a new Krylov direction must be to count as rounding, from the boldest guess down. */
const RANK_TOLERANCES = [1e-8, 1e-10, 1e-12, 1e-14];

/** A reduction stands only if it moves no entry of the response by more than this share of its peak. */
const RESPONSE_TOLERANCE = 1e-10;

/** Drops modes that no input reaches or no output shows. In doubt, the model stays as it is. */
export function withoutHiddenModes(model: StateSpace): StateSpace {
  const n = model.A.length;
  if (n === 0) return model;
  const { matrix: A, scales } = balance(toMatrix(model.A));
  const B = toMatrix(model.B).divColumnVector([...scales]);
  const C = toMatrix(model.C).mulRowVector([...scales]);
  for (const tolerance of RANK_TOLERANCES) {
    const reduced = dual(reachablePart(dual(reachablePart({ A, B, C }, tolerance)), tolerance));
    if (reduced.A.rows === n) break;
    if (reduced.A.rows > 0 && respondAlike({ A, B, C }, reduced)) {
      return { A: reduced.A.to2DArray(), B: reduced.B.to2DArray(), C: reduced.C.to2DArray(), D: model.D };
    }
  }
  return model;
}

function dual({ A, B, C }: Triple): Triple {
  return { A: A.transpose(), B: C.transpose(), C: B.transpose() };
}

/** Projects on the span of B, A B, ..., built by Arnoldi's method with a second orthogonalisation. */
function reachablePart(system: Triple, tolerance: number): Triple {
  const { A, B, C } = system;
  if (A.rows === 0) return system;
  const basis: Matrix[] = [];
  const magnitudes = A.clone().abs();
  const queue = range(B.columns).map((j) => ({
    vector: B.getColumnVector(j),
    size: B.getColumnVector(j).norm(),
  }));
  for (const { vector, size } of queue) {
    for (const known of [...basis, ...basis]) vector.sub(Matrix.mul(known, known.dot(vector)));
    if (basis.length === A.rows || vector.norm() <= tolerance * size) continue;
    basis.push(vector.div(vector.norm()));
    queue.push({ vector: A.mmul(vector), size: magnitudes.mmul(vector.clone().abs()).norm() });
  }
  if (basis.length === A.rows) return system;
  const rows = toMatrix(
    basis.map((vector) => vector.to1DArray()),
    A.rows,
  );
  const columns = rows.transpose();
  return { A: rows.mmul(A).mmul(columns), B: rows.mmul(B), C: C.mmul(columns) };
}

/** Compares on the real axis beyond each pole's modulus, so that every time scale is seen. */
function respondAlike(full: Triple, reduced: Triple): boolean {
  const moduli = eigenvalues(full.A).map(({ re, im }) => Math.hypot(re, im));
  const clearance = (point: number): number =>
    moduli.reduce((least, modulus) => Math.min(least, Math.abs(point - modulus) / point), 1);
  const points = [...new Set([1, ...moduli])]
    .filter((modulus) => modulus > 0)
    .map((modulus) => [1.3, 1.7, 2.3].map((factor) => factor * modulus))
    .map((candidates) => candidates.reduce((a, b) => (clearance(a) >= clearance(b) ? a : b)));
  const wanted = points.map((point) => responseAt(full, point));
  const got = points.map((point) => responseAt(reduced, point));
  const overall = Math.max(...wanted.flat().map(Math.abs));
  return wanted[0].every((_, entry) => {
    const peak = Math.max(...wanted.map((response) => Math.abs(response[entry]))) || overall;
    return wanted.every(
      (response, k) => Math.abs(response[entry] - got[k][entry]) <= RESPONSE_TOLERANCE * peak,
    );
  });
}

function responseAt({ A, B, C }: Triple, point: number): number[] {
  const factors = new LuDecomposition(Matrix.eye(A.rows, A.rows, point).sub(A));
  if (factors.isSingular()) return new Array<number>(C.rows * B.columns).fill(Number.NaN);
  return C.mmul(factors.solve(B)).to1DArray();
}
