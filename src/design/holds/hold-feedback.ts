import { Matrix } from "ml-matrix";
import { DesignError, InputError } from "../../errors.js";
import { type Checked, param } from "../../expression/parameters.js";
import { dynamicsOf, readMatrix } from "../../lti/dynamics.js";
import type { HoldSpec } from "../../lti/hold-spec.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { add, congruent, eye, mul, part } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { identity, range } from "../../numerics/matrix.js";
import type { Polynomial } from "../../numerics/polynomial.js";
import { solveRiccati } from "../../numerics/riccati.js";
import { largestModulus, unstableAmong } from "../../numerics/stability.js";
import { type Rational, toSeconds } from "../../time/rational.js";
import { costMatrix, derivativeGains, type FeedbackProblem, intervalOf, loopOf } from "./feedback-cost.js";
import {
  checkedFunction,
  indexListsParam,
  PERIOD,
  PLANT,
  perChannel,
  polynomialsParam,
  refusal,
  requireChannel,
  requireDynamic,
} from "./parameters.js";
import { holdPeakGain } from "./peak.js";

export const FEEDBACK = {
  plant: PLANT,
  rho: param.number("The weight of u'u beside y'y.", 1),
  pairs: indexListsParam(
    "The links [input, output] that carry a gain, counted from 0; by default [0, 0], [1, 1], ...",
  ).optional(),
  x0: param.vector("A state from which to report the cost too.").optional(),
};

/** The cost integral holds twice this power of t, and loses its digits beyond. */
export const HIGHEST_FEEDBACK_DEGREE = 6;

export interface Costs {
  /** The integral of y'y + rho u'u, averaged over the unit vectors as initial states. */
  readonly cost: number;
  /** The same from `x0`. */
  readonly costFromX0?: number;
}

export interface HoldFeedback extends Costs {
  readonly period: number;
  /** The gain of each pair, in seconds since the sample and highest power first. */
  readonly polynomial: number[][];
  /** From the samples of all outputs to all inputs. It holds the whole law. */
  readonly hold: HoldSpec;
  readonly peakGain: number;
  readonly controller: PeriodicController;
  /** The average of the sum over the samples alone. */
  readonly sampledCost: number;
  /** x'P x is the integral from x. */
  readonly P: number[][];
  readonly poles: Complex[];
  readonly spectralRadius: number;
  /** The continuous state feedback u = -gain x, which no hold can beat. Absent if there is no best one. */
  readonly bound?: Costs & { readonly gain: number[][] };
}

export function problemOf(given: Checked<typeof FEEDBACK>, index: FeedbackProblem["index"]): FeedbackProblem {
  const { plant, rho, x0 } = given;
  requireDynamic(plant);
  if (rho < 0) throw refusal("rho", `must not be negative, but is ${rho}. Use 0 for free inputs.`);
  if (x0) readMatrix("x0", x0, plant.order, 1);
  if (!given.pairs && plant.inputs !== plant.outputs)
    throw refusal(
      "pairs",
      "is missing, and the plant is not square. List the links, as in [[0, 0], [0, 1]].",
    );
  const pairs = given.pairs ?? range(plant.inputs).map((j) => [j, j]);
  if (
    pairs.length === 0 ||
    pairs.some(({ length }) => length !== 2) ||
    new Set(pairs.map(String)).size < pairs.length
  )
    throw refusal("pairs", "give each link once, as [input, output], and at least one.");
  for (const [input, output] of pairs) {
    requireChannel("pairs", input, plant.inputs, "input");
    requireChannel("pairs", output, plant.outputs, "output");
  }
  return { plant: dynamicsOf(plant), pairs: pairs.map(([input, output]) => [input, output]), rho, index };
}

export function readGains(
  field: string,
  given: number[][],
  { pairs }: FeedbackProblem,
  degree: number,
): number[][] {
  if (given.some(({ length }) => length > degree + 1))
    throw refusal(
      field,
      `a gain has a degree above ${degree}. Give at most ${degree + 1} coefficients for each pair.`,
    );
  return perChannel(field, given, pairs.length, "pair");
}

function costsOf(P: Matrix, x0: readonly number[] | undefined): Costs {
  return { cost: P.trace() / P.rows, costFromX0: x0 && congruent(P, Matrix.columnVector([...x0])).get(0, 0) };
}

function boundOf(
  { plant: { A, B, C, D }, rho }: FeedbackProblem,
  x0: readonly number[] | undefined,
): HoldFeedback["bound"] {
  const R = add(mul(D.transpose(), D), eye(B.columns, rho));
  try {
    const { X, gain } = solveRiccati(
      { A, B, Q: mul(C.transpose(), C), R, S: mul(C.transpose(), D) },
      "continuous",
    );
    return { ...costsOf(X, x0), gain: gain.to2DArray() };
  } catch (error) {
    if (error instanceof DesignError) return undefined;
    throw error;
  }
}

/** The figures of given gains, and the controller that runs them. */
export function describeFeedback(
  problem: FeedbackProblem,
  polynomials: readonly Polynomial[],
  period: Rational,
  x0: readonly number[] | undefined,
): HoldFeedback {
  const { plant, pairs } = problem;
  const [n, m, p, T] = [plant.A.rows, plant.B.columns, plant.C.rows, toSeconds(period)];
  const gains = derivativeGains(problem, polynomials);
  const interval = intervalOf({ ...problem, index: "continuous" }, gains.rows / m, T);
  const loop = loopOf(plant, interval, gains);
  if (!loop) {
    throw new InputError(
      "the algebraic loop is singular: I - D K(0) has no inverse. Change the constant terms.",
      {
        field: ["polynomial"],
      },
    );
  }
  const poles = eigenvalues(loop.Phi);
  const unstable = unstableAmong(poles, "discrete");
  if (unstable.length > 0) {
    throw new DesignError(
      `the closed loop is unstable, with poles at ${unstable.map(describeComplex).join(", ")}. The feedback is positive and the highest power comes first: check both.`,
    );
  }
  const P = costMatrix(interval, loop);
  const polynomial = polynomials.map((own) => [...own]);
  const isDiagonal =
    m === p && pairs.length === m && pairs.every((pair, k) => pair[0] === k && pair[1] === k);
  const piece = {
    H: Matrix.eye(m, gains.rows).to2DArray(),
    F: part(interval.F, n, gains.rows, n).to2DArray(),
    G: gains.to2DArray(),
  };
  const hold: HoldSpec = isDiagonal
    ? { type: "ghf", polynomial }
    : { type: "ghf", shape: { inputs: p, pieces: [piece] } };
  const once = range(p).map(() => 1);
  return {
    period: T,
    polynomial,
    hold,
    peakGain: holdPeakGain(hold, period),
    controller: {
      schedule: { frame: T, samples: once, updates: once },
      hold,
      A: [],
      B: [],
      C: [],
      D: identity(p),
    },
    ...costsOf(P, x0),
    sampledCost: costMatrix({ ...interval, weight: interval.rate }, loop).trace() / n,
    P: P.to2DArray(),
    poles,
    spectralRadius: largestModulus(poles),
    bound: boundOf(problem, x0),
  };
}

/** The exact quadratic cost, ripple included, of the feedback u(t) = +K(t - k T) y(k T) with given polynomials. */
export const holdFeedbackCost = checkedFunction(
  "holdFeedbackCost",
  {
    ...FEEDBACK,
    period: PERIOD,
    polynomial: polynomialsParam("The gain of each pair, highest power first."),
  },
  (given): HoldFeedback => {
    const problem = problemOf(given, "continuous");
    const polynomials = readGains("polynomial", given.polynomial, problem, HIGHEST_FEEDBACK_DEGREE);
    return describeFeedback(problem, polynomials, given.period, given.x0);
  },
);
