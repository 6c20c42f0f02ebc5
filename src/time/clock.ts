import {
  commonDenominator,
  LARGEST_EXACT,
  nearestDouble,
  numeratorOver,
  type Rational,
  toSeconds,
} from "./rational.js";

/** Ticks at `offset + k * period` for k = 0, 1, ... Each time comes from k, so nothing accumulates. */
export class Clock {
  readonly periodSeconds: number;
  readonly offsetSeconds: number;
  private readonly exact: { readonly start: bigint; readonly stride: bigint; readonly denominator: bigint };
  private readonly start: number;
  private readonly stride: number;
  private readonly denominator: number;
  /** Up to this tick the three integers above and their sums fit a double. */
  private readonly lastCheapTick: number;

  constructor(
    readonly period: Rational,
    readonly offset: Rational,
  ) {
    const denominator = commonDenominator([period, offset]);
    const start = numeratorOver(denominator, offset);
    const stride = numeratorOver(denominator, period);
    this.exact = { start, stride, denominator };
    this.start = Number(start);
    this.stride = Number(stride);
    this.denominator = Number(denominator);
    const fits = [start, stride, denominator].every((integer) => integer <= LARGEST_EXACT);
    this.lastCheapTick = fits ? Number((LARGEST_EXACT - start) / stride) : -1;
    this.periodSeconds = toSeconds(period);
    this.offsetSeconds = toSeconds(offset);
  }

  /** The double nearest to the time of tick k. */
  timeOf(k: number): number {
    return k <= this.lastCheapTick ? (this.start + k * this.stride) / this.denominator : this.timeOfLate(k);
  }

  private timeOfLate(k: number): number {
    const { start, stride, denominator } = this.exact;
    return nearestDouble(start + BigInt(k) * stride, denominator);
  }

  /** How many ticks come strictly before `time`, which is also the index of the first that does not. */
  countBefore(time: number): number {
    let count = Math.max(0, Math.round((time - this.offsetSeconds) / this.periodSeconds));
    if (count >= COUNTABLE) return count;
    while (this.timeOf(count) < time) count++;
    while (count > 0 && this.timeOf(count - 1) >= time) count--;
    return count;
  }

  /** How many ticks come at or before `time`. */
  countThrough(time: number): number {
    const count = this.countBefore(time);
    return count < COUNTABLE && this.timeOf(count) === time ? count + 1 : count;
  }
}

/** Beyond this, neighbouring ticks may share a double, and a count is only an estimate. */
export const COUNTABLE = 2 ** 50;
