import { LuDecomposition, Matrix } from "ml-matrix";
import { balanceShifted } from "../numerics/balance.js";
import { cleanProduct } from "../numerics/dense.js";
import { eigenvalues } from "../numerics/eigenvalues.js";
import { range, toMatrix } from "../numerics/matrix.js";
import type { StateSpace } from "./model.js";

interface Triple {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
}

/** A matrix product in which entries that are only rounding come out as zero. */
type Product = (left: Matrix, right: Matrix) => Matrix;

/** How far terms must cancel for their sum to count as rounding, from the most cautious guess up. */
const RANK_TOLERANCES = [1e-14, 1e-12, 1e-10, 1e-8, 1e-6];

/** A reduction stands only if it moves no entry of the response by more than this share, plus rounding. */
const RESPONSE_TOLERANCE = 1e-8;
const ROUNDING = 1e-14;

/** A pole this close to the centre may be one on it that rounding has moved. */
const SCATTER = 1e-6;

/**
 * Drops modes that no input reaches or no output shows. No one rank tolerance suits all models, so
 * several are tried, and the response decides. If none helps, this gives back `model` itself.
 * `centre` is where slow poles gather, 0 or 1; taking it out of A lets them stand apart.
 */
export function withoutHiddenModes(model: StateSpace, centre: number): StateSpace {
  const n = model.A.length;
  if (n === 0) return model;
  const { matrix: A, scales } = balanceShifted(toMatrix(model.A), centre);
  const full = {
    A,
    B: toMatrix(model.B).divColumnVector([...scales]),
    C: toMatrix(model.C).mulRowVector([...scales]),
  };
  const respondsAlike = responseTest(full, model.D.flat());
  let best = full;
  for (const isNormwise of [false, true]) {
    for (const tolerance of RANK_TOLERANCES) {
      const times: Product = (left, right) => cleanProduct(left, right, tolerance, isNormwise);
      const reachable = reachablePart(full, times);
      for (const reduced of [reachable, dual(reachablePart(dual(reachable), times))]) {
        if (reduced.A.rows < best.A.rows && respondsAlike(reduced)) best = reduced;
      }
    }
  }
  if (best === full) return model;
  const restored = best.A.add(Matrix.eye(best.A.rows, best.A.rows, centre));
  return { A: restored.to2DArray(), B: best.B.to2DArray(), C: best.C.to2DArray(), D: model.D };
}

function dual({ A, B, C }: Triple): Triple {
  return { A: A.transpose(), B: C.transpose(), C: B.transpose() };
}

/**
 * Keeps the states that span B, A B, ..., and writes the others in terms of them. Elimination, unlike
 * an orthogonal basis, does not mix a large state into a small one.
 */
function reachablePart(system: Triple, times: Product): Triple {
  const { A, B, C } = system;
  const n = A.rows;
  const columns = (vectors: readonly Matrix[]): Matrix =>
    toMatrix(
      vectors.map((each) => each.to1DArray()),
      n,
    ).transpose();
  const minus = (vector: Matrix, others: readonly Matrix[], factors: readonly number[]): Matrix =>
    times(columns([vector, ...others]), Matrix.columnVector([1, ...factors.map((factor) => -factor)]));

  const kept: number[] = [];
  // Vector k gives every state when kept state k is 1 and the other kept ones are 0.
  const basis: Matrix[] = [];
  const queue = n === 0 ? [] : range(B.columns).map((j) => B.getColumnVector(j));
  for (const candidate of queue) {
    const rest = minus(
      candidate,
      basis,
      kept.map((state) => candidate.get(state, 0)),
    );
    const [pivot] = rest.clone().abs().maxIndex();
    if (rest.get(pivot, 0) === 0) continue;
    if (kept.push(pivot) === n) return system;
    rest.div(rest.get(pivot, 0));
    for (const [k, known] of basis.entries()) basis[k] = minus(known, [rest], [known.get(pivot, 0)]);
    basis.push(rest);
    queue.push(times(A, rest));
  }
  const span = columns(basis);
  const exactly: Product = (left, right) => cleanProduct(left, right, RANK_TOLERANCES[0]);
  return {
    A: exactly(A.selection(kept, range(n)), span),
    B: B.selection(kept, range(B.columns)),
    C: exactly(C, span),
  };
}

/** Compares with `full` on the real axis, a little beyond each pole, so that every time scale is seen. */
function responseTest(full: Triple, direct: readonly number[]): (reduced: Triple) => boolean {
  const moduli = eigenvalues(full.A).map(({ re, im }) => Math.hypot(re, im));
  const clearance = (point: number): number =>
    moduli.reduce((least, modulus) => Math.min(least, Math.abs(point - modulus) / point), 1);
  const points = [...new Set([1, ...moduli.filter((modulus) => modulus > SCATTER)])]
    .map((modulus) => [1.3, 1.7, 2.3].map((factor) => factor * modulus))
    .map((candidates) => candidates.reduce((a, b) => (clearance(a) >= clearance(b) ? a : b)));
  const wanted = points.map((point) => responseAt(full, point));
  const peaks = wanted[0].map((_, entry) =>
    Math.max(Math.abs(direct[entry]), ...wanted.map((response) => Math.abs(response[entry]))),
  );
  const faintest = Math.min(...peaks.filter((peak) => peak > 0));
  const allowed = wanted.map((response) =>
    response.map((value, entry) =>
      peaks[entry] === 0
        ? RESPONSE_TOLERANCE * faintest
        : RESPONSE_TOLERANCE * Math.abs(value) + ROUNDING * peaks[entry],
    ),
  );
  return (reduced) =>
    points.every((point, k) =>
      responseAt(reduced, point).every(
        (value, entry) => Math.abs(value - wanted[k][entry]) <= allowed[k][entry],
      ),
    );
}

function responseAt({ A, B, C }: Triple, point: number): number[] {
  if (A.rows === 0) return new Array<number>(C.rows * B.columns).fill(0);
  const factors = new LuDecomposition(Matrix.eye(A.rows, A.rows, point).sub(A));
  if (factors.isSingular()) return new Array<number>(C.rows * B.columns).fill(Number.NaN);
  return C.mmul(factors.solve(B)).to1DArray();
}
