import { crossings, derivative, sumAt, swing } from "../../numerics/chebyshev.js";
import { type Trace, timeAt, valueAt } from "../../numerics/piecewise.js";

export interface Curve {
  readonly time: number[];
  readonly values: number[];
}

/** Keeps the first, least, greatest and last point of each bucket of time, so no peak and no jump is lost. */
export class Thinner {
  private readonly curve: Curve = { time: [], values: [] };
  private bucket = -1;
  private count = 0;
  private kept: { order: number; time: number; value: number }[] = [];

  constructor(private readonly width: number) {}

  /** Whether a point at `time` between these values could still be one of its bucket's extremes. */
  mayMatter(time: number, low: number, high: number): boolean {
    return (
      Math.floor(time / this.width) !== this.bucket || low < this.kept[1].value || high > this.kept[2].value
    );
  }

  add(time: number, value: number): void {
    const point = { order: this.count++, time, value };
    const bucket = Math.floor(time / this.width);
    if (bucket !== this.bucket) {
      this.flush();
      [this.bucket, this.kept] = [bucket, [point, point, point, point]];
    }
    if (value < this.kept[1].value) this.kept[1] = point;
    if (value > this.kept[2].value) this.kept[2] = point;
    this.kept[3] = point;
  }

  finish(): Curve {
    this.flush();
    return this.curve;
  }

  private flush(): void {
    const { time, values } = this.curve;
    for (const point of this.kept.toSorted((a, b) => a.order - b.order)) {
      if (time.at(-1) === point.time && values.at(-1) === point.value) continue;
      time.push(point.time);
      values.push(point.value);
    }
    this.kept = [];
  }
}

/** The true curve, with every turning point that counts and both sides of each jump, in at most four points a bucket. */
export function curveOf(trace: Trace, end: number, buckets: number): Curve {
  const width = end / buckets;
  const thinner = new Thinner(width);
  for (const piece of trace.pieces(0, end)) {
    const { start, series, first, last } = piece;
    thinner.add(start, first);
    if (series.length > 2) {
      const points: [number, number][] = [];
      for (let k = Math.ceil(start / width); k * width < piece.end; k++)
        points.push([k * width, valueAt(piece, k * width)]);
      if (
        points.length > 0 ||
        thinner.mayMatter(start, series[0] - swing(series), series[0] + swing(series))
      ) {
        for (const x of crossings(derivative(series))) points.push([timeAt(piece, x), sumAt(series, x)]);
      }
      for (const [time, value] of points.sort((a, b) => a[0] - b[0]))
        thinner.add(Math.max(time, start), value);
    }
    thinner.add(piece.end, last);
  }
  thinner.add(end, trace.at(end));
  return thinner.finish();
}
