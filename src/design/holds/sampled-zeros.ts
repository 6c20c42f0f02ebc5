import { DesignError } from "../../errors.js";
import { cascade } from "../../lti/cascade.js";
import { discretize } from "../../lti/discretize.js";
import { dynamicsOf, modelOf } from "../../lti/dynamics.js";
import { factorsWithRoots } from "../../lti/factored.js";
import { type HoldSpec, holdParam } from "../../lti/hold-spec.js";
import { Model } from "../../lti/model.js";
import { factorsOf, zerosOf } from "../../lti/zeros.js";
import { inverse, mul, scale, sub } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { type Polynomial, padded, product } from "../../numerics/polynomial.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { boundaryWidth, largestModulus, spectralRadius } from "../../numerics/stability.js";
import type { Rational } from "../../time/rational.js";
import {
  checkedFunction,
  PERIOD,
  PLANT,
  refusal,
  requireSquare,
  requireStrictlyProper,
} from "./parameters.js";
import { holdPeakGain } from "./peak.js";

export interface SampledZeros {
  /** The finite zeros of the sampled plant. */
  readonly zeros: Complex[];
  /** Their largest modulus; Infinity if one has gone to infinity, which adds a sample of delay. */
  readonly zeroRadius: number;
  /** Whether all lie strictly inside the unit circle. */
  readonly inverseStable: boolean;
}

/** Turns a continuous plant into its sampled model. */
export type Sampling = (plant: Dynamics) => Dynamics;

/** A zero nearer to the unit circle than this counts as on it. */
export const STABLE_RADIUS = 1 - boundaryWidth([], "discrete");

/** Beyond it, the terms that decide the sampling zeros lie past the end of the exponential's series. */
export const HIGHEST_RELATIVE_DEGREE = 12;

/**
 * A scalar plant as a chain of sections. Sampling zeros hang on terms of the order of T to the relative
 * degree, which a chain keeps in entries of their own and dense coordinates lose by cancellation.
 */
export function asChain(plant: Model): Dynamics {
  if (plant.inputs > 1 || plant.outputs > 1) return dynamicsOf(plant);
  const { gain, zeros, poles } = factorsOf(plant);
  if (gain === 0) throw refusal("plant", "its input does not reach its output. Check B and C.");
  const relativeDegree = poles.length - zeros.length;
  if (relativeDegree === 1) return dynamicsOf(plant);
  if (relativeDegree > HIGHEST_RELATIVE_DEGREE) {
    throw new DesignError(
      `the relative degree is ${relativeDegree}, and sampled zeros are accurate only up to ${HIGHEST_RELATIVE_DEGREE}. Drop the fastest poles.`,
    );
  }
  const chain = cascade({ gain, numerator: factorsWithRoots(zeros), denominator: factorsWithRoots(poles) });
  return dynamicsOf(new Model(chain, undefined));
}

/** For a square sampled model without a direct term. */
export function zerosOfSampled(sampled: Dynamics): SampledZeros {
  const zeros = zerosOf(sampled, 1);
  const hasAll = zeros.length === sampled.A.rows - sampled.C.rows;
  const zeroRadius = hasAll ? largestModulus(zeros) : Number.POSITIVE_INFINITY;
  return { zeros, zeroRadius, inverseStable: zeroRadius < STABLE_RADIUS };
}

/** Repeated roots scatter under rounding, so zeros are compared by their polynomials, to this share. */
const POLYNOMIAL_TOLERANCE = 1e-5;

export function polynomialWith(zeros: readonly Complex[]): Polynomial {
  return product(factorsWithRoots(zeros));
}

export function areProportional(p: Polynomial, q: Polynomial): boolean {
  const [a, b] = [p, q].map((each) => padded(each, Math.max(p.length, q.length)));
  const sizes = b.map(Math.abs);
  const pivot = sizes.indexOf(Math.max(...sizes));
  return a.every((value, i) => Math.abs(value / a[pivot] - b[i] / b[pivot]) <= POLYNOMIAL_TOLERANCE);
}

/** A change of the plant that leaves its zeros alone, but makes every rounding fall anew. */
const NUDGE = 1 + 1e-13;

/** Beside a mode that grows this much in a period, the others keep too few digits. */
const MOST_GROWTH = 1e9;

/** Computes the zeros twice, and refuses them if rounding decides them. */
export function trustedZeros(chain: Dynamics, sampling: Sampling): SampledZeros {
  const sampled = sampling(chain);
  if (spectralRadius(sampled.A) > MOST_GROWTH) {
    throw new DesignError(
      `a mode grows over ${MOST_GROWTH.toExponential()} times in a period, which hides the zeros in rounding. Shorten the period.`,
    );
  }
  const nudged = sampling({ ...chain, A: scale(chain.A, NUDGE), B: scale(chain.B, NUDGE) });
  const [found, again] = [sampled, nudged].map(zerosOfSampled);
  if (areProportional(polynomialWith(found.zeros), polynomialWith(again.zeros))) return found;
  throw new DesignError(
    "the sampled zeros are lost in rounding. Bring the period nearer to the plant's time constants, or give the plant as transfer functions.",
  );
}

export function underHold(hold: HoldSpec | readonly HoldSpec[], period: Rational): Sampling {
  return (plant) => dynamicsOf(discretize(modelOf(plant, undefined), period, { hold }));
}

/** The model that, put before `sampled`, leaves a delay of one sample. */
export function delayedInverse({ A, B, C }: Dynamics, period: number): Model | undefined {
  const D = inverse(mul(C, B));
  if (!D) return undefined;
  const gain = mul(D, C, A);
  return modelOf({ A: sub(A, mul(B, gain)), B: mul(B, D), C: scale(gain, -1), D }, period);
}

/** The zeros of a square plant behind any hold, accurate at fast sampling, and the hold's peak gain. */
export const sampledZeros = checkedFunction(
  "sampledZeros",
  { plant: PLANT, period: PERIOD, hold: holdParam("The hold, written as its block is.", "zoh") },
  ({ plant, period, hold }): SampledZeros & { readonly peakGain: number } => {
    const spec = hold as HoldSpec;
    requireSquare(discretize(requireStrictlyProper(plant), period, { hold: spec }));
    return { ...trustedZeros(asChain(plant), underHold(spec, period)), peakGain: holdPeakGain(spec, period) };
  },
);
