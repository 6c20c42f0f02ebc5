import { Matrix } from "ml-matrix";
import { DesignError, InputError } from "../../errors.js";
import { fieldReader, type Given, param } from "../../expression/parameters.js";
import { conditionNumber } from "../../numerics/decompose.js";
import { inverse } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import { type Polynomial, padded, product, trimmed } from "../../numerics/polynomial.js";
import { dot } from "../../numerics/small-matrices.js";
import { leastSquares, plus, seriesCoordinates, substituted } from "./bilinear-polynomials.js";
import { defineOperation } from "./operation.js";
import { HIGHEST_ORDER } from "./tracking.js";

/** p times the `exponent`-th power of its variable, in `length` coefficients. */
export function shifted(p: Polynomial, exponent: number, length: number): number[] {
  return padded([...p, ...range(exponent).fill(0)], length);
}

/** The coefficients of a n + b d in terms of those of a, of a degree below d's, and of b, of at most `order`. */
function sylvesterMatrix(n: Polynomial, d: Polynomial, order: number): Matrix {
  const shifts = (p: Polynomial, count: number): number[][] =>
    range(count).map((i) => shifted(p, count - 1 - i, d.length + order));
  return new Matrix([...shifts(n, d.length - 1), ...shifts(d, order + 1)]).transpose();
}

type Diophantine = (right: Polynomial) => { a: number[]; b: number[] };

/** Solves a n + b d = right, for an n that is no longer than d. Undefined if they share a root. */
export function diophantine(n: Polynomial, d: Polynomial, order: number): Diophantine | undefined {
  const matrix = sylvesterMatrix(n, d, order);
  const [forward, back] = [matrix.to2DArray(), inverse(matrix)?.to2DArray()];
  if (!back) return undefined;
  const applied = (rows: number[][], x: Polynomial): number[] => rows.map((row) => dot(row, x));
  return (right) => {
    const first = applied(back, right);
    // One correction makes up for multiplying by an inverse.
    const both = plus(first, applied(back, plus(right, applied(forward, first), -1)));
    return { a: padded(both.slice(0, d.length - 1), order + 1), b: both.slice(d.length - 1) };
  };
}

export function requireAssignable(order: number, degree: number): void {
  if (order >= degree - 1) return;
  throw new InputError(
    `is ${order}, too low to assign every pole of a plant of order ${degree}, delay included. Raise it to ${degree - 1}.`,
    { field: ["order"] },
  );
}

/** Beyond this, the solution keeps under four digits. */
const WORST_CONDITION = 1e12;

const FRACTION = {
  num: param.vector("The numerator in 1/z, highest power first."),
  den: param.vector("The denominator, likewise."),
};

/**
 * All controllers a / b of at most `order` with a num + b den = characteristic, in powers of 1/z, highest
 * first: (a + den xi) / (b - num xi) for any polynomial xi with `free` coefficients.
 */
export const polePlacingControllers = defineOperation(
  "polePlacingControllers",
  {
    ...FRACTION,
    characteristic: param.vector("The closed loop's polynomial, likewise."),
    order: param.count(HIGHEST_ORDER, 0)("The controller's order."),
  },
  ({ num, den, characteristic, order }): { a: number[]; b: number[]; free: number } => {
    const [n, d, right] = [num, den, characteristic].map(trimmed);
    const degree = Math.max(n.length, d.length) - 1;
    requireAssignable(order, degree);
    if (right.length > order + degree + 1) {
      throw new InputError(
        `has a degree above ${order + degree}, the most that this order gives. Raise the order.`,
        {
          field: ["characteristic"],
        },
      );
    }
    const isSwapped = n.length > d.length;
    const [shorter, longer] = isSwapped ? [d, n] : [n, d];
    const [unitShorter, unitLonger] = [shorter, longer].map((p) =>
      p.map((each) => each / (Math.hypot(...p) || 1)),
    );
    const isCoprime = conditionNumber(sylvesterMatrix(unitShorter, unitLonger, order)) < WORST_CONDITION;
    const solved = isCoprime && diophantine(shorter, longer, order)?.(padded(right, order + degree + 1));
    if (!solved)
      throw new DesignError("num and den share a root, or nearly, which no controller moves. Cancel it.");
    return { ...(isSwapped ? { a: solved.b, b: solved.a } : solved), free: order - degree + 1 };
  },
);

const fractionParam = param.custom<Given<typeof FRACTION>, Record<"num" | "den", Polynomial>>(
  "mapping",
  (value) => {
    const fraction = fieldReader(FRACTION, "field")(value);
    if (seriesCoordinates(inBilinear(fraction.den))) return fraction;
    throw new InputError("must be stable. Keep its roots in 1/z outside the unit circle.", {
      field: ["den"],
    });
  },
);

function inBilinear(p: Polynomial): Polynomial {
  return substituted(p, [-1, 1], [1, 1]);
}

/** The polynomial xi in 1/z, highest power first, for which the pulse response of W xi - V has the least energy. */
export const polynomialLeastSquares = defineOperation(
  "polynomialLeastSquares",
  {
    W: fractionParam("{num, den}, stable."),
    V: fractionParam("Likewise."),
    degree: param.count(HIGHEST_ORDER, 0)("The highest power in xi."),
  },
  ({ W, V, degree }): { xi: number[]; cost: number } => {
    const [common, weight, target] = [
      [W.den, V.den],
      [W.num, V.den],
      [[-1], V.num, W.den],
    ].map(product);
    const length = Math.max(common.length, weight.length + degree, target.length);
    const coordinates = seriesCoordinates(inBilinear(padded(common, length)));
    if (!coordinates) throw new DesignError("the denominators lie too near the unit circle. Damp them more.");
    const of = (p: Polynomial, exponent: number): number[] =>
      coordinates(inBilinear(shifted(p, exponent, length)));
    const { x, cost } = leastSquares(
      range(degree + 1).map((i) => of(weight, degree - i)),
      of(target, 0),
    );
    return { xi: x, cost };
  },
);
