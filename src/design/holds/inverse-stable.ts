import { Matrix } from "ml-matrix";
import { type Checked, param } from "../../expression/parameters.js";
import { dynamicsOf, modelOf } from "../../lti/dynamics.js";
import type { HoldSpec } from "../../lti/hold-spec.js";
import type { Model } from "../../lti/model.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import { above, add, beside, blockMatrix, eye, mul, part, scale } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { range } from "../../numerics/matrix.js";
import { toRational, toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { intervalsBelow, type Point } from "./intervals.js";
import {
  brief,
  PLANT,
  rangeParam,
  refusal,
  requireAbsent,
  requireSquare,
  requireStrictlyProper,
} from "./parameters.js";
import { holdPeakGain } from "./peak.js";
import { momentsOf } from "./polynomial-hold.js";
import {
  asChain,
  delayedInverse,
  type SampledZeros,
  type Sampling,
  STABLE_RADIUS,
  trustedZeros,
  zerosOfSampled,
} from "./sampled-zeros.js";

const PARAMETERS = {
  plant: PLANT,
  hold: param.choice("froh", "pam", "zoh")("The type of hold.", "froh"),
  vary: param
    .choice(
      "beta",
      "width",
      "period",
    )("What to scan; by default beta for froh, width for pam and period for zoh.")
    .optional(),
  range: rangeParam(
    "Where to scan; by default beta from -2 to 2, and width from 0 to the period.",
  ).optional(),
  period: param.duration("Seconds between samples. Chosen, if it is scanned and left out.").optional(),
  beta: param.number("For froh. Chosen, if it is scanned and left out.").optional(),
  width: param
    .time("For pam, in seconds; 0 is an impulse. Chosen, if it is scanned and left out.")
    .optional(),
  steps: param.count(100_000)("The steps of the scan.", 600),
};

type Given = Checked<typeof PARAMETERS>;
type Variable = NonNullable<Given["vary"]>;
type Setting = Readonly<Record<Variable, number>>;

const OWN_VARIABLE = { froh: "beta", pam: "width", zoh: "period" } as const;
const BETA_RANGE = [-2, 2] as const;

export interface InverseStableHold extends SampledZeros {
  /** Where, within the range, all zeros are inside the unit circle. */
  readonly intervals: [number, number][];
  readonly period: number;
  readonly beta?: number;
  readonly width?: number;
  /** Absent for an impulse, which no block can put out. */
  readonly hold?: HoldSpec;
  readonly peakGain: number;
  /** The zero radius under a zero-order hold at the same period. */
  readonly zohZeroRadius: number;
  /** The sampled plant. Its first states are the plant's. */
  readonly model: Model;
  /** Put before the hold, it makes the samples follow its input one period late. */
  readonly inverse?: Model;
  readonly warnings: string[];
}

/** Unlike `discretize`, this is smooth through beta = 0 and width = 0, and quick enough for a scan. */
function samplingAt(hold: Given["hold"], { period, beta, width }: Setting): Sampling {
  return ({ A, B, C, D }) => {
    const [n, m] = [B.rows, B.columns];
    if (hold === "pam") {
      const rest = expm(A, period - width);
      if (width === 0) return { A: rest, B: mul(rest, B), C, D };
      const { Ad, moments } = momentsOf(A, B, width, 1);
      return { A: mul(rest, Ad), B: mul(rest, moments).div(width), C, D };
    }
    const { Ad, moments } = momentsOf(A, B, period, 2);
    const [level, slope] = [part(moments, 0, n, 0, m), scale(part(moments, 0, n, m), beta)];
    if (hold === "zoh") return { A: Ad, B: level, C, D };
    return {
      A: blockMatrix([
        [Ad, scale(slope, -1)],
        [0, new Matrix(m, m)],
      ]),
      B: above(add(level, slope), eye(m)),
      C: beside(C, new Matrix(m, m)),
      D,
    };
  };
}

/** What is scanned, over which values, and the rest of the setting. */
function scanOf(given: Given): { vary: Variable; grid: number[]; fixed: Setting } {
  const { hold, vary = OWN_VARIABLE[hold], steps } = given;
  if (vary !== "period" && vary !== OWN_VARIABLE[hold])
    throw refusal("vary", `a ${hold} hold has no ${vary}. Change the hold, or vary the period.`);
  if (hold !== "froh")
    requireAbsent({ beta: given.beta }, 'applies to hold "froh" only. Set that, or remove it.');
  if (hold !== "pam")
    requireAbsent({ width: given.width }, 'applies to hold "pam" only. Set that, or remove it.');
  const missing = (["period", OWN_VARIABLE[hold]] as const).find(
    (name) => name !== vary && given[name] === undefined,
  );
  if (missing) throw refusal(missing, `is missing. Add it, since the scan varies only the ${vary}.`);

  const period = given.period ? toSeconds(given.period) : Number.POSITIVE_INFINITY;
  const fixed = { period, beta: given.beta ?? 0, width: given.width ? toSeconds(given.width) : 0 };
  if (fixed.width > period)
    throw refusal(
      "width",
      `the pulse width ${fixed.width} is out of range. Keep it within the period, ${period}.`,
    );
  if (vary === "period" && !given.range)
    throw refusal("range", "is missing. Give the periods to scan, as in [0.1, 4].");
  const [low, high] = given.range ?? (vary === "beta" ? BETA_RANGE : [0, period]);
  if (vary === "width" && (low < 0 || high > period))
    throw refusal("range", `the pulse width is out of range. Keep it from 0 to the period, ${period}.`);
  if (vary === "period" && (low <= 0 || low < fixed.width))
    throw refusal("range", "the period must be positive, and no shorter than a pulse. Raise the lower end.");
  const at = (share: number): number =>
    vary === "period" ? low * (high / low) ** share : low + (high - low) * share;
  return { vary, fixed, grid: [...range(steps).map((i) => at(i / steps)), high] };
}

/**
 * For beta, the least zero radius. For a time that would be an impulse or the longest period, so it is
 * the middle of the widest interval, as a short decimal that other clocks can share a frame with.
 */
function choose(vary: Variable, intervals: readonly [number, number][], points: readonly Point[]): number {
  const [widest] = intervals.toSorted((a, b) => b[1] - b[0] - (a[1] - a[0]));
  if (vary === "beta" || !widest) {
    const allowed = points.filter(({ x }) => vary === "beta" || x > 0);
    return allowed.reduce((best, point) => (point.value < best.value ? point : best)).x;
  }
  const [low, high] = widest;
  const middle = (low + high) / 2;
  const decimals = range(15, 1).map((digits) => Number(middle.toPrecision(digits)));
  return decimals.find((each) => Math.abs(each - middle) <= (high - low) / 20) ?? middle;
}

function specOf(hold: Given["hold"], { beta, width }: Setting): HoldSpec | undefined {
  if (hold === "pam") return width === 0 ? undefined : { type: "pam", width };
  return hold === "froh" ? { type: "froh", beta } : { type: "zoh" };
}

/** Where a fractional-order, pulse or zero-order hold leaves every sampled zero inside the unit circle. */
export const inverseStableHold = defineMethod({
  method: "inverse-stable-hold",
  summary:
    "The intervals of beta, pulse width or period in which all sampled zeros are inside the unit circle, and a hold from them. Gives intervals, hold, zeros, inverse, peakGain.",
  parameters: PARAMETERS,
  design(given, control): InverseStableHold {
    const { plant, hold: type } = given;
    requireSquare(requireStrictlyProper(plant));
    const { vary, grid, fixed } = scanOf(given);
    const chain = asChain(plant);
    const sampling = (x: number): Sampling => samplingAt(type, { ...fixed, [vary]: x });
    const radiusAt = (x: number): number => zerosOfSampled(sampling(x)(chain)).zeroRadius;
    // Rounding is worst at the ends of the range, and would fill a scan with false intervals.
    for (const end of [grid[0], grid[grid.length - 1]]) trustedZeros(chain, sampling(end));
    const { intervals, points } = intervalsBelow(radiusAt, STABLE_RADIUS, grid, control);

    const value = given[vary] === undefined ? choose(vary, intervals, points) : fixed[vary];
    const setting = { ...fixed, [vary]: value };
    const { period } = setting;
    const found = trustedZeros(chain, sampling(value));
    const hold = specOf(type, setting);
    const warnings = pathologicalSampling(plant.poles(), [period]);
    if (!found.inverseStable) {
      const remedy =
        intervals.length > 0
          ? "Take a value from the intervals."
          : "So does every value in the range: try another hold or period.";
      warnings.push(
        `${vary} ${brief(value)} leaves a zero of modulus ${brief(found.zeroRadius)}, so the inverse is unstable. ${remedy}`,
      );
    }
    return {
      intervals,
      period,
      [OWN_VARIABLE[type]]: setting[OWN_VARIABLE[type]],
      hold,
      peakGain: hold ? holdPeakGain(hold, given.period ?? toRational(period)) : Number.POSITIVE_INFINITY,
      ...found,
      zohZeroRadius: trustedZeros(chain, samplingAt("zoh", setting)).zeroRadius,
      model: modelOf(sampling(value)(dynamicsOf(plant)), period),
      inverse: Number.isFinite(found.zeroRadius) ? delayedInverse(sampling(value)(chain), period) : undefined,
      warnings,
    };
  },
});
