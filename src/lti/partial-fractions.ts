import { LuDecomposition, Matrix } from "ml-matrix";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import { toMatrix } from "../numerics/matrix.js";
import { type Polynomial, product } from "../numerics/polynomial.js";
import { cascade } from "./cascade.js";
import { type Factored, factorsWithRoots } from "./factored.js";
import type { StateSpace } from "./model.js";

/** Rounding scatters a repeated root on the boundary, so roots this close to it count as on it. */
const MARGIN = 1e-3;

const NOTHING: StateSpace = { A: [], B: [], C: [[]], D: [[0]] };

/** `entry` as one model, and as two that add up to it: its decaying poles, and strictly properly the rest. */
export function splitByStability(
  entry: Factored,
  discrete: boolean,
): Record<"whole" | "stable" | "unstable", StateSpace> {
  const whole = cascade(entry);
  const decays = ({ re, im }: Complex): boolean =>
    discrete ? Math.hypot(re, im) < 1 - MARGIN : re < -MARGIN * Math.hypot(re, im);
  const stable: Polynomial[] = [];
  const unstable: Polynomial[] = [];
  for (const factor of entry.gain === 0 ? [] : entry.denominator) {
    const roots = eigenvalues(toMatrix(allPole([factor]).A));
    const [inside, outside] = [roots.filter(decays), roots.filter((root) => !decays(root))];
    if (inside.length > 0) stable.push(outside.length > 0 ? withRoots(inside) : factor);
    if (outside.length > 0) unstable.push(inside.length > 0 ? withRoots(outside) : factor);
  }
  if (unstable.length === 0) return { whole, stable: whole, unstable: NOTHING };
  return {
    whole,
    stable: { ...fractionAt(stable, unstable, entry), D: whole.D },
    unstable: fractionAt(unstable, stable, entry),
  };
}

/** A computed root whose real part is this small beside its size lies on the imaginary axis. */
const ON_AXIS = 1e-13;

function withRoots(roots: readonly Complex[]): Polynomial {
  return product(
    factorsWithRoots(roots.map(({ re, im }) => ({ re: Math.abs(re) < ON_AXIS * Math.abs(im) ? 0 : re, im }))),
  );
}

function allPole(denominator: readonly Polynomial[]): StateSpace {
  return cascade({ gain: 1, numerator: [], denominator });
}

/** If (A, B, C) realises 1/own, the partial fractions of h/own at those poles are (A, B, C h(A)). */
function fractionAt(
  own: readonly Polynomial[],
  others: readonly Polynomial[],
  { gain, numerator }: Factored,
): StateSpace {
  if (own.length === 0) return NOTHING;
  const model = allPole(own);
  const transposed = toMatrix(model.A).transpose();
  const n = transposed.rows;
  const atA = (p: Polynomial): Matrix =>
    p.reduce<Matrix>(
      (value, coefficient) => value.mmul(transposed).add(Matrix.eye(n, n, coefficient)),
      new Matrix(n, n),
    );
  let weights: Matrix = Matrix.columnVector(model.C[0].map((weight) => gain * weight));
  for (const factor of numerator) weights = atA(factor).mmul(weights);
  for (const factor of others) weights = new LuDecomposition(atA(factor)).solve(weights);
  return { ...model, C: [weights.to1DArray()] };
}
