import { Clock } from "../time/clock.js";
import { type Rational, ZERO } from "../time/rational.js";

/** The recording times: each multiple of `every` up to `until`, and `until` itself. */
export class Grid {
  readonly clock: Clock;
  /** The multiples; `count` is one more if `until` is not one of them. */
  readonly regularCount: number;
  readonly count: number;

  constructor(
    every: Rational,
    private readonly until: number,
  ) {
    this.clock = new Clock(every, ZERO);
    this.regularCount = this.clock.countThrough(until);
    this.count = this.clock.countBefore(until) + 1;
  }

  timeOf(index: number): number {
    return index < this.regularCount ? this.clock.timeOf(index) : this.until;
  }

  countBefore(time: number): number {
    return time > this.until ? this.count : this.clock.countBefore(time);
  }

  times(from: number, to: number): Float64Array {
    const times = new Float64Array(to - from);
    for (let i = 0; i < times.length; i++) times[i] = this.timeOf(from + i);
    return times;
  }
}
