import { mapped } from "../lists.js";
import { identity, paste, type Rows, zeros } from "../numerics/matrix.js";
import type { Polynomial } from "../numerics/polynomial.js";
import { ONE, type Rational, ratio, ZERO } from "../time/rational.js";

/** From `start` (a fraction of the period) on, u(s) = H exp(F s) G [v[k]; v[k-1]], s in seconds since then. */
export interface HoldPiece {
  readonly start: Rational;
  readonly H: Rows;
  readonly F: Rows;
  /** Has a column per input, or two per input if the piece uses the previous sample. */
  readonly G: Rows;
}

/** What a hold puts out over one period. The first piece starts at 0, and each lasts until the next. */
export interface HoldShape {
  readonly inputs: number;
  readonly outputs: number;
  readonly pieces: readonly HoldPiece[];
}

function scalarShape(...pieces: HoldPiece[]): HoldShape {
  return { inputs: 1, outputs: 1, pieces };
}

function level(start: Rational, weight: number): HoldPiece {
  return { start, H: [[1]], F: [[0]], G: [[weight]] };
}

/** Stages of equal length. One stage of weight 1 is the zero-order hold. */
export function steppedShape(weights: readonly number[]): HoldShape {
  return scalarShape(...mapped(weights, (weight, stage) => level(ratio(stage, weights.length), weight)));
}

/** `height` over the fraction `duty` of the period, then zero. */
export function pulseShape(duty: Rational, height: number): HoldShape {
  return duty.equals(ONE) ? steppedShape([height]) : scalarShape(level(ZERO, height), level(duty, 0));
}

/** The generator whose states are a polynomial and its derivatives, which start at G [v[k]; v[k-1]]. */
function derivativeChain(G: Rows): HoldShape {
  const n = G.length;
  const F = paste(zeros(n, n), identity(n - 1), 0, 1);
  return scalarShape({ start: ZERO, H: paste(zeros(1, n), [[1]], 0, 0), F, G });
}

/** v[k] + beta (v[k] - v[k-1]) s / period. */
export function fractionalShape(beta: number, period: number): HoldShape {
  if (beta === 0) return steppedShape([1]);
  return derivativeChain([
    [1, 0],
    [beta / period, -beta / period],
  ]);
}

/** p(s) v[k], with the highest power of s first. */
export function polynomialShape(p: Polynomial): HoldShape {
  let factorial = 1;
  return derivativeChain(
    p.toReversed().map((coefficient, power) => {
      factorial *= Math.max(power, 1);
      return [coefficient * factorial];
    }),
  );
}

export interface ExponentialTerm {
  readonly gain: number;
  readonly rate: number;
  readonly omega: number;
  readonly phase: number;
}

/** The sum of gain exp(rate s) cos(omega s + phase) over the terms, times v[k]. */
export function exponentialShape(terms: readonly ExponentialTerm[]): HoldShape {
  const modes = terms.map(({ gain, rate, omega, phase }) =>
    omega === 0
      ? { H: [1], F: [[rate]], G: [[gain * Math.cos(phase)]] }
      : {
          H: [1, 0],
          F: [
            [rate, -omega],
            [omega, rate],
          ],
          G: [[gain * Math.cos(phase)], [gain * Math.sin(phase)]],
        },
  );
  const F = blockDiagonal(modes.map((mode) => mode.F));
  return scalarShape({
    start: ZERO,
    H: [modes.flatMap((mode) => mode.H)],
    F,
    G: modes.flatMap((mode) => mode.G),
  });
}

function blockDiagonal(blocks: readonly Rows[]): number[][] {
  const size = blocks.reduce((total, block) => total + block.length, 0);
  const result = zeros(size, size);
  let first = 0;
  for (const block of blocks) {
    paste(result, block, first, first);
    first += block.length;
  }
  return result;
}
