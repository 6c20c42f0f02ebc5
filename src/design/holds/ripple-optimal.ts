import { DesignError } from "../../errors.js";
import { type Checked, param } from "../../expression/parameters.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import { range } from "../../numerics/matrix.js";
import { stageOf } from "../../numerics/search.js";
import { toRational, toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { derivativeGains, directLoopGain, MOST_DIRECT_GAIN } from "./feedback-cost.js";
import { FeedbackSearch, type Optimum } from "./feedback-search.js";
import {
  describeFeedback,
  FEEDBACK,
  HIGHEST_FEEDBACK_DEGREE,
  type HoldFeedback,
  problemOf,
  readGains,
} from "./hold-feedback.js";
import { brief, indexParam, polynomialsParam, rangeParam, refusal } from "./parameters.js";

const PARAMETERS = {
  ...FEEDBACK,
  degree: indexParam(
    `The degree of the gains in time, up to ${HIGHEST_FEEDBACK_DEGREE}; 0 is a zero-order hold.`,
    1,
  ),
  period: param.duration("Seconds between samples. With periodRange, the period of start.").optional(),
  periodRange: rangeParam("Searches the period too, between these.").optional(),
  index: param.choice("continuous", "sampled")(
    "Minimises the integral, or the sum over the samples alone.",
    "continuous",
  ),
  start: polynomialsParam("Gains to start from too, one per pair.").optional(),
  starts: param.count(10_000)("The random starts at each degree.", 8),
  seed: param.number("Picks the random starts.", 1),
};

/** A searched period is rounded to this many digits, so that it is a plain decimal. */
const PERIOD_DIGITS = 6;

export interface RippleOptimalHold extends HoldFeedback {
  /** The least index found at each degree that has a stable loop. */
  readonly byDegree: {
    readonly degree: number;
    readonly index: number;
    readonly period: number;
    readonly polynomial: number[][];
  }[];
  readonly warnings: string[];
}

function periodsOf({ period, periodRange }: Checked<typeof PARAMETERS>): readonly [number, number] {
  const T = period && toSeconds(period);
  if (!periodRange) {
    if (T === undefined) throw refusal("period", "is missing. Add it, or periodRange.");
    return [T, T];
  }
  const [low, high] = periodRange;
  if (low <= 0) throw refusal("periodRange", "the period must be positive. Raise the lower end.");
  if (T !== undefined && (T < low || T > high))
    throw refusal("period", "lies outside periodRange. Move it inside, or remove one of them.");
  return periodRange;
}

/** Static feedback of sampled outputs through polynomial gains, tuned on the continuous response. */
export const rippleOptimalHold = defineMethod({
  method: "ripple-optimal-hold",
  summary:
    "Sampled output feedback whose polynomial gains, and period, minimise the integral of y'y + rho u'u. Gives controller, polynomial, period, cost, peakGain.",
  parameters: PARAMETERS,
  design(given, control): RippleOptimalHold {
    const { degree, starts, seed } = given;
    if (degree > HIGHEST_FEEDBACK_DEGREE)
      throw refusal(
        "degree",
        `is ${degree}, where the cost loses its digits. Use at most ${HIGHEST_FEEDBACK_DEGREE}.`,
      );
    const problem = problemOf(given, given.index);
    const periods = periodsOf(given);
    const [low, high] = periods;
    const start = given.start && {
      polynomials: readGains("start", given.start, problem, degree),
      period: given.period ? toSeconds(given.period) : Math.sqrt(low * high),
    };

    // Each degree starts from the optimum below it, so a higher degree never does worse.
    const optima: (Optimum & { degree: number })[] = [];
    for (const own of range(degree + 1)) {
      const known = [
        ...optima.slice(-1),
        ...(start?.polynomials.every(({ length }) => length <= own + 1) ? [start] : []),
      ];
      const options = { starts, seed, control: stageOf(control, own, degree + 1) };
      const found = new FeedbackSearch(problem, own + 1, periods).best(known, options);
      if (Number.isFinite(found.value)) optima.push({ ...found, degree: own });
    }
    let best: Optimum | undefined = optima.at(-1);
    if (!best) {
      throw new DesignError(
        "no stabilising start was found. Raise the degree or starts, add pairs, change the period, or give a start.",
      );
    }
    if (low < high) {
      const period = Math.min(Math.max(Number(best.period.toPrecision(PERIOD_DIGITS)), low), high);
      const rounded = new FeedbackSearch(problem, degree + 1, [period, period]).refine({ ...best, period });
      if (Number.isFinite(rounded.value)) best = rounded;
    }

    const warnings = pathologicalSampling(given.plant.poles(), [best.period]);
    if (low < high && periods.includes(best.period))
      warnings.push(
        `the best period, ${brief(best.period)}, is an end of periodRange. A wider range may cost less.`,
      );
    if (directLoopGain(problem.plant, derivativeGains(problem, best.polynomials)) > MOST_DIRECT_GAIN / 10)
      warnings.push(
        "through D, the cost falls without end as a gain grows, so the search stopped short. Try more starts, or add the sensor's lag.",
      );
    return {
      ...describeFeedback(problem, best.polynomials, toRational(best.period), given.x0),
      byDegree: optima.map(({ degree: own, value, period, polynomials }) => ({
        degree: own,
        index: value,
        period,
        polynomial: polynomials.map((each) => [...each]),
      })),
      warnings,
    };
  },
});
