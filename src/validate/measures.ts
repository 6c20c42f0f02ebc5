import { InputError } from "../errors.js";
import {
  antiderivative,
  crossings,
  derivative,
  integralOfSquare,
  product,
  sumAt,
  swing,
} from "../numerics/chebyshev.js";
import { linePiece, type Piece, type Trace, timeAt } from "../numerics/piecewise.js";

/** What a measure is taken over, and against. */
export interface Window {
  readonly trace: Trace;
  readonly from: number;
  readonly to: number;
  readonly target: number;
  readonly band: number;
  readonly absoluteBand?: number;
}

export interface Outcome {
  readonly value: number;
  /** When it occurs, if it is one point that decides it. */
  readonly time?: number;
}

/** The pieces, and then the value at `to`, which may follow a jump. */
function* closed({ trace, from, to }: Window): Generator<Piece> {
  yield* trace.pieces(from, to);
  yield linePiece(to, to, trace.at(to));
}

/** A bump no higher than this share of a piece is the rounding of its series. */
const ROUNDING = 16 * Number.EPSILON;

/** The largest of sign * (value - centre) over `signs`, and when it first occurs. */
function extreme(window: Window, signs: readonly number[], centre: number): Required<Outcome> {
  let best = { value: Number.NEGATIVE_INFINITY, time: window.from };
  const height = (value: number): number =>
    Math.max(signs[0] * (value - centre), signs[signs.length - 1] * (value - centre));
  const offer = (value: number, time: number, margin = 0): void => {
    if (height(value) > best.value + margin) best = { value: height(value) + 0, time };
  };
  for (const piece of closed(window)) {
    const { series } = piece;
    offer(piece.first, piece.start);
    offer(piece.last, piece.end);
    if (series.length <= 2 || height(series[0]) + swing(series) <= best.value) continue;
    for (const x of crossings(derivative(series)))
      offer(sumAt(series, x), timeAt(piece, x), ROUNDING * swing(series, 0));
  }
  return best;
}

function stepOf({ trace, from, target }: Window, remedy = ""): number {
  const step = target - trace.at(from);
  if (step !== 0) return step;
  throw new InputError(
    `the signal starts at its target, ${target}, so there is no step to measure by. Set "target" or "from"${remedy}.`,
  );
}

/** When the signal first reaches `level`, going in the direction `sign`. */
function firstReach(window: Window, level: number, sign: number): number {
  for (const piece of closed(window)) {
    if (sign * (piece.first - level) >= 0) return piece.start;
    const [x] = crossings(piece.series, level);
    if (x !== undefined) return timeAt(piece, x);
  }
  return Number.POSITIVE_INFINITY;
}

function riseTime(window: Window): Outcome {
  const step = stepOf(window);
  const [early, late] = [0.1, 0.9].map((share) =>
    firstReach(window, window.target - (1 - share) * step, Math.sign(step)),
  );
  return Number.isFinite(late) ? { value: late - early, time: late } : { value: late };
}

function settlingTime(window: Window): Outcome {
  const { trace, from, to, target } = window;
  const band = window.absoluteBand ?? window.band * Math.abs(stepOf(window, ', or give "absoluteBand"'));
  const isOutside = (value: number): boolean => Math.abs(value - target) > band;
  if (isOutside(trace.at(to))) return { value: Number.POSITIVE_INFINITY };
  let time = from;
  for (const piece of trace.pieces(from, to)) {
    if (isOutside(piece.last)) time = piece.end;
    else {
      const exits = [...crossings(piece.series, target + band), ...crossings(piece.series, target - band)];
      if (exits.length > 0) time = timeAt(piece, Math.max(...exits));
      else if (isOutside(piece.first)) time = piece.start;
    }
  }
  return { value: time - from, time };
}

/** Sums `over` each piece's error, where it gives the integral from -1 to 1. */
function integrate(
  { trace, from, to, target }: Window,
  over: (error: readonly number[], piece: Piece) => number,
): number {
  let total = 0;
  for (const piece of trace.pieces(from, to)) {
    total +=
      ((piece.end - piece.start) / 2) *
      over(target === 0 ? piece.series : piece.series.with(0, piece.series[0] - target), piece);
  }
  return total;
}

/** The integral of |error| times a `weight` that is not negative. */
function absolute(error: readonly number[], weight: readonly number[]): number {
  const area = antiderivative(product(error, weight));
  const marks = [-1, ...crossings(error), 1].map((x) => sumAt(area, x));
  return marks.slice(1).reduce((total, mark, k) => total + Math.abs(mark - marks[k]), 0);
}

function squaredError(window: Window): number {
  return integrate(window, integralOfSquare);
}

function peak(window: Window): Outcome {
  return extreme(window, [1, -1], window.target);
}

export const MEASURES = {
  peak,
  maximum: (window) => extreme(window, [1], 0),
  minimum(window) {
    const { value, time } = extreme(window, [-1], 0);
    return { value: 0 - value, time };
  },
  overshoot(window) {
    const step = stepOf(window);
    const { value, time } = extreme(window, [Math.sign(step)], window.target);
    return value > 0 ? { value: value / Math.abs(step), time } : { value: 0 };
  },
  "rise-time": riseTime,
  "settling-time": settlingTime,
  ise: (window) => ({ value: squaredError(window) }),
  iae: (window) => ({ value: integrate(window, (error) => absolute(error, [1])) }),
  itae: (window) => ({
    value: integrate(window, (error, { start, end }) =>
      absolute(error, [(start + end) / 2 - window.from, (end - start) / 2]),
    ),
  }),
  rms: (window) =>
    window.to > window.from
      ? { value: Math.sqrt(squaredError(window) / (window.to - window.from)) }
      : { value: peak(window).value },
  final: ({ trace, to }) => ({ value: trace.at(to), time: to }),
  // Its trace is the signal less the line through the samples.
  ripple: (window) => peak({ ...window, target: 0 }),
} satisfies Record<string, (window: Window) => Outcome>;

export type MeasureName = keyof typeof MEASURES;
