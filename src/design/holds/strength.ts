import { Matrix, QrDecomposition } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { dynamicsOf, modelParam } from "../../lti/dynamics.js";
import { above, frobenius, mul } from "../../numerics/dense.js";
import { range, requireFiniteMatrix } from "../../numerics/matrix.js";
import { checkedFunction, refusal } from "./parameters.js";

export const HORIZON = param
  .count(1e9)("Takes as strength the sum of squares of this many samples of the pulse response instead.")
  .optional();

/** Enough for a pole within rounding of the unit circle. */
const MOST_DOUBLINGS = 64;

/** The same L'L in no more rows than columns. */
export function compressed(L: Matrix): Matrix {
  return L.rows <= L.columns ? L : new QrDecomposition(requireFiniteMatrix(L)).upperTriangularMatrix;
}

/** L with L'L the sum of (C A^k)'(C A^k), over k below `horizon` or over all k. */
function summedFactor(A: Matrix, C: Matrix, horizon = Number.POSITIVE_INFINITY): Matrix {
  let [block, power, total] = [C, A, new Matrix(0, A.rows)];
  for (let doublings = 0, left = horizon; doublings < MOST_DOUBLINGS; doublings++) {
    if (left % 2 === 1) total = compressed(above(block, mul(total, power)));
    left = Math.floor(left / 2);
    if (left === 0) return total;
    if (frobenius(power) <= Number.EPSILON ** 2) return block;
    [block, power] = [compressed(above(block, mul(block, power))), mul(power, power)];
  }
  throw new DesignError("the sampled plant decays too slowly to sum its response. Lengthen the period.");
}

/**
 * For each output, L such that |L b|^2 is the strength of the path from the column b: the sum of its
 * squared Hankel singular values. Gramians would lose a weak path at the square root of the precision.
 */
export function strengthFactors(A: Matrix, C: Matrix, horizon: number | undefined): Matrix[] {
  return range(C.rows).map((output) => {
    const factor = summedFactor(A, C.getRowVector(output), horizon);
    return horizon === undefined ? summedFactor(A, factor) : factor;
  });
}

export function strengthOf(factor: Matrix, column: Matrix): number {
  return frobenius(mul(factor, column)) ** 2;
}

export function strengthTable(factors: readonly Matrix[], B: Matrix): number[][] {
  return factors.map((factor) =>
    range(B.columns).map((input) => strengthOf(factor, B.getColumnVector(input))),
  );
}

/** The sum of k y[k]^2 after a unit pulse, with a row per output and a column per input. Rows add up. */
export const interconnectionStrengths = checkedFunction(
  "interconnectionStrengths",
  { model: modelParam("A stable discrete model."), horizon: HORIZON },
  ({ model, horizon }): number[][] => {
    if (model.period === undefined)
      throw refusal("model", "the model must be discrete. Call discretize first.");
    if (!model.isStable())
      throw refusal("model", "the model must be stable. Close a stabilising loop first.");
    if (model.D.flat().some((entry) => entry !== 0))
      throw refusal("model", "the model must be strictly proper, but D is not zero. Add the sensor's lag.");
    const { A, B, C } = dynamicsOf(model);
    return strengthTable(strengthFactors(A, C, horizon), B);
  },
);
