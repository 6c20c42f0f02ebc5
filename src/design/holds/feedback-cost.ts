import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import {
  above,
  add,
  beside,
  blockDiagonal,
  congruent,
  eye,
  frobenius,
  inner,
  mul,
  part,
  scale,
} from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { loopInverse } from "../../numerics/loop-inverse.js";
import { isFiniteMatrix } from "../../numerics/matrix.js";
import type { Polynomial } from "../../numerics/polynomial.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { spectralRadius } from "../../numerics/stability.js";
import { solveLyapunov } from "../../numerics/sylvester.js";
import { gramianIntegral } from "../../numerics/van-loan.js";
import { factorial, withInputChain } from "./polynomial-hold.js";

/** The feedback u(t) = +K(t - k T) y(k T), whose entries at `pairs` are polynomials, and what it costs. */
export interface FeedbackProblem {
  readonly plant: Dynamics;
  readonly pairs: readonly (readonly [input: number, output: number])[];
  readonly rho: number;
  readonly index: "continuous" | "sampled";
}

/** One period, in the state z = [x; u; u'; ...] just after a sample. */
export interface Interval {
  /** z' = F z. */
  readonly F: Matrix;
  /** z' rate z is y'y + rho u'u. */
  readonly rate: Matrix;
  readonly flow: Matrix;
  /** z' weight z is what the period adds to the index. */
  readonly weight: Matrix;
}

export function intervalOf({ plant, rho, index }: FeedbackProblem, terms: number, T: number): Interval {
  const { A, B, C, D } = plant;
  const [n, m] = [B.rows, B.columns];
  const F = withInputChain(A, B, terms);
  const output = beside(C, D);
  const own = mul(output.transpose(), output).add(blockDiagonal(new Matrix(n, n), eye(m, rho)));
  const rate = new Matrix(F.rows, F.rows).setSubMatrix(own, 0, 0);
  return { F, rate, flow: expm(F, T), weight: index === "sampled" ? rate : gramianIntegral(F, rate, T) };
}

/** K(0) above K'(0) and so on, from a polynomial per pair. */
export function derivativeGains(
  { plant, pairs }: FeedbackProblem,
  polynomials: readonly Polynomial[],
): Matrix {
  const m = plant.B.columns;
  const gains = new Matrix(m * Math.max(...polynomials.map(({ length }) => length)), plant.C.rows);
  for (const [k, [input, output]] of pairs.entries()) {
    for (const [power, coefficient] of polynomials[k].toReversed().entries())
      gains.set(power * m + input, output, coefficient * factorial(power));
  }
  return gains;
}

export interface Loop {
  readonly gains: Matrix;
  /** Solves the algebraic loop through D. */
  readonly through: Matrix;
  /** From x at a sample to y, to z, and to x at the next sample. */
  readonly Y: Matrix;
  readonly R: Matrix;
  readonly Phi: Matrix;
}

/** Undefined if the algebraic loop is singular. */
export function loopOf({ C, D }: Dynamics, { flow }: Interval, gains: Matrix): Loop | undefined {
  const through = loopInverse(mul(D, part(gains, 0, D.columns)));
  if (!through) return undefined;
  const Y = mul(through, C);
  const R = above(eye(C.columns), mul(gains, Y));
  return { gains, through, Y, R, Phi: mul(part(flow, 0, C.columns), R) };
}

export function radiusOf(loop: Loop | undefined): number {
  return loop && Number.isFinite(frobenius(loop.Phi)) ? spectralRadius(loop.Phi) : Number.POSITIVE_INFINITY;
}

/** Nearer to the unit circle, the cost of a pole has too few digits to search on. */
export const SEARCH_RADIUS = 1 - 1e-10;

/** P such that x'P x is the index from x. The loop must be stable: otherwise P is finite, but means nothing. */
export function costMatrix({ weight }: Interval, { R, Phi }: Loop): Matrix {
  return solveLyapunov(Phi.transpose(), congruent(weight, R), "discrete");
}

/** The gain around the algebraic loop, whatever the units of the outputs. */
export function directLoopGain({ D }: Dynamics, gains: Matrix): number {
  const loop = mul(D, part(gains, 0, D.columns)).abs();
  return loop.max() === 0 ? 0 : spectralRadius(loop);
}

/**
 * Through D, a huge gain pins a sample near zero at a finite cost, so a search can run off to
 * gains whose cost is all rounding. It stops here.
 */
export const MOST_DIRECT_GAIN = 1e4;

export interface Priced {
  /** trace(P) / n. */
  readonly cost: number;
  /** Its derivatives by the entries of the gains, and by the period at fixed gains. */
  slopes(): { readonly gains: Matrix; readonly period: number };
}

/** Undefined for a loop that is unstable, or so nearly that its cost cannot be found. */
export function priced(problem: FeedbackProblem, interval: Interval, gains: Matrix): Priced | undefined {
  const loop = loopOf(problem.plant, interval, gains);
  if (!loop || !(radiusOf(loop) < SEARCH_RADIUS) || !isFiniteMatrix(congruent(interval.weight, loop.R)))
    return undefined;
  if (directLoopGain(problem.plant, gains) > MOST_DIRECT_GAIN) return undefined;
  const { F, rate, flow, weight } = interval;
  const { through, Y, R, Phi } = loop;
  const n = Phi.rows;
  let P: Matrix;
  try {
    P = costMatrix(interval, loop);
  } catch (error) {
    if (error instanceof DesignError) return undefined;
    throw error;
  }
  if (!(P.trace() >= 0)) return undefined;
  const slopes: Priced["slopes"] = () => {
    const covariance = solveLyapunov(Phi, eye(n, 1 / n), "discrete");
    const ahead = mul(P, Phi);
    const byR = mul(add(mul(weight, R), mul(part(flow, 0, n).transpose(), ahead)), covariance);
    const direct = scale(mul(part(byR, n, gains.rows), Y.transpose()), 2);
    const throughD = mul(mul(gains, through, problem.plant.D).transpose(), direct);
    const end = mul(flow, R);
    const spread = mul(end, covariance);
    const running = problem.index === "continuous" ? inner(mul(rate, end), spread) : 0;
    return {
      gains: direct.add(new Matrix(gains.rows, gains.columns).setSubMatrix(throughD, 0, 0)),
      period: running + 2 * inner(ahead, mul(part(F, 0, n), spread)),
    };
  };
  return { cost: P.trace() / n, slopes };
}
