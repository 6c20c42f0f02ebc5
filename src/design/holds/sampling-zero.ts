import { DesignError, inField } from "../../errors.js";
import { type Checked, type Numeric, numbersParam, param } from "../../expression/parameters.js";
import { readDuration } from "../../expression/read.js";
import { discretize } from "../../lti/discretize.js";
import { requireScalar } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import { tf } from "../../lti/transfer.js";
import { zeros } from "../../lti/zeros.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { range, readList } from "../../numerics/matrix.js";
import { type Polynomial, trimmed } from "../../numerics/polynomial.js";
import { checkpoint } from "../../numerics/search.js";
import { ONE, type Rational, toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { brief, PERIOD, PLANT, refusal, requireAbsent, requireStrictlyProper } from "./parameters.js";
import { holdPeakGain } from "./peak.js";
import {
  areProportional,
  asChain,
  delayedInverse,
  HIGHEST_RELATIVE_DEGREE,
  polynomialWith,
  type SampledZeros,
  trustedZeros,
  underHold,
  zerosOfSampled,
} from "./sampled-zeros.js";
import { exactWeights, limitWeights, notAssignable } from "./stage-weights.js";

/** The largest weight for relative degree 4 is 238, and for 5 it is 4517. */
const LARGE_WEIGHT = 250;

const PARAMETERS = {
  plant: PLANT.optional(),
  period: PERIOD.optional(),
  relativeDegree: param
    .count(HIGHEST_RELATIVE_DEGREE)("The one to design for; by default the plant's.")
    .optional(),
  target: param.vector("The polynomial in z whose roots the zeros go to; by default all go to 0.").optional(),
  exact: param.flag("Places every zero of the plant at this period, with a stage per state.", false),
  periods: numbersParam<readonly Numeric[], Rational[]>("list", "times", (value) =>
    readList(value, readDuration),
  )("Periods at which to report the zero radius under the same weights.").optional(),
};

export interface SamplingZeroHold extends Partial<SampledZeros> {
  /** The heights of equally long stages, with mean 1. */
  readonly weights: number[];
  readonly hold: { readonly type: "ghf"; readonly weights: number[] };
  readonly peakGain: number;
  readonly relativeDegree: number;
  /** Where the sampling zeros go as the period shrinks. */
  readonly limitingZeros?: Complex[];
  /** With a plant and a period, as are `zeros`, `model` and `inverse`. */
  readonly zohZeroRadius?: number;
  readonly model?: Model;
  /** Put before the hold, it makes the samples follow its input one period late. */
  readonly inverse?: Model;
  readonly sweep?: { readonly period: number; readonly zeroRadius: number; readonly zohZeroRadius: number }[];
  readonly warnings: string[];
}

function targetOf(given: Polynomial | undefined, stages: number): Polynomial {
  const target = given ? trimmed(given) : range(stages).map((k) => Number(k === 0));
  if (target.length === stages && target[0] !== 0) return target;
  throw refusal(
    "target",
    `the target must have degree ${stages - 1}, one less than the number of stages. Give ${stages} coefficients, the first not 0.`,
  );
}

/** The zeros under `weights`, or undefined unless they are the roots of `target`. */
function zerosOnTarget(
  plant: Model,
  period: Rational,
  weights: number[],
  target: Polynomial,
): Complex[] | undefined {
  const found = zerosOfSampled(underHold({ type: "ghf", weights }, period)(asChain(plant))).zeros;
  return areProportional(polynomialWith(found), target) ? found : undefined;
}

function weightsFor(
  { plant, period, exact, ...given }: Checked<typeof PARAMETERS>,
  relativeDegree: number,
): Pick<SamplingZeroHold, "weights" | "limitingZeros"> {
  if (!exact) {
    const target = targetOf(given.target, relativeDegree);
    const weights = limitWeights(target);
    const limitingZeros = zerosOnTarget(tf(`1/s^${relativeDegree}`), ONE, weights, target);
    if (limitingZeros) return { weights, limitingZeros };
    throw new DesignError(
      `relative degree ${relativeDegree} needs weights so large that rounding would move the zeros. Leave out the fastest poles with a lower relativeDegree.`,
    );
  }
  if (!plant || !period)
    throw refusal(plant ? "period" : "plant", 'is missing. Add it, since "exact" is set.');
  requireAbsent({ relativeDegree: given.relativeDegree }, 'does not apply with "exact". Remove one of them.');
  const target = targetOf(given.target, plant.order);
  const weights = exactWeights(plant, toSeconds(period), target);
  if (zerosOnTarget(plant, period, weights, target)) return { weights };
  throw notAssignable(
    "rounding in the weights would move them. Bring the period nearer to the plant's time constants, or reduce its order.",
  );
}

/** The stepped hold that sends the sampling zeros to the origin, or to other places, as sampling gets fast. */
export const samplingZeroHold = defineMethod({
  method: "sampling-zero-hold",
  summary:
    "The stepped hold that places the sampling zeros, from the relative degree alone or exactly for one plant. Gives weights, hold, peakGain, zeros, model, inverse.",
  parameters: PARAMETERS,
  design(given, control): SamplingZeroHold {
    const { plant, period, periods } = given;
    if (plant)
      inField("plant", () => requireScalar(requireStrictlyProper(plant), "Design for one path at a time."));
    else requireAbsent({ period, periods }, "applies to a plant. Add one, or remove it.");
    const chain = plant && asChain(plant);
    const relativeDegree = given.relativeDegree ?? (plant && plant.order - zeros(plant).length);
    if (relativeDegree === undefined) throw refusal("plant", "is missing. Add it, or give relativeDegree.");
    const { weights, limitingZeros } = weightsFor(given, relativeDegree);
    const hold = { type: "ghf", weights } as const;
    const peakGain = holdPeakGain(hold, ONE);
    const warnings: string[] = [];
    if (peakGain > LARGE_WEIGHT)
      warnings.push(
        `the hold puts out ${brief(peakGain)} times its input. Check the actuator's range, and the output between samples.`,
      );
    const design = { weights, hold, peakGain, relativeDegree, limitingZeros };
    if (!chain) return { ...design, warnings };

    const figuresAt = (T: Rational): SampledZeros & { zohZeroRadius: number } => ({
      ...trustedZeros(chain, underHold(hold, T)),
      zohZeroRadius: trustedZeros(chain, underHold("zoh", T)).zeroRadius,
    });
    const sweep = periods?.map((T, index) => {
      checkpoint(control, index / periods.length);
      const { zeroRadius, zohZeroRadius } = figuresAt(T);
      return { period: toSeconds(T), zeroRadius, zohZeroRadius };
    });
    if (!period) return { ...design, sweep, warnings };

    const figures = figuresAt(period);
    warnings.push(...pathologicalSampling(plant.poles(), [toSeconds(period)]));
    if (!figures.inverseStable) {
      warnings.push(
        `a zero of modulus ${brief(figures.zeroRadius)} remains, so the inverse is unstable. Check the plant's own zeros, the target, and the relative degree at this period.`,
      );
    }
    const hasInverse = Number.isFinite(figures.zeroRadius);
    return {
      ...design,
      ...figures,
      model: discretize(plant, period, { hold }),
      inverse: hasInverse ? delayedInverse(underHold(hold, period)(chain), toSeconds(period)) : undefined,
      sweep,
      warnings,
    };
  },
});
