import type { CoefficientFormat } from "../../numerics/coefficient-formats.js";
import { type Landscape, softMaximum } from "./descent.js";
import { addSlope, movedCoefficients, movedDerivatives, sumOfSquares, zeroList } from "./moves.js";
import type { Layout, Realization } from "./realization.js";
import type { Sensitivity } from "./sensitivity.js";

/** The worst pole's Frobenius norm. It is geodesically convex in T T', so a local minimum is global. */
export function frobeniusLandscape(
  layout: Layout,
  poles: readonly Sensitivity[],
  isComplex: boolean,
): Landscape {
  const groups = poles.map(({ pole, radial, tangential }) =>
    isComplex && pole.im !== 0 ? [radial, tangential] : [radial],
  );
  return (move, sharpness, slope) => {
    const parts = groups.map((group) => movedDerivatives(layout, group, move));
    const energies = parts.map((group) => group.reduce((sum, S) => sum + sumOfSquares(S), 0));
    const { value, shares } = softMaximum(
      energies.map((energy) => Math.log(energy) / 2),
      sharpness,
    );
    for (const [i, group] of parts.entries()) {
      if (slope && shares[i] > 0)
        for (const S of group) addSlope(slope, layout, S, S, -shares[i] / energies[i]);
    }
    return value;
  };
}

const logMagnitudes = (X: readonly number[]): number[] => X.map((x) => Math.log(Math.abs(x)));

function addSlopeByLogs(
  slope: number[],
  layout: Layout,
  X: readonly number[],
  byLogs: readonly number[],
): void {
  addSlope(
    slope,
    layout,
    X,
    byLogs.map((share, at) => (share === 0 ? 0 : share / X[at])),
    1,
  );
}

/** The largest coefficient. No move changes M, which is left out so that the rest shrink even below it. */
export function rangeLandscape({ layout, X: given }: Realization): Landscape {
  return (move, sharpness, slope) => {
    const X = movedCoefficients(layout, given, move);
    for (const at of layout.blocks[0]) X[at] = 0;
    const { value, shares } = softMaximum(logMagnitudes(X), sharpness);
    if (slope) addSlopeByLogs(slope, layout, X, shares);
    return value;
  };
}

/** The share by which a limit may be passed, since the minimum that it refers to is known no better. */
const LIMIT_TOLERANCE = 1e-6;

/** `cost`, where `limited` stays below `limit`. The wall steepens with the sharpness. */
export function constrained(cost: Landscape, limited: Landscape, limit: number): Landscape {
  return (move, sharpness, slope) => {
    const own = slope && zeroList(slope.length);
    const excess = limited(move, sharpness, own) - limit;
    if (sharpness === Number.POSITIVE_INFINITY)
      return excess <= LIMIT_TOLERANCE ? cost(move, sharpness) : Number.POSITIVE_INFINITY;
    const wall = softMaximum([sharpness * excess, 0], 1);
    for (let at = 0; slope && own && at < own.length; at++) slope[at] += sharpness * wall.shares[0] * own[at];
    return cost(move, sharpness, slope) + wall.value;
  };
}

/** The logarithm of the sum of magnitudes, smoothed, and its derivative with respect to each term. */
function softSum(terms: readonly number[], sharpness: number): { value: number; slopes: number[] } {
  const softness = 1 / (terms.length * sharpness ** 2);
  const blur = softness * sumOfSquares(terms);
  const sizes = terms.map((term) => Math.sqrt(term * term + blur));
  let [total, reciprocals] = [0, 0];
  for (let at = 0; at < sizes.length; at++) {
    total += sizes[at];
    reciprocals += 1 / sizes[at];
  }
  const slopes = terms.map((term, at) => (term * (1 / sizes[at] + softness * reciprocals)) / total);
  return { value: Math.log(total), slopes };
}

/** The worst pole's weighted sum of sensitivities. It adds the derivative by each log weight to `byWeights`. */
function worstSum(
  layout: Layout,
  derivatives: readonly (readonly number[])[],
  weights: readonly number[],
  sharpness: number,
  slope?: number[],
  byWeights?: number[],
): number {
  const sums = derivatives.map((S) =>
    softSum(
      S.map((entry, at) => entry * weights[at]),
      sharpness,
    ),
  );
  const { value, shares } = softMaximum(
    sums.map((sum) => sum.value),
    sharpness,
  );
  for (const [i, S] of derivatives.entries()) {
    if (!slope || shares[i] === 0) continue;
    const byS = sums[i].slopes.map((each, at) => shares[i] * each * weights[at]);
    addSlope(slope, layout, byS, S, -1);
    for (let at = 0; byWeights && at < S.length; at++) byWeights[at] += byS[at] * S[at];
  }
  return value;
}

/** 1 / muP. */
export function sumLandscape({ layout, X }: Realization, poles: readonly Sensitivity[]): Landscape {
  const [radials, ones] = [poles.map(({ radial }) => radial), X.map(() => 1)];
  return (move, sharpness, slope) =>
    worstSum(layout, movedDerivatives(layout, radials, move), ones, sharpness, slope);
}

/** 1 / rho1. */
export function formatLandscape(
  { layout, X: given }: Realization,
  poles: readonly Sensitivity[],
  format: CoefficientFormat,
): Landscape {
  const radials = poles.map(({ radial }) => radial);
  // The coefficients that share an exponent.
  const groups = format === "float" ? layout.blocks.flat().map((at) => [at]) : layout.blocks;
  return (move, sharpness, slope) => {
    const X = movedCoefficients(layout, given, move);
    const logs = logMagnitudes(X);
    const used = groups.filter((places) => places.some((at) => X[at] !== 0));
    const peaks = used.map((places) =>
      places.length === 1
        ? { value: logs[places[0]], shares: [1] }
        : softMaximum(
            places.map((at) => logs[at]),
            sharpness,
          ),
    );
    const [weights, byWeights] = [zeroList(X.length), zeroList(X.length)];
    for (const [g, places] of used.entries()) {
      const weight = format === "fixed" ? 1 : (format === "block" ? 2 : 1) * Math.exp(peaks[g].value);
      for (const at of places) weights[at] = weight;
    }
    const sum = worstSum(
      layout,
      movedDerivatives(layout, radials, move),
      weights,
      sharpness,
      slope,
      byWeights,
    );
    const [high, low] = [1, -1].map((sign) =>
      softMaximum(
        peaks.map(({ value }) => sign * value),
        sharpness,
      ),
    );
    const span = Math.log(4) + high.value + low.value;
    if (slope) {
      const byLogs = zeroList(X.length);
      for (const [g, places] of used.entries()) {
        const byPeak =
          format === "fixed"
            ? high.shares[g]
            : places.reduce((total, at) => total + byWeights[at], (high.shares[g] - low.shares[g]) / span);
        for (const [k, at] of places.entries()) byLogs[at] = byPeak * peaks[g].shares[k];
      }
      addSlopeByLogs(slope, layout, X, byLogs);
    }
    return sum + (format === "fixed" ? high.value : Math.log(span / Math.LN2));
  };
}
