import { Matrix, QrDecomposition } from "ml-matrix";
import { DesignError, InputError, inField } from "../../errors.js";
import { type Checked, type Numeric, param } from "../../expression/parameters.js";
import { readNumber } from "../../expression/read.js";
import { inSeries } from "../../lti/connect.js";
import { dynamicsOf, modelParam, requireContinuous, requireScalar } from "../../lti/dynamics.js";
import { type Model, ss } from "../../lti/model.js";
import { tf } from "../../lti/transfer.js";
import { modulus } from "../../numerics/complex-matrix.js";
import { above, beside, blockMatrix, eye, inner, mul, part, scale } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { expm } from "../../numerics/expm.js";
import { gramFactor } from "../../numerics/gram-factor.js";
import { isFiniteMatrix } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { gramianIntegral } from "../../numerics/van-loan.js";
import { sameStatedTime } from "../../time/align.js";
import { toSeconds } from "../../time/rational.js";
import { defineOperation } from "./operation.js";
import { regionHolding } from "./pole-region.js";

export const nonNegativeParam = param.custom<Numeric, number>("number, 0 or more", (value) => {
  const number = readNumber(value);
  if (number >= 0) return number;
  throw new InputError(`must be 0 or more, but is ${number}.`);
});

/** Polynomials in doubles hold no more roots than this. */
export const HIGHEST_ORDER = 30;

export const TRACKING = {
  plant: modelParam("The continuous plant, with one input and one output."),
  period: param.duration("Seconds between samples."),
  reference: modelParam("The reference is this model's impulse response; by default 1/s, a step.").optional(),
  desired: modelParam("The wanted response from the reference to the output; by default 1.").optional(),
  controlWeight: nonNegativeParam("The weight of the squared control beside the squared error.", 0),
  delaySamples: param.count(HIGHEST_ORDER, 0)(
    "Whole periods by which the control reaches the plant late.",
    0,
  ),
};

/** The loop u = C (r - y) through a zero-order hold, and the integral of (y - desired r)^2 + weight u^2. */
export interface Tracking {
  readonly period: number;
  readonly delay: number;
  readonly plant: Dynamics;
  readonly reference: Dynamics;
  readonly desired: Dynamics;
  /** Runs freely from the state B. Its outputs are r and the desired response. */
  readonly signals: Dynamics;
  /** A period costs the squared length of this times [the plant's state; the held input; the signals' state]. */
  readonly costFactor: Matrix;
}

/** L with |L x|^2 the integral over a period of the squared output from the state x. */
export function energyFactor(A: Matrix, C: Matrix, period: number): Matrix {
  const gramian = gramianIntegral(A, mul(C.transpose(), C), period);
  if (isFiniteMatrix(gramian)) return gramFactor(gramian).transpose();
  throw new DesignError("the plant or the reference overflows within one period. Shorten the period.");
}

export function readTracking(given: Checked<typeof TRACKING>): Tracking {
  const read = (field: string, model: Model, mayBeDirect = false): Dynamics =>
    inField(field, () => {
      const dynamics = dynamicsOf(requireScalar(requireContinuous(model), "For several, use h2."));
      if (mayBeDirect || (model.order > 0 && model.D[0][0] === 0)) return dynamics;
      throw new InputError("must be strictly proper. Give it more poles than zeros.");
    });
  const plant = read("plant", given.plant);
  const reference = read("reference", given.reference ?? tf("1/s"));
  const desired = read("desired", given.desired ?? ss([], [], [], 1), true);
  if (given.desired?.isStable() === false)
    throw new InputError("must be stable. Move its poles into the left half-plane.", { field: ["desired"] });
  const { A, B, C } = inSeries(reference, desired);
  const period = toSeconds(given.period);
  const generator = blockMatrix([
    [plant.A, plant.B, 0],
    [0, new Matrix(1, 1), 0],
    [0, 0, A],
  ]);
  const errors = blockMatrix([
    [plant.C, 0, scale(C, -1)],
    [0, eye(1, Math.sqrt(given.controlWeight)), 0],
  ]);
  return {
    period,
    delay: given.delaySamples,
    plant,
    reference,
    desired,
    signals: { A, B, C: above(beside(reference.C, new Matrix(1, desired.A.rows)), C), D: new Matrix(2, 1) },
    costFactor: energyFactor(generator, errors, period),
  };
}

/** A pole this close to the unit circle may be one on it that rounding has moved. */
export const MARGINAL = 1e-9;

/** After this many time constants even a pole of high multiplicity has died out. */
const LIFETIMES = 40;

/** A sum has converged if twice the time adds less than this share, or only rounding of its terms. */
const CONVERGED = 1e-8;
const ROUNDING = 1e-20;

/**
 * The sum over k of |L step^k start|^2, or Infinity. A step leaves a pole at 1 that the sum never sees, which
 * makes Lyapunov's equation singular; so the horizon is doubled until the other `poles` have died out.
 */
export function summedSquares(L: Matrix, step: Matrix, start: Matrix, poles: readonly Complex[]): number {
  const clearances = poles.map((pole) => 1 - modulus(pole)).filter((each) => each > MARGINAL);
  const doublings = Math.ceil(Math.log2(LIFETIMES / Math.min(1, ...clearances) + step.rows));
  let [factor, power, total, before] = [L, step, 0, 0];
  for (let count = 0; count <= doublings; count++) {
    factor = above(factor, mul(factor, power));
    if (!isFiniteMatrix(factor)) return Number.POSITIVE_INFINITY;
    if (factor.rows > factor.columns) factor = new QrDecomposition(factor).upperTriangularMatrix;
    power = mul(power, power);
    const reached = mul(factor, start);
    [before, total] = [total, inner(reached, reached)];
  }
  const floor = ROUNDING * 2 ** doublings * inner(L, L) * inner(start, start);
  return total - before <= CONVERGED * total + floor ? total : Number.POSITIVE_INFINITY;
}

/** The cost and the poles of a given loop, from its state-space model. */
export function judgeLoop(tracking: Tracking, controller: Dynamics): { cost: number; poles: Complex[] } {
  const { plant, signals, period, delay, costFactor } = tracking;
  const [n, order] = [plant.A.rows, controller.A.rows];
  const looped = n + order + delay;
  const all = eye(looped + signals.A.rows);
  const [x, own, free] = [part(all, 0, n), part(all, n, order), part(all, looped, signals.A.rows)];
  const error = mul(part(signals.C, 0, 1), free).sub(mul(plant.C, x));
  const line = above(mul(controller.C, own).add(mul(controller.D, error)), part(all, n + order, delay));
  const driven = above(x, part(line, delay, 1));
  const step = above(
    mul(part(expm(above(beside(plant.A, plant.B), new Matrix(1, n + 1)), period), 0, n), driven),
    mul(controller.A, own).add(mul(controller.B, error)),
    part(line, 0, delay),
    mul(expm(signals.A, period), free),
  );
  // Taking out the identity lets balancing see the poles that fast sampling crowds around 1.
  const change = part(step, 0, looped, 0, looped).sub(eye(looped));
  const poles = eigenvalues(change).map(({ re, im }) => ({ re: re + 1, im }));
  if (poles.some((pole) => modulus(pole) > 1 + MARGINAL)) return { cost: Number.POSITIVE_INFINITY, poles };
  const start = mul(free.transpose(), signals.B);
  const modes = [...poles, ...eigenvalues(expm(signals.A, period))];
  return { cost: summedSquares(mul(costFactor, above(driven, free)), step, start, modes), poles };
}

export interface TrackingCost {
  /** Infinity if the loop is unstable or the error does not decay. It may be finite for a marginal loop. */
  readonly cost: number;
  /** In z. */
  readonly poles: Complex[];
  /** The least -Re s and the largest |Im s / Re s| among the poles, with s = ln(z) / period. */
  readonly decay: number;
  readonly dampingSlope: number;
}

/** What `modal` minimises, for any controller. */
export const trackingCost = defineOperation(
  "trackingCost",
  { ...TRACKING, controller: modelParam("The discrete model from the error r - y to the control.") },
  (given): TrackingCost => {
    const tracking = readTracking(given);
    const { cost, poles } = judgeLoop(
      tracking,
      inField("controller", () => {
        const { period, order } = requireScalar(given.controller, "It takes the error alone.");
        if (period === undefined ? order === 0 : sameStatedTime(period, tracking.period))
          return dynamicsOf(given.controller);
        throw new InputError(`must be discrete with the period ${tracking.period}. Give it that period.`);
      }),
    );
    return { cost, poles, ...regionHolding(poles, tracking.period) };
  },
);
