import { Matrix } from "ml-matrix";
import { DesignError, within } from "../errors.js";
import { blockMatrix, cleanProduct, columnsOf, eye, mul, rowsOf, solve, sub } from "../numerics/dense.js";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import { range } from "../numerics/matrix.js";
import { product } from "../numerics/polynomial.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { split } from "./connect.js";
import { balancedAbout, centreOf, dynamicsOf, requireScalar, transposed } from "./dynamics.js";
import { factorsWithRoots } from "./factored.js";
import type { Model } from "./model.js";

/**
 * An entry is zero if its terms cancel this far. Judging by cancellation, not by size, keeps the
 * sampling zeros of a fast-sampled plant, which hang on a C B of the order of T to the relative degree.
 */
const CANCELLATION = 1e-11;

/** The finite invariant zeros: where [A - s I, B; C, D] drops below its normal rank. */
export function zeros(model: Model): Complex[] {
  return zerosOf(dynamicsOf(model), centreOf(model));
}

export function zerosOf(system: Dynamics, centre: number): Complex[] {
  return zerosAbout(system, centre).map(({ re, im }) => ({ re: re + centre, im }));
}

function zerosAbout(system: Dynamics, centre: number): Complex[] {
  let reduced = withIndependentOutputs(balancedAbout(system, centre));
  while (reduced.D.columns > reduced.D.rows) reduced = withIndependentOutputs(transposed(reduced));
  const { A, B, C, D } = reduced;
  const input = solve(D, C);
  if (!input) throw new DesignError("the zeros overflow. Rescale the model.");
  return eigenvalues(sub(A, mul(B, input)));
}

/**
 * A system with the same zeros whose D has independent rows. An output with no direct term pins one
 * state when it is held at zero, so that state is eliminated, and the output's derivative takes its place.
 */
function withIndependentOutputs({ A, B, C, D }: Dynamics): Dynamics {
  let order = A.rows;
  let whole = blockMatrix([
    [A, B],
    [C, D],
  ]);
  // The column of D in which each finished output, and no later one, has an entry.
  const pivots: number[] = [];
  while (order + pivots.length < whole.rows) {
    const row = order + pivots.length;
    for (const [done, column] of pivots.entries()) {
      const factor = whole.get(row, order + column) / whole.get(order + done, order + column);
      whole.setRow(row, combination([1, -factor], rowsOf(whole, [row, order + done])));
    }
    const entries = whole.getRow(row);
    const [direct, state] = [largestAt(entries.slice(order)), largestAt(entries.slice(0, order))];
    if (direct !== undefined) {
      pivots.push(direct);
      continue;
    }
    if (state === undefined) {
      whole.removeRow(row);
      continue;
    }
    const constraint = entries.map((entry) => entry / entries[state]);
    whole.setRow(row, combination(constraint.slice(0, order), rowsOf(whole, range(order))));
    const substitution = eye(whole.columns).setRow(
      state,
      constraint.map((entry) => -entry),
    );
    const others = (count: number): number[] => range(count).filter((i) => i !== state);
    whole = cleanProduct(
      rowsOf(whole, others(whole.rows)),
      columnsOf(substitution, others(whole.columns)),
      CANCELLATION,
    );
    order--;
  }
  return split(whole, order);
}

function combination(weights: number[], rows: Matrix): number[] {
  return cleanProduct(Matrix.rowVector(weights), rows, CANCELLATION).to1DArray();
}

function largestAt(entries: readonly number[]): number | undefined {
  const sizes = entries.map(Math.abs);
  const largest = Math.max(0, ...sizes);
  return largest === 0 ? undefined : sizes.indexOf(largest);
}

/** A scalar model as gain * prod(s - zeros) / prod(s - poles), with nothing cancelled. */
export function factorsOf(model: Model): { gain: number; zeros: Complex[]; poles: Complex[] } {
  const { A, B, C, D } = balancedAbout(dynamicsOf(model), centreOf(model));
  const found = zeros(model);
  const relativeDegree = model.order - found.length;
  const first = relativeDegree === 0 ? D : mul(C, ...new Array<Matrix>(relativeDegree - 1).fill(A), B);
  return { gain: first.get(0, 0), zeros: found, poles: model.poles() };
}

/** The numerator and monic denominator of a scalar model, highest power first. At high order they lose digits. */
export function coefficients(model: Model): { num: number[]; den: number[] } {
  return within({ type: "coefficients" }, () => {
    const { gain, zeros, poles } = factorsOf(requireScalar(model, "Take one entry at a time."));
    const num = gain === 0 ? [0] : product([[gain], ...factorsWithRoots(zeros)]);
    return { num: [...num], den: [...product(factorsWithRoots(poles))] };
  });
}
