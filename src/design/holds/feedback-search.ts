import { Matrix } from "ml-matrix";
import { modulus } from "../../numerics/complex-matrix.js";
import { add, blockDiagonal, eye, mul, scale, solve } from "../../numerics/dense.js";
import { eigenvalues } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import { type Polynomial, padded } from "../../numerics/polynomial.js";
import type { Random } from "../../numerics/random.js";
import { bfgs, checkpoint, multistart, type SearchControl } from "../../numerics/search.js";
import {
  derivativeGains,
  type FeedbackProblem,
  type Interval,
  intervalOf,
  loopOf,
  type Priced,
  priced,
  radiusOf,
  SEARCH_RADIUS,
} from "./feedback-cost.js";
import { evenUnits, factorial, momentsOf } from "./polynomial-hold.js";

export interface Candidate {
  readonly polynomials: readonly Polynomial[];
  readonly period: number;
}

export interface Optimum extends Candidate {
  /** The index; Infinity if the loop is unstable. */
  readonly value: number;
}

/** Every start settles at its own period and then takes a few free steps. Only the best goes to the end. */
const SETTLING = { tolerance: 1e-4, iterations: 50 };
const ROUGH = { tolerance: 1e-4, iterations: 8 };
const FINE = { tolerance: 1e-12, iterations: 600 };

/** A round of stabilising discounts the loop until its spectral radius is this, and takes a few steps. */
const DISCOUNTED_RADIUS = 0.97;
const STABILISING = { tolerance: 1e-3, iterations: 8 };
const MOST_ROUNDS = 40;

/** A round must remove this share of what the radius exceeds 1 by, or the start is given up. */
const LEAST_PROGRESS = 0.03;

/** Random gains spread over these powers of ten, beside a gain that gives the loop a size of 1. */
const DECADES = [-2, 1.5];

/** Where no start is stable, this many times as many are tried. */
const PERSISTENCE = 4;

/** Column k holds the shifted Legendre polynomial of degree k, lowest power first. */
function legendre(terms: number): Matrix {
  const entry = (j: number, k: number): number =>
    j > k ? 0 : ((-1) ** (j + k) * factorial(k + j)) / (factorial(j) ** 2 * factorial(k - j));
  return new Matrix(range(terms).map((j) => range(terms).map((k) => entry(j, k))));
}

/** For each pair, one over the size of the step responses from its input and to its output. */
function gainUnits({ plant: { A, B, C, D }, pairs }: FeedbackProblem, T: number): number[] {
  const poles = eigenvalues(A);
  const rates = poles.map(modulus).sort((a, b) => a - b);
  const pace = Math.max(rates[Math.floor(rates.length / 2)], ...poles.map(({ re }) => re));
  const horizon = pace * T > Number.EPSILON ? Math.max(T, 1 / pace) : T;
  const sizes = add(
    D.clone().abs(),
    ...[0.37, 1].map((share) => mul(C, momentsOf(A, B, share * horizon, 1).moments).abs()),
  );
  return pairs.map(([input, output]) => {
    const unit = sizes.max() / (sizes.maxRow(output) * sizes.maxColumn(input));
    return Number.isFinite(unit) ? unit : 1;
  });
}

/**
 * Searches the holds with `terms` coefficients. Its variables are each hold's Legendre coefficients
 * over the period, which are far less entangled than those of the powers of t, and then log T.
 */
export class FeedbackSearch {
  private readonly basis: Matrix;
  private readonly units: readonly number[];
  private latest: { readonly period: number; readonly interval: Interval } | undefined;

  constructor(
    private readonly problem: FeedbackProblem,
    private readonly terms: number,
    private readonly periods: readonly [number, number],
  ) {
    this.basis = legendre(terms);
    this.units = gainUnits(problem, Math.sqrt(periods[0] * periods[1]));
  }

  /** The best of the `known` starts and of `starts` random ones. */
  best(
    known: readonly Candidate[],
    options: { starts: number; seed: number; control: SearchControl },
  ): Optimum {
    const given = known.map((start) => this.descend(this.variablesOf(start), FINE));
    const draw = (skipped: number, starts: number): Optimum =>
      multistart((random, index) => this.descend(this.randomStart(random, skipped + index), ROUGH), {
        ...options,
        starts,
        control: skipped === 0 ? options.control : { signal: options.control.signal },
      });
    let found = draw(0, options.starts);
    if ([found, ...given].every(({ value }) => !Number.isFinite(value)))
      found = draw(options.starts, PERSISTENCE * options.starts);
    if (Number.isFinite(found.value)) found = this.refine(found);
    checkpoint(options.control, 1);
    return [...given, found].reduce((best, each) => (each.value < best.value ? each : best));
  }

  refine(start: Candidate): Optimum {
    return this.descend(this.variablesOf(start), FINE);
  }

  /** The first start has no gain, which suits a stable plant. The periods fill their range evenly. */
  private randomStart(random: Random, index: number): number[] {
    const [low, high] = this.periods.map(Math.log);
    const gains = range(this.units.length * this.terms).map(() =>
      index === 0 ? 0 : random.normal() * 10 ** (DECADES[0] + (DECADES[1] - DECADES[0]) * random.uniform()),
    );
    return [...gains, low + (high - low) * ((0.5 + (index * (Math.sqrt(5) - 1)) / 2) % 1)];
  }

  private candidateAt(x: readonly number[]): Candidate {
    const [low, high] = this.periods;
    const logarithm = x[x.length - 1];
    const period =
      logarithm <= Math.log(low) ? low : logarithm >= Math.log(high) ? high : Math.exp(logarithm);
    const polynomials = this.units.map((unit, pair) =>
      range(this.terms)
        .map((power) => {
          const terms = range(this.terms).map((k) => this.basis.get(power, k) * x[pair * this.terms + k]);
          return (unit * terms.reduce((a, b) => a + b)) / period ** power;
        })
        .reverse(),
    );
    return { polynomials, period };
  }

  private variablesOf({ polynomials, period }: Candidate): number[] {
    const gains = polynomials.flatMap((own, pair) => {
      const rising = padded(own, this.terms).reverse();
      const scaled = rising.map((coefficient, power) => (coefficient * period ** power) / this.units[pair]);
      return solve(this.basis, Matrix.columnVector(scaled))?.to1DArray() ?? scaled.fill(0);
    });
    return [...gains, Math.log(period)];
  }

  private intervalAt(period: number): Interval {
    if (this.latest?.period !== period)
      this.latest = { period, interval: intervalOf(this.problem, this.terms, period) };
    return this.latest.interval;
  }

  /** A change of period costs new exponentials, so the gains settle first. */
  private descend(start: readonly number[], effort: typeof FINE): Optimum {
    const stable = this.stabilise(start);
    const { period } = this.candidateAt(start);
    if (!stable) return { ...this.candidateAt(start), value: Number.POSITIVE_INFINITY };
    const intervalAt = (T: number): Interval => this.intervalAt(T);
    const settled = this.minimise(stable, intervalAt, [period, period], SETTLING).x;
    const { x, cost } = this.minimise(settled, intervalAt, this.periods, effort);
    return { ...this.candidateAt(x), value: cost };
  }

  /**
   * The spectral radius has corners where a descent stalls. The energy of a discounted loop is smooth,
   * and lowering it pulls in the outermost poles, after which the discount can be eased.
   */
  private stabilise(start: readonly number[]): readonly number[] | undefined {
    const { plant } = this.problem;
    const { period } = this.candidateAt(start);
    const interval = this.intervalAt(period);
    const units = evenUnits(plant.A);
    const extra = interval.F.rows - units.rows;
    const weight = blockDiagonal(mul(units, units), eye(extra, 0));
    let [x, before] = [start, Number.POSITIVE_INFINITY];
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const gains = derivativeGains(this.problem, this.candidateAt(x).polynomials);
      const radius = radiusOf(loopOf(plant, interval, gains));
      if (radius < SEARCH_RADIUS) return x;
      const excess = Math.max(Math.log(radius), 1 - SEARCH_RADIUS);
      if (!(excess < (1 - LEAST_PROGRESS) * before)) break;
      before = excess;
      // Under fast sampling every pole is near 1, so the margin must shrink with the excess.
      const margin = Math.max(
        DISCOUNTED_RADIUS ** Math.max(excess, 1),
        Math.exp(-Math.max(excess / 4, 1e-6)),
      );
      const discounted = { ...interval, weight, flow: scale(interval.flow, margin / radius) };
      x = this.minimise(x, () => discounted, [period, period], STABILISING).x;
    }
    return undefined;
  }

  /** Descends on the logarithm of the cost, which tames the wall at the edge of stability. */
  private minimise(
    start: readonly number[],
    intervalAt: (period: number) => Interval,
    [shortest, longest]: readonly [number, number],
    effort: typeof FINE,
  ): { x: readonly number[]; cost: number } {
    let last: { readonly x: readonly number[]; readonly price: Priced | undefined } | undefined;
    const priceAt = (x: readonly number[]): Priced | undefined => {
      if (!last?.x.every((value, i) => value === x[i])) {
        const { polynomials, period } = this.candidateAt(x);
        const gains = derivativeGains(this.problem, polynomials);
        last = { x: [...x], price: priced(this.problem, intervalAt(period), gains) };
      }
      return last.price;
    };
    const first = priceAt(start)?.cost ?? Number.POSITIVE_INFINITY;
    if (first === 0 || !Number.isFinite(first)) return { x: start, cost: first };
    const free = start.slice(1).map(() => Number.POSITIVE_INFINITY);
    // Starting from -1 keeps the value away from 0, where a relative tolerance could never be met.
    const { x } = bfgs((at) => Math.log((priceAt(at)?.cost ?? Number.POSITIVE_INFINITY) / first) - 1, start, {
      ...effort,
      lower: [...free.map((bound) => -bound), Math.log(shortest)],
      upper: [...free, Math.log(longest)],
      gradient: (at) => this.logSlopes(at, priceAt(at), shortest < longest),
    });
    return { x, cost: priceAt(x)?.cost ?? Number.POSITIVE_INFINITY };
  }

  private logSlopes(x: readonly number[], price: Priced | undefined, isPeriodFree: boolean): number[] {
    if (!price || price.cost === 0) return x.map(() => 0);
    const { polynomials, period } = this.candidateAt(x);
    const slopes = price.slopes();
    const m = this.problem.plant.B.columns;
    let byPeriod = slopes.period * period;
    const byGains = this.problem.pairs.flatMap(([input, output], pair) => {
      const byPower = range(this.terms).map(
        (power) => slopes.gains.get(power * m + input, output) * factorial(power),
      );
      // A longer period stretches the hold, which shrinks the coefficients of its higher powers.
      for (const [power, coefficient] of polynomials[pair].toReversed().entries())
        byPeriod -= power * coefficient * byPower[power];
      return range(this.terms).map((k) =>
        byPower.reduce(
          (sum, slope, power) =>
            sum + (slope * this.units[pair] * this.basis.get(power, k)) / period ** power,
          0,
        ),
      );
    });
    return [...byGains, isPeriodFree ? byPeriod : 0].map((slope) => slope / price.cost);
  }
}
