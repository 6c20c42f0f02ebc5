import type { Guard } from "../../diagram/reactions.js";
import { crossings, derivative, NODES, sumAt, swing } from "../../numerics/chebyshev.js";
import { findRoot } from "../../numerics/scalar-search.js";
import { zenoError } from "./pile-up.js";
import type { Probes } from "./probes.js";

/** Times within this share of each other coincide to rounding. */
export const COINCIDENCE = 2 ** -44;

/** A guard that leaves an event this much slower than it came has been stopped or turned back. */
const DEFLECTED = 1e-6;

/** Intervals that have shrunk this far, one after another, are heading for a limit. */
const SHRUNK = 1e-4;

/** A guard this far past its event, beside its whole range, has gone through and is not just rounding. */
const THROUGH = 1e-9;

/** A guard's values over part of a stretch: at the Chebyshev nodes, and as a series. */
export interface Survey {
  readonly from: number;
  readonly to: number;
  readonly values: Float64Array;
  readonly series: readonly number[];
}

/** Follows one guard through a run. Its value is signed so that it fires on the way up. */
export class GuardWatch {
  /** Set when the flow has brought it to its event. */
  isPending = false;
  private value = Number.NaN;
  private range = 0;
  private slope = 0;
  /** Whether it came to zero by firing, so that going on from there is no new crossing. */
  private isSpent = false;
  private firedAt = Number.NEGATIVE_INFINITY;
  /** Up to here a crossing is the echo of an event that has fired already. */
  private mutedUntil = Number.NEGATIVE_INFINITY;
  private intervals = { first: 0, last: 0 };
  /** After an event, where its value stood and how fast it came, until it is clear which way it goes on. */
  private contact: { readonly value: number; readonly slope: number; isDeflected?: boolean } | undefined;

  constructor(
    readonly guard: Guard,
    private readonly probes: Probes,
  ) {}

  read(): number {
    return this.guard.sign * this.probes.values[this.guard.probe.targets[0]];
  }

  get isEnabled(): boolean {
    return this.probes.values[this.guard.probe.targets[1]] !== 0;
  }

  /** The first time since the stretch's `start` at which it fires in this survey, or Infinity. */
  firstCrossing({ from, to, values, series }: Survey, start: number): number {
    const { isLevel, block } = this.guard;
    this.range = Math.max(this.range, swing(series, 0));
    if (this.contact) this.judgeContact(this.contact, series, to - from);
    const [lowest, highest] = [series[0] - swing(series), series[0] + swing(series)];
    const isOneSided = highest < 0 || (!isLevel && lowest > 0 && this.value >= 0 && !this.contact);
    if (isOneSided) return Number.POSITIVE_INFINITY;

    const at = (elapsed: number): number => (this.probes.readAfter(elapsed) ? this.read() : Number.NaN);
    // Between its nodes and turning points it is monotone, so a brief excursion cannot hide.
    const turns = crossings(derivative(series)).map((x) => from + ((x + 1) / 2) * (to - from));
    const points = [
      ...Array.from(NODES, (node, j) => ({
        elapsed: node === 1 ? to : from + node * (to - from),
        value: values[j],
      })),
      ...turns.map((elapsed) => ({ elapsed, value: at(elapsed) })),
    ].sort((a, b) => a.elapsed - b.elapsed);
    const hasFired = (value: number): boolean => (isLevel ? value > 0 : value >= 0);
    let before = { elapsed: from, value: this.value };
    for (const point of points) {
      if (point.value < 0) this.contact = undefined;
      if (this.contact?.isDeflected && point.value > this.contact.value + THROUGH * this.range)
        throw zenoError(this.firedAt, block);
      if (hasFired(point.value) && (isLevel || before.value < 0)) {
        let past = point.elapsed;
        const side = (elapsed: number): number => {
          const value = at(elapsed);
          if (!hasFired(value)) return Math.min(value, -Number.MIN_VALUE);
          past = Math.min(past, elapsed);
          return Math.max(value, Number.MIN_VALUE);
        };
        if (past > before.elapsed) findRoot(side, before.elapsed, past);
        if (isLevel || start + past > this.mutedUntil) return past;
      }
      before = point;
    }
    return Number.POSITIVE_INFINITY;
  }

  /** A bounce too small to resolve must end in an error, not let the motion pass through its guard. */
  private judgeContact(
    contact: NonNullable<GuardWatch["contact"]>,
    series: readonly number[],
    length: number,
  ): void {
    const slope = (2 * sumAt(derivative(series), -1)) / length;
    const hasShrunk = this.intervals.last < SHRUNK * this.intervals.first;
    const isAltered = Math.abs(slope - contact.slope) > 1e-3 * contact.slope;
    contact.isDeflected ??= slope < DEFLECTED * contact.slope || (hasShrunk && isAltered);
    if (!contact.isDeflected) this.contact = undefined;
  }

  /** Moves on to `elapsed`, where it has `value`. At an instant, `reach` is how far ahead still coincides with it. */
  moveTo(
    { from, to, series }: Survey,
    elapsed: number,
    value: number,
    hasCrossed: boolean,
    reach?: number,
  ): void {
    this.value = value;
    if (value !== 0) this.isSpent = false;
    if (hasCrossed) this.isPending = true;
    if (
      this.guard.isLevel ||
      (reach === undefined && !hasCrossed) ||
      !(hasCrossed || -value <= 1e-6 * this.range)
    )
      return;
    this.slope = (2 * sumAt(derivative(series), (2 * (elapsed - from)) / (to - from) - 1)) / (to - from);
    if (value < 0 && value + this.slope * (reach ?? 0) >= 0) this.isPending = true;
  }

  /** Whether it is to fire, judging by the probes' latest reading of an instant. `mayJump` is false for its own reset. */
  poll(time: number, mayJump: boolean): boolean {
    const [before, value] = [this.value, this.read()];
    const hasJumped =
      mayJump &&
      time > this.mutedUntil &&
      ((before < 0 && value >= 0) || (before === 0 && value > 0 && !this.isSpent));
    const fires = this.isEnabled && (this.guard.isLevel ? value > 0 : this.isPending || hasJumped);
    if (fires && !this.guard.isLevel) this.noteFiring(time, value);
    else if (
      this.contact &&
      (this.firedAt !== time || Math.abs(value) > this.contact.value + THROUGH * this.range)
    )
      this.contact = undefined;
    if (value !== 0) this.isSpent = false;
    this.value = value;
    this.isPending = false;
    return fires;
  }

  private noteFiring(time: number, value: number): void {
    const { first, last } = this.intervals;
    const interval = time - this.firedAt;
    this.intervals = {
      first: interval <= Math.max(last, SHRUNK * first) ? first : Math.min(interval, time),
      last: Math.min(interval, time),
    };
    this.firedAt = time;
    this.isSpent = true;
    this.contact =
      this.isPending && this.guard.reset && this.slope > 0
        ? { value: Math.abs(value), slope: this.slope }
        : undefined;
    if (value < 0) this.mute(time);
  }

  mute(time: number): void {
    this.mutedUntil = time * (1 + 2 * COINCIDENCE);
  }
}
