import { DesignError, InputError, inField } from "../../errors.js";
import { type Checked, exactlyOne, fieldReader, type Given, param } from "../../expression/parameters.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { sameStatedTime } from "../../time/align.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import {
  basebandResponse,
  coefficientCodes,
  type DualRatePi,
  frameRadius,
  implementationOf,
  type PiImplementation,
} from "./pi-structure.js";
import {
  deadBandOf,
  IMC,
  imcTuning,
  LIMITS,
  MOST_SLOWDOWN,
  type PiDeadBand,
  type PiRegion,
  type PiTuning,
  regionOf,
  requirePlant,
  storedGain,
  TUNING,
} from "./pi-tuning.js";

const PARAMETERS = {
  plant: IMC.plant.optional(),
  delay: IMC.delay,
  lambda: IMC.lambda.optional(),
  tuning: param
    .custom<Given<typeof TUNING>, PiTuning>(
      "mapping",
      fieldReader(TUNING, "field"),
    )("{gain, integralTime, crossover} from any other rule, in place of lambda.")
    .optional(),
  ...LIMITS,
  period: param.duration("Fixes the seconds between samples.").optional(),
  slowdown: param.count(MOST_SLOWDOWN)("Fixes the samples per update of the integrator.").optional(),
  filters: param.flag("Gives each path an anti-aliasing and a reconstruction filter.", false),
  omega: param.vector("Frequencies at which to give the controller's response.").optional(),
};

type Parameters = Checked<typeof PARAMETERS>;

export interface MultiratePi extends PiTuning, PiRegion, PiDeadBand, PiImplementation {
  readonly period: number;
  readonly slowdown: number;
  /** The proportional and the integral coefficient, in bits. */
  readonly codes: readonly number[];
  /** Of the loop with rounded coefficients, over a frame. It needs the plant. */
  readonly spectralRadius?: number;
  readonly response?: readonly Complex[];
  /** The ordinary PI at the same period. */
  readonly singleRate: PiDeadBand & PiImplementation;
  readonly warnings: readonly string[];
}

interface Rates {
  readonly period: number;
  readonly slowdown: number;
}

/** How far below an excluded upper end a period is put, as a share of its interval. */
const INSIDE = 1e-3;

/** Each period of delay is two states of the stability test, whose cost grows with their cube. */
const MOST_DELAY_PERIODS = 150;

function tuningOf({ plant, delay, lambda, tuning }: Parameters): PiTuning {
  exactlyOne({ lambda, tuning });
  if (tuning) return tuning;
  if (plant && lambda) return imcTuning(plant, toSeconds(delay), lambda);
  throw new InputError("is missing, and the IMC rule needs it. Add it.", { field: ["plant"] });
}

/** The admissible rates, best first: the longest period, and then the largest slowdown. */
function candidatesOf({ region, admissible }: PiRegion, period?: number): Rates[] {
  return region
    .flatMap(({ slowdown, from, to }) => {
      const isClosed = admissible.includes(slowdown);
      if (period === undefined) return { slowdown, period: isClosed ? to : to - INSIDE * (to - from) };
      return period > from && (period < to || (isClosed && period === to)) ? { slowdown, period } : [];
    })
    .sort((a, b) => b.period - a.period || b.slowdown - a.slowdown);
}

function conflict(given: Parameters, integralGain: number, area: PiRegion, period: number): DesignError {
  const text = (value: number): string => String(Number(value.toPrecision(4)));
  const step = Math.abs(integralGain) * period;
  const bounds = [
    `maxError needs a slowdown above ${text(area.quantum / (step * given.maxError))}`,
    `staircase one below ${text(1 + given.staircase / step)}`,
    `alpha / beta at most ${text(given.alpha / given.beta)}`,
    `and alpha a period of at most ${text(area.longestPeriod)} s`,
  ];
  return new DesignError(
    `no period and slowdown meet every limit. At a period of ${text(period)} s, ${bounds.join(", ")}. Add bits, or relax one of them.`,
  );
}

/** Rates that the user fixed are kept, with a warning if they break a limit. */
function chooseRates(given: Parameters, integralGain: number, area: PiRegion, warnings: string[]): Rates {
  const stated = given.period && toSeconds(given.period);
  const fixedPeriod = stated && sameStatedTime(stated, area.longestPeriod) ? area.longestPeriod : stated;
  const period = fixedPeriod ?? area.longestPeriod;
  const candidates = candidatesOf(area, fixedPeriod).filter(
    ({ slowdown }) => slowdown === (given.slowdown ?? slowdown),
  );
  const bandOf = (rates: Rates): number =>
    deadBandOf(integralGain * rates.slowdown * rates.period, area.quantum).deadBand;
  const best = candidates.find((rates) => bandOf(rates) <= given.maxError);
  if (best) return best;
  if (given.slowdown !== undefined) {
    const rates = candidates.at(0) ?? { period, slowdown: given.slowdown };
    warnings.push(
      bandOf(rates) > given.maxError
        ? `the dead band, ${bandOf(rates)}, is above maxError. Leave slowdown out to have one chosen.`
        : "this period and slowdown break the limit of staircase, alpha or beta. See region for those that do not.",
    );
    return rates;
  }
  if (candidates.length === 0) throw conflict(given, integralGain, area, period);
  throw new DesignError(
    `once the integral coefficient is rounded, the least dead band is ${Math.min(...candidates.map(bandOf))}, above maxError. Add bits, or raise maxError or staircase.`,
  );
}

function provenRadius(given: Parameters, pi: DualRatePi, warnings: string[]): number | undefined {
  const delay = toSeconds(given.delay);
  if (!given.plant) return undefined;
  const plant = requirePlant(given.plant);
  if (delay > MOST_DELAY_PERIODS * pi.period) {
    warnings.push(`the delay spans over ${MOST_DELAY_PERIODS} periods, so stability was not tested.`);
    return undefined;
  }
  const radius = frameRadius(pi, plant, delay);
  if (radius < 1) return radius;
  throw new DesignError(
    `the sampled loop is unstable, with a spectral radius of ${radius}. Tune it more gently, or raise beta.`,
  );
}

export const multiratePi = defineMethod({
  method: "multirate-pi",
  summary:
    "A fixed-point PI whose integrator runs slower, which shrinks its dead band. Gives controller, arithmetic, period, slowdown, deadBand, region, singleRate.",
  parameters: PARAMETERS,
  design(given): MultiratePi {
    const warnings: string[] = [];
    const tuning = tuningOf(given);
    const integralGain = tuning.gain / tuning.integralTime;
    const area = regionOf({ ...given, integralGain, crossover: tuning.crossover });
    const { period, slowdown } = chooseRates(given, integralGain, area, warnings);
    const { quantum } = area;
    const format = { bits: given.bits, step: quantum };
    const piAt = (n: number): DualRatePi => ({
      gain: tuning.gain,
      increment: integralGain * n * period,
      period,
      slowdown: n,
      filters: given.filters,
    });
    const [pi, single] = [piAt(slowdown), piAt(1)];
    const codes = coefficientCodes(pi, format);
    const stored = { gain: storedGain(pi.gain, quantum), increment: storedGain(pi.increment, quantum) };
    return {
      ...tuning,
      period,
      slowdown,
      ...deadBandOf(pi.increment, quantum),
      ...area,
      codes,
      spectralRadius: provenRadius(given, { ...pi, ...stored }, warnings),
      response: inField("omega", () => given.omega?.map((omega) => basebandResponse(pi, omega))),
      ...implementationOf(pi, format),
      singleRate: { ...deadBandOf(single.increment, quantum), ...implementationOf(single, format) },
      warnings,
    };
  },
});
