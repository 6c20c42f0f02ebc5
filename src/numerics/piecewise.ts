import { fit, NODES, sumAt, swing, truncated } from "./chebyshev.js";

/** A stretch of one channel as a polynomial that matches it to rounding. */
export interface Piece {
  readonly start: number;
  readonly end: number;
  /** Chebyshev coefficients over that stretch. */
  readonly series: readonly number[];
  /** The values at its two ends, free of the series' rounding. */
  readonly first: number;
  readonly last: number;
}

/** One channel over time. */
export interface Trace {
  /** In order, covering `from` to `to`, and none empty. */
  pieces(from: number, to: number): Iterable<Piece>;
  /** After any jump at that time. */
  at(time: number): number;
}

export function linePiece(start: number, end: number, first: number, last = first): Piece {
  return {
    start,
    end,
    first,
    last,
    series: first === last ? [first] : [(first + last) / 2, (last - first) / 2],
  };
}

/** From the values at the nodes. */
export function fittedPiece(start: number, end: number, values: ArrayLike<number>): Piece {
  return trimmedPiece(start, end, fit(values), values[0], values[values.length - 1]);
}

export function trimmedPiece(
  start: number,
  end: number,
  series: readonly number[],
  first: number,
  last: number,
): Piece {
  return { start, end, first, last, series: truncated(series, Number.EPSILON * swing(series, 0)) };
}

/** The time of the point x, from -1 to 1. */
export function timeAt({ start, end }: Piece, x: number): number {
  return x === 1 ? end : start + ((x + 1) / 2) * (end - start);
}

export function valueAt(piece: Piece, time: number): number {
  const { start, end, series, first, last } = piece;
  if (time <= start || series.length === 1) return first;
  return time >= end ? last : sumAt(series, (2 * (time - start)) / (end - start) - 1);
}

/** The part of `piece` between two times, which must overlap it. */
export function clipped(piece: Piece, from: number, to: number): Piece {
  if (from <= piece.start && piece.end <= to) return piece;
  const [start, end] = [Math.max(from, piece.start), Math.min(to, piece.end)];
  if (piece.series.length <= 2) return linePiece(start, end, valueAt(piece, start), valueAt(piece, end));
  const length = piece.end - piece.start;
  const [low, high] = [(start - piece.start) / length, (end - piece.start) / length];
  const values = NODES.map((node) => sumAt(piece.series, 2 * (low + node * (high - low)) - 1));
  values[0] = valueAt(piece, start);
  values[values.length - 1] = valueAt(piece, end);
  return fittedPiece(start, end, values);
}

export function difference(a: Trace, b: Trace): Trace {
  return {
    at: (time) => a.at(time) - b.at(time),
    *pieces(from, to) {
      const others = b.pieces(from, to)[Symbol.iterator]();
      let other = others.next();
      for (const piece of a.pieces(from, to)) {
        for (let start = piece.start; start < piece.end && !other.done; ) {
          const end = Math.min(piece.end, other.value.end);
          const [p, q] = [clipped(piece, start, end), clipped(other.value, start, end)];
          const series = (p.series.length > q.series.length ? p : q).series.map(
            (_, k) => (p.series[k] ?? 0) - (q.series[k] ?? 0),
          );
          yield { start, end, series, first: p.first - q.first, last: p.last - q.last };
          if (other.value.end === end) other = others.next();
          start = end;
        }
      }
    },
  };
}

/** Samples held, or joined by straight lines. It begins at the first of them. */
export function throughSamples(times: Float64Array, values: Float64Array, joined: boolean): Trace {
  const latest = (time: number): number => times.findLastIndex((each) => each <= time);
  const pieceFrom = (k: number): Piece =>
    k + 1 < times.length
      ? linePiece(times[k], times[k + 1], values[k], values[joined ? k + 1 : k])
      : linePiece(times[k], Number.MAX_VALUE, values[k]);
  return {
    at: (time) => valueAt(pieceFrom(latest(time)), time),
    *pieces(from, to) {
      for (let k = latest(from); from < to && k < times.length && times[k] < to; k++)
        yield clipped(pieceFrom(k), from, to);
    },
  };
}
