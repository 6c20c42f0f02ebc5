import { Matrix } from "ml-matrix";
import { DesignError } from "../errors.js";
import { balance } from "./balance.js";
import { ComplexMatrix } from "./complex-matrix.js";
import { add, blockMatrix, eye, frobenius, mul, part, scale, solve, sub, symmetrised } from "./dense.js";
import { type Complex, eigenvalues } from "./eigenvalues.js";
import { norm1, range } from "./matrix.js";
import { reorder, schur } from "./schur.js";
import { unstableAmong } from "./stability.js";
import { type Domain, solveLyapunov } from "./sylvester.js";

/** The cost x'Q x + 2 x'S u + u'R u of x' (or x+) = A x + B u. No weight need be definite. */
export interface RiccatiProblem {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly Q: Matrix;
  readonly R: Matrix;
  readonly S?: Matrix;
}

export interface RiccatiSolution {
  readonly X: Matrix;
  /** u = -gain x. */
  readonly gain: Matrix;
  /** Those of A - B gain, which are all stable. */
  readonly poles: Complex[];
  /** Beside the terms of the equation. */
  readonly residual: number;
}

const RESIDUAL_TOLERANCE = 1e-9;

/** Newton's method needs a few; next to the stability boundary it only halves the error each time. */
const MOST_CORRECTIONS = 60;

/**
 * The stabilising solution: a first one from the stable invariant subspace, corrected by Newton's
 * method. Throws a `DesignError` unless its residual is small and its loop is stable.
 */
export function solveRiccati(given: RiccatiProblem, domain: Domain): RiccatiSolution {
  const problem = { ...given, S: given.S ?? new Matrix(given.B.rows, given.B.columns) };
  const [boundary, inverted] = domain === "discrete" ? ["unit circle", "R + B'XB"] : ["imaginary axis", "R"];
  const failure = (): DesignError =>
    new DesignError(
      `the Riccati equation has no stabilising solution. Check that the input reaches every unstable mode, ` +
        `that the cost sees every mode on the ${boundary}, and that ${inverted} is invertible.`,
    );
  const separator = domain === "discrete" ? cayleyTransform(problem) : hamiltonian(problem);
  const start = separator && stableSubspace(separator);
  let best = start && assess(problem, start, domain);
  if (!best) throw failure();

  for (let count = 0, lastStep = Number.POSITIVE_INFINITY; count < MOST_CORRECTIONS; count++) {
    if (unstableAmong(eigenvalues(best.closed), domain).length > 0) throw failure();
    const step = solveLyapunov(best.closed.transpose(), best.defect, domain);
    const next = assess(problem, add(best.X, step), domain);
    // Once the steps stop shrinking they are rounding.
    if (!next || !(frobenius(step) < lastStep)) break;
    if (next.residual > Math.max(best.residual, Number.EPSILON) && best.residual <= RESIDUAL_TOLERANCE) break;
    [best, lastStep] = [next, frobenius(step)];
    if (lastStep <= Number.EPSILON * frobenius(best.X)) break;
  }
  const poles = eigenvalues(best.closed);
  if (unstableAmong(poles, domain).length > 0) throw failure();
  if (!(best.residual <= RESIDUAL_TOLERANCE)) {
    throw new DesignError(
      `the Riccati equation has no stabilising solution that double precision can verify: its residual stays at ${best.residual.toPrecision(1)}. ` +
        "Look for an unstable mode that the input barely reaches, and for weights or units many decades apart.",
    );
  }
  return { X: best.X, gain: best.gain, poles, residual: best.residual };
}

function hamiltonian({ A, B, Q, R, S }: Required<RiccatiProblem>): Matrix | undefined {
  const [onB, onS] = [solve(R, B.transpose()), solve(R, S.transpose())];
  if (!onB || !onS) return undefined;
  const drift = sub(A, mul(B, onS));
  return blockMatrix([
    [drift, mul(B, onB).neg()],
    [sub(mul(S, onS), Q), drift.transpose().neg()],
  ]);
}

/**
 * Maps the pencil M - z N of the optimality conditions to a matrix whose left half-plane is the inside
 * of the unit circle. Neither A nor R is inverted, so both may be singular.
 */
function cayleyTransform({ A, B, Q, R, S }: Required<RiccatiProblem>): Matrix | undefined {
  const [n, m] = [B.rows, B.columns];
  const M = blockMatrix([
    [A, 0, B],
    [scale(Q, -1), eye(n), scale(S, -1)],
    [S.transpose(), 0, R],
  ]);
  const N = blockMatrix([
    [eye(n), 0, 0],
    [0, A.transpose(), 0],
    [0, B.transpose().neg(), new Matrix(m, m)],
  ]);
  const [sum, difference] = [add(M, N), sub(M, N)];
  // One of the two magnifies poles near 1, and the other those near -1.
  return [solve(sum, difference), solve(difference, sum)]
    .flatMap((whole) => (whole ? part(whole, 0, 2 * n, 0, 2 * n) : []))
    .map((matrix) => ({ matrix, size: norm1(balance(matrix).matrix) }))
    .sort((a, b) => a.size - b.size)
    .at(0)?.matrix;
}

/** X such that [I; X] spans the invariant subspace of the left half-plane. */
function stableSubspace(H: Matrix): Matrix | undefined {
  const n = H.rows / 2;
  if (n === 0) return H;
  const ratio = Math.sqrt(frobenius(part(H, n, n, 0, n)) / frobenius(part(H, 0, n, n, n)));
  const size = ratio > 0 && Number.isFinite(ratio) ? 2 ** Math.round(Math.log2(ratio)) : 1;
  const units = range(2 * n).map((i) => (i < n ? 1 : size));
  const { matrix, scales } = balance(H.clone().divColumnVector(units).mulRowVector(units));
  const form = schur(matrix);
  if (reorder(form, ({ re }) => re < 0) !== n) return undefined;
  const [re, im] = [form.U.real(), form.U.imaginary()];
  const half = (top: number): ComplexMatrix =>
    ComplexMatrix.from(part(re, top, n, 0, n), part(im, top, n, 0, n)).adjoint();
  const X = half(0).solve(half(n))?.real().transpose();
  return X && symmetrised(X.mul(size).mulColumnVector(scales.slice(n)).divRowVector(scales.slice(0, n)));
}

interface Candidate extends Omit<RiccatiSolution, "poles"> {
  readonly closed: Matrix;
  /** What the equation leaves. */
  readonly defect: Matrix;
}

function assess(
  { A, B, Q, R, S }: Required<RiccatiProblem>,
  X: Matrix,
  domain: Domain,
): Candidate | undefined {
  const isDiscrete = domain === "discrete";
  const [XA, XB] = [mul(X, A), mul(X, B)];
  const cross = add(isDiscrete ? mul(A.transpose(), XB) : XB, S);
  const gain = solve(isDiscrete ? add(R, mul(B.transpose(), XB)) : R, cross.transpose());
  if (!gain) return undefined;
  // A'XA - X through A - I keeps its digits when sampling is fast.
  const change = sub(A, eye(A.rows));
  const drift = isDiscrete ? [mul(change.transpose(), XA), mul(X, change)] : [XA, XA.transpose()];
  const defect = symmetrised(add(mul(cross, gain).neg(), Q, ...drift));
  const size = drift.reduce(
    (total, term) => total + frobenius(term),
    frobenius(Q) + frobenius(cross) * frobenius(gain),
  );
  const floor = isDiscrete ? (Number.EPSILON * frobenius(X)) / RESIDUAL_TOLERANCE : 0;
  const residual = frobenius(defect) === 0 ? 0 : frobenius(defect) / (size + floor);
  return Number.isFinite(residual) ? { X, gain, closed: sub(A, mul(B, gain)), defect, residual } : undefined;
}
