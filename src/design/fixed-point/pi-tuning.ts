import { InputError, inField, within } from "../../errors.js";
import { type Checked, fieldReader, type Given, param } from "../../expression/parameters.js";
import { readNumber } from "../../expression/read.js";
import { modelParam, requireContinuous, requireScalar } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { isWired, LONGEST_WORD } from "../../numerics/fixed-point.js";
import { range } from "../../numerics/matrix.js";
import { roundHalfAway } from "../../numerics/rounding.js";
import { toSeconds } from "../../time/rational.js";

/** gain (1 + 1 / (s integralTime)) on reference minus measurement, and the loop's crossover in rad/s. */
export interface PiTuning {
  readonly gain: number;
  readonly integralTime: number;
  readonly crossover: number;
}

/** The most ticks that a frame may have. */
export const MOST_SLOWDOWN = 500;

function readNonzero(value: unknown): number {
  const number = readNumber(value);
  if (number !== 0) return number;
  throw new InputError("is 0, which leaves no control. Give another value.");
}

const nonzero = param.custom<number | string, number>("number", readNonzero);

export const TUNING = {
  gain: nonzero("The proportional gain."),
  integralTime: param.positive("The integral time in seconds."),
  crossover: param.positive("The loop's crossover in rad/s."),
};

export const IMC = {
  plant: modelParam("The continuous plant, without its delay."),
  delay: param.time("The plant's delay in seconds.", 0),
  lambda: param.positive("Tunes by the IMC rule, for a closed loop with this time constant."),
};

export function requirePlant(plant: Model): Model {
  return inField("plant", () => requireScalar(requireContinuous(plant), "Design a PI for each channel."));
}

export function imcTuning(plant: Model, delay: number, lambda: number): PiTuning {
  const { A, B, C, D, order } = requirePlant(plant);
  if (order !== 1 || D[0][0] !== 0 || !(A[0][0] < 0) || B[0][0] * C[0][0] === 0) {
    throw new InputError(
      "the IMC rule needs a lag mu / (1 + s T) with T > 0 and mu not 0. Fit one, or tune by another rule and give that as tuning.",
      { field: ["plant"] },
    );
  }
  const crossover = 1 / (delay + lambda);
  return { gain: crossover / (B[0][0] * C[0][0]), integralTime: -1 / A[0][0], crossover };
}

const readImc = fieldReader(IMC, "option");

/** The internal-model PI for a first-order lag with a delay. */
export function imcPi(options: Given<typeof IMC>): PiTuning {
  return within({ type: "imcPi" }, () => {
    const { plant, delay, lambda } = readImc(options);
    return imcTuning(plant, toSeconds(delay), lambda);
  });
}

export const WORD = {
  range: param.positive("The span of a word, from its lowest value to its highest."),
  bits: param.count(LONGEST_WORD)("The word length, sign included."),
};

const integralGain = nonzero("The gain over the integral time.");

export interface PiDeadBand {
  /** The error whose increment is one bit, if the coefficient were exact. */
  readonly threshold: number;
  /** The least error that moves the integrator, with its coefficient rounded. Infinity if that is 0. */
  readonly deadBand: number;
}

/** Keeps a quotient that is whole, but for rounding, from being raised to the next. */
const QUOTIENT_SLACK = 1 - 4 * Number.EPSILON;

/** The gain that the processor really applies. */
export function storedGain(gain: number, quantum: number): number {
  return isWired(gain) ? gain : roundHalfAway(gain / quantum) * quantum;
}

export function deadBandOf(increment: number, quantum: number): PiDeadBand {
  const stored = Math.abs(storedGain(increment, quantum));
  return {
    threshold: quantum / Math.abs(increment),
    deadBand: (Math.ceil(QUOTIENT_SLACK / stored) - 0.5) * quantum,
  };
}

const DEAD_BAND = {
  integralGain,
  period: param.positive("Seconds between samples."),
  slowdown: param.count(MOST_SLOWDOWN)("Samples per update of the integrator.", 1),
  ...WORD,
};
const readDeadBand = fieldReader(DEAD_BAND, "option");

/** The errors that a fixed-point integrator ignores, when its products are truncated toward zero. */
export function piDeadBand(options: Given<typeof DEAD_BAND>): PiDeadBand {
  return within({ type: "piDeadBand" }, () => {
    const { integralGain, period, slowdown, range, bits } = readDeadBand(options);
    return deadBandOf(integralGain * slowdown * period, range / 2 ** bits);
  });
}

export const LIMITS = {
  ...WORD,
  maxError: param.positive("The static error that can be tolerated."),
  staircase: param.positive("How far the slow integral may run ahead of a fast one, per unit of error."),
  alpha: param.positive("The least ratio of the fast Nyquist frequency to the crossover.", 40),
  beta: param.positive("The same for the integrator's Nyquist frequency.", 4),
};

const REGION = { integralGain, crossover: TUNING.crossover, ...LIMITS };

export interface PiRegion {
  /** The value of one bit. */
  readonly quantum: number;
  readonly longestPeriod: number;
  /** The slowdowns that are admissible at the longest period. */
  readonly admissible: readonly number[];
  /** The periods for each slowdown. Both ends are left out, unless the upper is the longest period. */
  readonly region: readonly { readonly slowdown: number; readonly from: number; readonly to: number }[];
}

export function regionOf(limits: Checked<typeof REGION>): PiRegion {
  const { crossover, maxError, staircase, alpha, beta } = limits;
  const most = Math.floor(alpha / beta / QUOTIENT_SLACK);
  if (alpha <= beta || most > MOST_SLOWDOWN) {
    throw new InputError(
      `must be above beta, ${beta}, and at most ${MOST_SLOWDOWN} times it, but is ${alpha}. Their ratio is the largest slowdown.`,
      { field: ["alpha"] },
    );
  }
  const quantum = limits.range / 2 ** limits.bits;
  const longestPeriod = Math.PI / (alpha * crossover);
  const size = Math.abs(limits.integralGain);
  const smoothUpTo = (slowdown: number): number => staircase / (size * (slowdown - 1));
  const region = range(most, 1)
    .map((slowdown) => ({
      slowdown,
      from: quantum / (size * maxError * slowdown),
      to: Math.min(longestPeriod, smoothUpTo(slowdown)),
    }))
    .filter(({ from, to }) => from < to);
  const admissible = region.map(({ slowdown }) => slowdown).filter((n) => longestPeriod < smoothUpTo(n));
  return { quantum, longestPeriod, admissible, region };
}

const readRegion = fieldReader(REGION, "option");

/** The periods and slowdowns that meet the limits of a multirate PI. It may be empty. */
export function multiratePiRegion(options: Given<typeof REGION>): PiRegion {
  return within({ type: "multiratePiRegion" }, () => regionOf(readRegion(options)));
}
