import { Matrix } from "ml-matrix";
import { InputError } from "../../errors.js";
import { type Checked, param } from "../../expression/parameters.js";
import { dynamicsOf } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { above, beside, blockMatrix, congruent, inner, mul, part } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { discreteLyapunovFactor, gradedFactor } from "../../numerics/lyapunov-factor.js";
import { range } from "../../numerics/matrix.js";
import { gramianIntegral } from "../../numerics/van-loan.js";
import { toSeconds } from "../../time/rational.js";
import { closedLoop, type Loop } from "./loop.js";
import { partsOf } from "./realization.js";

const MOST_POINTS = 100_000;

export const AVERAGING = {
  points: param
    .count(MOST_POINTS)(
      "Averages over this many instants of each period, not over all of it; 1 is the samples alone.",
    )
    .optional(),
  offset: param.time("Judges the output only this many seconds after each sample.").optional(),
};

/** A factor of the weight on the plant's state and held input whose form is the mean squared output. */
export function outputWeight(plant: Model, period: number, averaging: Checked<typeof AVERAGING>): Matrix {
  const { points } = averaging;
  const offset = averaging.offset && toSeconds(averaging.offset);
  const refuse = (field: string, reason: string): InputError => new InputError(reason, { field: [field] });
  if (points !== undefined && offset !== undefined)
    throw refuse("offset", "cannot go with points. Give only one.");
  if (offset !== undefined && !(offset >= 0 && offset < period))
    throw refuse(
      "offset",
      `must be from 0 up to, but not at, the period ${period}, but is ${offset}. Lower it.`,
    );
  const { A, B, C, D } = dynamicsOf(plant);
  const output = beside(C, D);
  if (plant.period !== undefined) {
    if (!offset && (points ?? 1) === 1) return output.transpose();
    throw refuse(
      offset ? "offset" : "points",
      "needs the output between samples. Give the continuous plant.",
    );
  }
  const held = above(beside(A, B), new Matrix(B.columns, output.columns));
  if (offset !== undefined) return mul(output, expm(held, offset)).transpose();
  const square = mul(output.transpose(), output);
  if (points === undefined) return gradedFactor(gramianIntegral(held, square, period).div(period));
  const step = expm(held, period / points);
  const sum = range(points - 1).reduce((later) => congruent(later, step).add(square), square);
  return gradedFactor(sum.div(points));
}

/** A factor of the covariance that a period of unit white noise at the plant's input leaves in its state. */
export function inputSpread(plant: Model, period: number): Matrix {
  const { A, B } = dynamicsOf(plant);
  return plant.period ? B : gradedFactor(gramianIntegral(A.transpose(), mul(B, B.transpose()), period));
}

/** A factor of the covariance K of the controller's state. */
export function stateFactor(loop: Loop, spread: Matrix): Matrix {
  const { order } = loop.layout;
  const factor = discreteLyapunovFactor(closedLoop(loop), above(spread, new Matrix(order, spread.columns)));
  return part(factor, spread.rows, order);
}

export function rowEnergies(factor: Matrix): number[] {
  return range(factor.rows).map((i) => factor.getRow(i).reduce((sum, entry) => sum + entry * entry, 0));
}

export interface Noise {
  /** The output's variance over that of one rounding. */
  readonly gain: number;
  /** The part from rounding the measurement, which is the same for all realizations. */
  readonly inputGain: number;
  /** A factor of W, whose trace is the part from rounding the state. */
  readonly sight: Matrix;
}

/** The state and the measurement are rounded as they are read; products and the output are not. */
export function noiseOf(loop: Loop, weight: Matrix): Noise {
  const { B, C } = loop.plant;
  const { F, G, J, M } = partsOf(loop);
  const [n, m] = [B.rows, F.rows];
  const [onState, onInput] = [part(weight, 0, n), part(weight, n, B.columns)];
  const seen = mul(beside(mul(M, C), J).transpose(), onInput).add(
    above(onState, new Matrix(m, weight.columns)),
  );
  const later = discreteLyapunovFactor(closedLoop(loop).transpose(), seen);
  const entry = blockMatrix([
    [mul(B, J), mul(B, M)],
    [F, G],
  ]);
  const factor = beside(mul(entry.transpose(), later), mul(beside(J, M).transpose(), onInput));
  const fromInput = part(factor, m, M.columns);
  return { gain: inner(factor, factor), inputGain: inner(fromInput, fromInput), sight: part(factor, 0, m) };
}

/** A coefficient this near a whole number is stored as one. */
const WHOLE = 1e-9;

/**
 * The gain counts a rounding of every state. One that only copies or adds rounded signals, as in a shift
 * register, has none, so this gives what a processor would show; undefined if there is no such state.
 */
export function gainWithoutCopies(loop: Loop, { inputGain, sight }: Noise): number | undefined {
  const { F, G } = partsOf(loop);
  const isRounded = beside(F, G)
    .to2DArray()
    .map((row) => row.some((entry) => Math.abs(entry - Math.round(entry)) > WHOLE));
  if (isRounded.every(Boolean)) return undefined;
  return rowEnergies(sight).reduce((total, energy, i) => total + (isRounded[i] ? energy : 0), inputGain);
}
