import { Matrix } from "ml-matrix";
import { DesignError, inField } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { discretize } from "../../lti/discretize.js";
import { dynamicsOf, readMatrix } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { reachOf } from "../../lti/structure.js";
import { balance } from "../../numerics/balance.js";
import { pseudoInverse } from "../../numerics/decompose.js";
import { beside, columnsOf, eye, frobenius, mul, part, scale, sub } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { range, requireFiniteMatrix } from "../../numerics/matrix.js";
import { type Polynomial, padded } from "../../numerics/polynomial.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { type Rational, toSeconds } from "../../time/rational.js";
import { checkedFunction, indexParam, PERIOD, PLANT, requireChannel, requireDynamic } from "./parameters.js";
import { holdPeakGain, largestRowSum } from "./peak.js";

/** A polynomial for each input, in seconds since the sample and highest power first. */
export interface PolynomialHold {
  /** What the `ghf` block takes. */
  readonly polynomial: number[][];
  /** What `discretize` and a periodic controller take. */
  readonly hold: { readonly type: "ghf"; readonly polynomial: number[][] };
  /** The largest output for samples of size 1. */
  readonly peakGain: number;
}

export function polynomialHold(polynomial: number[][], period: Rational): PolynomialHold {
  const hold = { type: "ghf", polynomial } as const;
  return { polynomial, hold, peakGain: holdPeakGain(hold, period) };
}

/** The swings of a hold must cancel by the end of the period. Rounding may leave this share of the result. */
export const HOLD_ACCURACY = 1e-5;

/** Past this, the powers of time are too alike for double precision. */
export const MOST_HOLD_TERMS = 13;

export function factorial(k: number): number {
  return k <= 1 ? 1 : k * factorial(k - 1);
}

/** The flow of [x; u; u'; ...] while u is a polynomial with `terms` coefficients. */
export function withInputChain(A: Matrix, B: Matrix, terms: number): Matrix {
  const [n, m] = [B.rows, B.columns];
  const F = new Matrix(n + m * terms, n + m * terms).setSubMatrix(beside(A, B), 0, 0);
  for (let i = n; i + m < F.rows; i++) F.set(i, i + m, 1);
  return F;
}

/** exp(A T), and the states that the inputs 1, t/T, (t/T)^2, ... leave at T, by power and then by input. */
export function momentsOf(A: Matrix, B: Matrix, T: number, terms: number): { Ad: Matrix; moments: Matrix } {
  const [n, m] = [B.rows, B.columns];
  const flow = requireFiniteMatrix(expm(withInputChain(scale(A, T), scale(B, T), terms)));
  const factorials = range(m * terms).map((j) => factorial(Math.floor(j / m)));
  return { Ad: part(flow, 0, n, 0, n), moments: part(flow, 0, n, n).mulRowVector(factorials) };
}

/** A share of the period that no oscillation fits together with the whole. */
const PART_WAY = 1 / Math.E;

/** The moments, and the sizes that set their rounding: one may cancel to nothing over a whole period. */
export function sizedMoments(
  A: Matrix,
  b: Matrix,
  T: number,
  terms: number,
): { moments: Matrix; sizes: Matrix } {
  const [moments, earlier] = [T, PART_WAY * T].map((time) => momentsOf(A, b, time, terms).moments);
  return { moments, sizes: Matrix.max(moments.clone().abs(), earlier.abs()) };
}

/** From a column of coefficients of 1, t/T, ... */
export function inSeconds(coefficients: Matrix, T: number): number[] {
  return coefficients
    .to1DArray()
    .map((coefficient, power) => coefficient / T ** power)
    .reverse();
}

/** The rounding in the product of these factors if none of it cancelled, which is well above what occurs. */
export function roundingOf(first: Matrix, ...others: Matrix[]): number {
  return Number.EPSILON * frobenius(mul(first.clone().abs(), ...others.map((each) => each.clone().abs())));
}

/** Below this share of the largest, a singular value of the moments is rounding. */
const MOMENT_RANK = 8 * Number.EPSILON;

/**
 * The polynomial of lowest degree, with at least `fewest` terms, that takes the plant from rest to a state
 * x with `view` x = `target`. Undefined if none does so accurately.
 */
export function fitHold(
  { A, B }: Pick<Dynamics, "A" | "B">,
  T: number,
  { view, target, fewest }: { readonly view: Matrix; readonly target: Matrix; readonly fewest: number },
): number[] | undefined {
  for (let terms = Math.max(fewest, 1); terms <= MOST_HOLD_TERMS; terms++) {
    const { moments, sizes } = sizedMoments(A, B, T, terms);
    const seen = mul(view, moments);
    // A row that cancels to rounding must stay small, so the rows are evened out by their terms.
    const units = range(view.rows).map((i) => roundingOf(view.getRowVector(i), sizes) || 1);
    const solver = pseudoInverse(seen.clone().divColumnVector(units), MOMENT_RANK).divRowVector(units);
    const coefficients = mul(solver, target);
    // An explicit inverse leaves a residual that grows with the condition number; corrections remove it.
    for (let pass = 0; pass < 3; pass++) coefficients.add(mul(solver, sub(target, mul(seen, coefficients))));
    const error = frobenius(sub(mul(seen, coefficients), target)) + roundingOf(view, sizes, coefficients);
    if (error <= HOLD_ACCURACY * frobenius(target)) return inSeconds(coefficients, T);
  }
  return undefined;
}

export function tooViolent(what: string): DesignError {
  return new DesignError(
    `${what} needs a hold so large that rounding would swamp its effect. Lengthen the period, or reduce the plant's order.`,
  );
}

/** Maps a state to units in which its entries are comparable. */
export function evenUnits(A: Matrix): Matrix {
  return Matrix.diag(balance(A).scales.map((size) => 1 / size));
}

/** More than this share of a vector outside a subspace is not rounding. */
export const OUTSIDE = 1e-8;

/** A hold that takes the plant from rest to `column` through its one input. */
export function holdReaching({ A, B }: Pick<Dynamics, "A" | "B">, T: number, column: Matrix): number[] {
  const view = evenUnits(A);
  const target = mul(view, column);
  const { basis } = reachOf(balance(A).matrix, mul(view, B));
  if (frobenius(sub(target, mul(basis, basis.transpose(), target))) > OUTSIDE * frobenius(target)) {
    throw new DesignError(
      `the column is not reachable from this input, which controls ${basis.columns} of the ${A.rows} state directions. Choose a column among those.`,
    );
  }
  const fewest = Math.min(basis.columns, MOST_HOLD_TERMS);
  const polynomial = fitHold({ A, B }, T, { view, target, fewest });
  if (polynomial) return polynomial;
  throw tooViolent("this column");
}

/** The largest output, among the rows of C, during the period that follows a unit sample into B's one input. */
export function pulsePeak({ A, B, C }: Omit<Dynamics, "D">, polynomial: Polynomial, T: number): number {
  const F = withInputChain(scale(A, T), scale(B, T), polynomial.length);
  const derivatives = polynomial.toReversed().map((value, power) => value * factorial(power) * T ** power);
  const start = Matrix.columnVector(padded(derivatives, F.rows));
  return largestRowSum(mul(C, part(eye(F.rows), 0, A.rows)), F, start, 1);
}

/** The plant behind polynomial holds, sampled as the simulator would. */
export function underPolynomials(plant: Model, period: Rational, polynomial: number[][]): Model {
  return discretize(plant, period, { hold: { type: "ghf", polynomial } });
}

/** The holds that give the sampled plant `column` as one column of its B. The other inputs keep zero-order holds. */
export const holdForColumn = checkedFunction(
  "holdForColumn",
  {
    plant: PLANT,
    period: PERIOD,
    input: indexParam("The input, counted from 0.", 0),
    column: param.vector("The state that a unit sample is to leave after one period."),
  },
  ({ plant, period, input, column }): PolynomialHold => {
    const { A, B } = dynamicsOf(requireDynamic(plant));
    requireChannel("input", input, plant.inputs, "input");
    const wanted = readMatrix("column", column, plant.order, 1);
    const own = inField("plant", () =>
      holdReaching({ A, B: columnsOf(B, [input]) }, toSeconds(period), wanted),
    );
    const polynomial = range(plant.inputs).map((j) => (j === input ? own : [1]));
    const reached = columnsOf(dynamicsOf(underPolynomials(plant, period, polynomial)).B, [input]);
    const [error, size] = [sub(reached, wanted), wanted].map((each) => frobenius(mul(evenUnits(A), each)));
    if (!(error <= HOLD_ACCURACY * size)) throw tooViolent("this column");
    return polynomialHold(polynomial, period);
  },
);
