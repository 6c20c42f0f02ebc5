import { DesignError } from "../errors.js";
import { range } from "./matrix.js";
import { type Random, seededRandom } from "./random.js";

/** May give Infinity or NaN where the point is not allowed. It must not keep `x`. */
export type Cost = (x: readonly number[]) => number;

export interface Found {
  readonly x: readonly number[];
  readonly value: number;
}

/** How a caller follows a long search, and stops it. */
export interface SearchControl {
  /** Hears the share that is done, from 0 to 1. */
  readonly onProgress?: (fraction: number) => void;
  /** An `AbortSignal`. A search does not yield, so abort it from `onProgress`. */
  readonly signal?: { readonly aborted: boolean };
}

/** Reports progress, and throws a `DesignError` if the search was cancelled. */
export function checkpoint(control: SearchControl | undefined, fraction: number): void {
  control?.onProgress?.(Math.min(fraction, 1));
  if (control?.signal?.aborted) throw new DesignError("the search was cancelled.");
}

/** The control of stage `index` among `count` equal ones. */
export function stageOf(control: SearchControl | undefined, index: number, count: number): SearchControl {
  return {
    signal: control?.signal,
    onProgress: (fraction) => control?.onProgress?.((index + fraction) / count),
  };
}

export interface LocalOptions {
  /** A box that no trial leaves; entries may be infinite. */
  readonly lower?: readonly number[];
  readonly upper?: readonly number[];
  /** It stops once the cost changes by less than this share of itself. */
  readonly tolerance?: number;
  readonly control?: SearchControl;
}

function clampTo({ lower, upper }: LocalOptions, x: readonly number[]): number[] {
  return x.map((value, i) =>
    Math.min(Math.max(value, lower?.[i] ?? value), upper?.[i] ?? Number.POSITIVE_INFINITY),
  );
}

function evaluated(cost: Cost, x: readonly number[]): Found {
  const value = cost(x);
  return { x, value: Number.isNaN(value) ? Number.POSITIVE_INFINITY : value };
}

const dot = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, value, i) => sum + value * b[i], 0);

export interface SimplexOptions extends LocalOptions {
  /** The first simplex: a step for all axes, one for each, or its edges as rows. Default: 0.1. */
  readonly step?: number | readonly number[] | readonly (readonly number[])[];
  /** Default: 400 per variable. */
  readonly evaluations?: number;
}

/** The simplex method of Nelder and Mead, with coefficients that adapt to the dimension. */
export function nelderMead(cost: Cost, start: readonly number[], options: SimplexOptions = {}): Found {
  const n = start.length;
  const { step = 0.1, evaluations = 400 * n, tolerance = 1e-12, control } = options;
  let used = 0;
  const at = (x: readonly number[]): Found => {
    used++;
    return evaluated(cost, clampTo(options, x));
  };
  const first = at(start);
  const simplex = [
    first,
    ...range(n).map((i) => {
      const own = typeof step === "number" ? step : step[i];
      const edge = typeof own === "number" ? start.map((_, j) => (i === j ? own : 0)) : own;
      const forward = first.x.map((value, j) => value + edge[j]);
      // An edge that points out of the box would flatten the simplex against it.
      const fits = clampTo(options, forward).every((value, j) => value === forward[j]);
      return at(fits ? forward : first.x.map((value, j) => value - edge[j]));
    }),
  ];
  const size = Math.max(n, 2);
  const [expansion, contraction, shrinkage] = [1 + 2 / size, 0.75 - 0.5 / size, 1 - 1 / size];
  for (;;) {
    simplex.sort((a, b) => a.value - b.value || 0);
    const [best, worst] = [simplex[0], simplex[n]];
    checkpoint(control, used / Math.max(evaluations, 1));
    if (n === 0 || used >= evaluations || worst.value - best.value <= tolerance * Math.abs(best.value))
      return best;
    const centre = start.map((_, j) => simplex.reduce((sum, { x }, k) => (k < n ? sum + x[j] / n : sum), 0));
    const along = (factor: number): Found =>
      at(centre.map((value, j) => value + factor * (value - worst.x[j])));
    const reflected = along(1);
    if (reflected.value < simplex[n - 1].value) {
      const expanded = reflected.value < best.value ? along(expansion) : reflected;
      simplex[n] = expanded.value < reflected.value ? expanded : reflected;
      continue;
    }
    const contracted = along(reflected.value < worst.value ? contraction : -contraction);
    if (contracted.value < Math.min(reflected.value, worst.value)) simplex[n] = contracted;
    else {
      for (let k = 1; k <= n; k++)
        simplex[k] = at(best.x.map((value, j) => value + shrinkage * (simplex[k].x[j] - value)));
    }
  }
}

export interface GradientOptions extends LocalOptions {
  /** Default: central differences, which suit variables of a size near 1. */
  readonly gradient?: (x: readonly number[]) => readonly number[];
  /** Default: 200. */
  readonly iterations?: number;
}

const DIFFERENCE_STEP = 1e-6;
const SUFFICIENT_DECREASE = 1e-4;
const MOST_HALVINGS = 50;

/** One-sided beside a bound, or beside a point that is not allowed. */
function differences(cost: Cost, here: Found, options: LocalOptions): number[] {
  return here.x.map((value, i) => {
    const [low, high] = [-1, 1].map((side) => {
      const moved = here.x.with(i, value + side * DIFFERENCE_STEP * Math.max(Math.abs(value), 1));
      const there = evaluated(cost, clampTo(options, moved));
      return Number.isFinite(there.value) ? there : here;
    });
    return high.x[i] === low.x[i] ? 0 : (high.value - low.value) / (high.x[i] - low.x[i]);
  });
}

/** The quasi-Newton method BFGS. A variable that presses against a bound is held there. */
export function bfgs(cost: Cost, start: readonly number[], options: GradientOptions = {}): Found {
  const { gradient, iterations = 200, tolerance = 1e-13, lower, upper, control } = options;
  const slopeAt = (point: Found): number[] =>
    (gradient?.(point.x) ?? differences(cost, point, options)).map((slope, i) =>
      point.x[i] === (slope > 0 ? lower : upper)?.[i] ? 0 : slope,
    );
  let here = evaluated(cost, clampTo(options, start));
  if (!Number.isFinite(here.value)) return here;
  let slope = slopeAt(here);
  let inverseHessian: number[][] | undefined;
  for (let count = 0; count < iterations; count++) {
    checkpoint(control, count / iterations);
    const steepness = Math.sqrt(dot(slope, slope));
    if (!(steepness > 0)) break;
    const direction = slope.map((own, i) =>
      inverseHessian ? (own === 0 ? 0 : -dot(inverseHessian[i], slope)) : -own / steepness,
    );
    let next = here;
    for (let halvings = 0; halvings < MOST_HALVINGS && next === here; halvings++) {
      const trial = evaluated(
        cost,
        clampTo(
          options,
          here.x.map((value, i) => value + direction[i] / 2 ** halvings),
        ),
      );
      const promised = dot(slope, trial.x) - dot(slope, here.x);
      if (trial.value < here.value + SUFFICIENT_DECREASE * Math.min(promised, 0)) next = trial;
    }
    const hasStalled = here.value - next.value <= tolerance * Math.abs(here.value);
    if (hasStalled && !inverseHessian) return next;
    const nextSlope = slopeAt(next);
    const s = next.x.map((value, i) => value - here.x[i]);
    const y = nextSlope.map((value, i) => (s[i] === 0 ? 0 : value - slope[i]));
    inverseHessian = hasStalled ? undefined : updated(inverseHessian, s, y);
    [here, slope] = [next, nextSlope];
  }
  return here;
}

function updated(
  H: number[][] | undefined,
  s: readonly number[],
  y: readonly number[],
): number[][] | undefined {
  const curvature = dot(s, y);
  if (!(curvature > 0)) return undefined;
  const known = H ?? s.map((_, i) => s.map((_, j) => (i === j ? curvature / dot(y, y) : 0)));
  const Hy = known.map((row) => dot(row, y));
  const weight = 1 + dot(y, Hy) / curvature;
  return known.map((row, i) =>
    row.map((entry, j) => entry + (weight * s[i] * s[j] - Hy[i] * s[j] - s[i] * Hy[j]) / curvature),
  );
}

/** The best of `starts` attempts. Each has its own random stream, so more starts never give a worse result. */
export function multistart<T extends { readonly value: number }>(
  attempt: (random: Random, index: number, control: SearchControl) => T,
  {
    starts,
    seed,
    control,
  }: { readonly starts: number; readonly seed: number; readonly control?: SearchControl },
): T {
  return range(starts)
    .map((index) => {
      const found = attempt(seededRandom(seed, index), index, stageOf(control, index, starts));
      checkpoint(control, (index + 1) / starts);
      return found;
    })
    .reduce((best, found) => (found.value < best.value || Number.isNaN(best.value) ? found : best));
}
