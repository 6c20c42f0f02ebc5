import type { Agenda } from "../diagram/agenda.js";
import type { Op } from "../diagram/program.js";
import { gather, mapped } from "../lists.js";
import { type Clock, COUNTABLE } from "../time/clock.js";
import { commonDenominator, nearestDouble, numeratorOver, toSeconds } from "../time/rational.js";

/** A set of clocks that tick together; `next[i]` is that set with clock i added. */
interface Coincidence<Action> {
  readonly clocks: readonly number[];
  readonly next: (Coincidence<Action> | undefined)[];
  action: Action | undefined;
}

/** Many clocks can coincide in very many ways, so the remembered sets are dropped at this count. */
const MOST_COINCIDENCES = 20_000;

const NO_CLOCK = -1;

/**
 * Walks the instants of an agenda in exact order.
 *
 * Tick times are correctly rounded doubles, so unequal doubles are ordered as the true times are.
 * Equal doubles are equal times as long as the grid that all ticks lie on is coarser than their
 * rounding; otherwise, and at one-off events, integers decide.
 */
export class Timeline<Action> {
  /** The current instant: its time, the time since the one before, and what happens at it. */
  time = 0;
  gap = 0;
  action: Action | undefined;
  /** Whether the current instant is a tick of just one clock. */
  isAlone = false;

  private readonly clocks: readonly Clock[];
  private readonly ticksDone: Float64Array;
  private readonly due: Float64Array;
  private onceDone = 0;
  private onceDue = 0;

  private readonly denominator: bigint;
  private readonly strides: readonly bigint[];
  private readonly starts: readonly bigint[];
  private readonly quantum: number;
  private readonly doublesDecideUntil: number;
  /** A clock that ticks at the current instant, if any. */
  private ticking = NO_CLOCK;

  private root: Coincidence<Action> = { clocks: [], next: [], action: undefined };
  private coincidences = 0;

  constructor(
    private readonly agenda: Agenda,
    private readonly prepare: (ops: readonly Op[], isFirst: boolean) => Action,
  ) {
    this.clocks = mapped(agenda.periodic, ({ clock }) => clock);
    this.ticksDone = new Float64Array(this.clocks.length);
    this.due = new Float64Array(this.clocks.map((clock) => clock.timeOf(0)));
    const clockTimes = gather(this.clocks, ({ period, offset }) => [period, offset]);
    this.denominator = commonDenominator([...clockTimes, ...mapped(agenda.once, ({ time }) => time)]);
    this.strides = mapped(this.clocks, ({ period }) => numeratorOver(this.denominator, period));
    this.starts = mapped(this.clocks, ({ offset }) => numeratorOver(this.denominator, offset));
    this.quantum = agenda.quantum;
    this.doublesDecideUntil = this.quantum * COUNTABLE;
    this.advanceExactly(0);
  }

  /** Moves to the next instant; `time` becomes Infinity if there is none. */
  advance(): void {
    const { due } = this;
    let time = this.onceDue;
    for (let i = 0; i < due.length; i++) if (due[i] < time) time = due[i];
    if (time === this.onceDue || time >= this.doublesDecideUntil || this.ticking === NO_CLOCK) {
      this.advanceExactly(time);
      return;
    }
    let set = this.root;
    for (let i = 0; i < due.length; i++) if (due[i] === time) set = this.tick(i, set);
    this.gap = this.onGrid(time - this.time);
    this.isAlone = set.clocks.length === 1;
    this.time = time;
    this.action = set.action ?? this.actionOf(set);
  }

  /** A difference of tick times, without the rounding that they carry. */
  private onGrid(gap: number): number {
    return Math.floor(gap / this.quantum + 0.5) * this.quantum;
  }

  /** How many instants from the current one on, up to `limit`, are one lone clock's, a period apart. */
  countLoneTicks(limit: number): number {
    const { due, ticking } = this;
    const clock = this.clocks[ticking];
    let bound = Math.min(this.onceDue, this.doublesDecideUntil, limit);
    for (let i = 0; i < due.length; i++) if (i !== ticking && due[i] < bound) bound = due[i];
    if (due[ticking] >= bound || this.gap !== this.onGrid(clock.periodSeconds)) return 0;
    return clock.countBefore(bound) - this.ticksDone[ticking] + 1;
  }

  /** Writes the times of `count` of those instants, `stride` apart. */
  writeLoneTicks(count: number, out: Float64Array, base: number, stride: number): void {
    const clock = this.clocks[this.ticking];
    const first = this.ticksDone[this.ticking] - 1;
    for (let k = 0; k < count; k++) out[base + k * stride] = clock.timeOf(first + k);
  }

  /** Moves on by `count` of those instants. */
  skipLoneTicks(count: number): void {
    const { ticking, ticksDone } = this;
    ticksDone[ticking] += count;
    this.time = this.clocks[ticking].timeOf(ticksDone[ticking] - 1);
    this.due[ticking] = this.clocks[ticking].timeOf(ticksDone[ticking]);
  }

  private advanceExactly(time: number): void {
    this.time = time;
    this.isAlone = false;
    if (time === Number.POSITIVE_INFINITY) return;
    const { once } = this.agenda;
    const tickTime = (i: number, k: number): bigint => this.starts[i] + BigInt(k) * this.strides[i];
    const onceTime = (index: number): bigint =>
      numeratorOver(this.denominator, once[Math.max(index, 0)].time);
    const previous =
      this.ticking === NO_CLOCK
        ? onceTime(this.onceDone - 1)
        : tickTime(this.ticking, this.ticksDone[this.ticking] - 1);

    const ticks = mapped(this.clocks, (_, i) =>
      this.due[i] === time ? tickTime(i, this.ticksDone[i]) : undefined,
    );
    const single = this.onceDue === time ? onceTime(this.onceDone) : undefined;
    const [exact] = [...ticks, single].filter((each) => each !== undefined).sort((a, b) => Number(a - b));
    this.gap = nearestDouble(exact - previous, this.denominator);

    let set = this.root;
    this.ticking = NO_CLOCK;
    for (const [i, tick] of ticks.entries()) if (tick === exact) set = this.tick(i, set);
    if (single !== exact) {
      this.action = set.action ?? this.actionOf(set);
      return;
    }
    this.action = this.prepare([...once[this.onceDone].ops, ...this.opsOf(set)], this.onceDone === 0);
    this.onceDone++;
    this.onceDue =
      this.onceDone < once.length ? toSeconds(once[this.onceDone].time) : Number.POSITIVE_INFINITY;
  }

  private tick(clock: number, set: Coincidence<Action>): Coincidence<Action> {
    this.ticking = clock;
    this.due[clock] = this.clocks[clock].timeOf(++this.ticksDone[clock]);
    return set.next[clock] ?? this.extend(set, clock);
  }

  private extend(set: Coincidence<Action>, clock: number): Coincidence<Action> {
    if (++this.coincidences % MOST_COINCIDENCES === 0)
      this.root = { clocks: [], next: [], action: undefined };
    const larger = { clocks: [...set.clocks, clock], next: [], action: undefined };
    set.next[clock] = larger;
    return larger;
  }

  private actionOf(set: Coincidence<Action>): Action {
    set.action = this.prepare(this.opsOf(set), false);
    return set.action;
  }

  private opsOf(set: Coincidence<Action>): Op[] {
    return gather(set.clocks, (clock) => this.agenda.periodic[clock].ops);
  }
}
