import { Matrix } from "ml-matrix";
import { DesignError } from "../errors.js";
import { pseudoInverse } from "../numerics/decompose.js";
import { mul } from "../numerics/dense.js";
import { isFiniteMatrix, range } from "../numerics/matrix.js";
import { jacobian } from "./differences.js";

const MOST_ITERATIONS = 200;
const MOST_HALVINGS = 40;

/** An equation holds if it is off by this share of the terms that make it up. */
const RESIDUAL_TOLERANCE = 1e-9;

/**
 * A zero of `residual` near `guess`, by damped Gauss-Newton steps of least length, so what the equations
 * leave open stays as guessed. `describe` names an equation that cannot be met.
 */
export function findEquilibrium(
  residual: (x: readonly number[]) => number[],
  guess: readonly number[],
  describe: (equation: number) => string,
): number[] {
  let x = [...guess];
  let errors = residual(x);
  let sizes = errors.map(() => 0);
  for (let count = 0; count < MOST_ITERATIONS && errors.some((error) => error !== 0); count++) {
    const J = jacobian(residual, x, errors.length);
    if (!isFiniteMatrix(J) || !errors.every(Number.isFinite)) break;
    const scales = x.map((value) => Math.max(Math.abs(value), 1));
    sizes = range(errors.length).map((i) =>
      J.getRow(i).reduce((total, entry, j) => total + Math.abs(entry) * scales[j], 0),
    );
    const weights = sizes.map((size) => size || 1);
    const length = (values: readonly number[]): number =>
      Math.hypot(...values.map((value, i) => value / weights[i]));
    const step = mul(
      pseudoInverse(J.mulRowVector(scales).divColumnVector(weights), 1e-10),
      Matrix.columnVector(errors).divColumnVector(weights),
    );
    const moved = (share: number): number[] =>
      x.map((value, j) => value - share * step.get(j, 0) * scales[j]);
    const halvings = range(MOST_HALVINGS).find((k) => length(residual(moved(2 ** -k))) < length(errors));
    if (halvings === undefined) break;
    x = moved(2 ** -halvings);
    errors = residual(x);
  }
  const worst = errors.findIndex((error, i) => !(Math.abs(error) <= RESIDUAL_TOLERANCE * sizes[i]));
  if (worst < 0) return x;
  throw new DesignError(
    `no equilibrium was found: ${describe(worst)} is off by ${errors[worst].toPrecision(3)}. Start from a nearer guess, or fix fewer values.`,
  );
}
