import { found, mapped, sameItems } from "../lists.js";
import { keyOf, TimeAligner } from "../time/align.js";
import { Clock } from "../time/clock.js";
import { isSameRational, type Rational, toSeconds, ZERO } from "../time/rational.js";
import type { Timing } from "./equations.js";
import type { Op } from "./program.js";

/** Everything that a plan does at given times. Ops read `~slot` for a value after the instant. */
export interface Agenda {
  /** Distinct clocks. */
  readonly periodic: readonly { readonly clock: Clock; readonly ops: readonly Op[] }[];
  /** Distinct times in order, of which the first is always 0. */
  readonly once: readonly { readonly time: Rational; readonly ops: readonly Op[] }[];
  /** The coarsest grid, in seconds, that all ticks lie on; 0 if there are none. */
  readonly quantum: number;
  /** Each clocked block's own clock. */
  readonly clocks: ReadonlyMap<string, Clock>;
  readonly timetable: Timetable;
  /** Aligns a time of the recording to the diagram's times, which it never changes. */
  align(time: Rational): Rational;
}

export interface Entry {
  /** The block that it is a clock of, if any. */
  readonly block?: string;
  readonly timing: Timing;
  readonly ops: readonly Op[];
}

/** The distinct clocks and times of some timings. */
interface Timetable {
  readonly timings: readonly Timing[];
  /** For each timing, its clock or its one time. */
  readonly whens: readonly (Clock | Rational)[];
  readonly clocks: readonly Clock[];
  readonly times: readonly Rational[];
  readonly quantum: number;
  readonly aligner: TimeAligner;
}

function isSameTiming(a: Timing, b: Timing): boolean {
  return (
    isSameRational(a.period, b.period) &&
    isSameRational(a.offset, b.offset) &&
    isSameRational(a.phase, b.phase)
  );
}

/** Merges the entries whose times coincide. The times of `earlier` serve again if the same were stated. */
export function buildAgenda(entries: readonly Entry[], earlier?: Agenda): Agenda {
  const timings = mapped(entries, (entry) => entry.timing);
  const timetable =
    earlier && sameItems(timings, earlier.timetable.timings, isSameTiming)
      ? earlier.timetable
      : timetableOf(timings);
  const due = new Map<Clock | Rational, Op[]>();
  const clocks = new Map<string, Clock>();
  entries.forEach(({ block, ops }, index) => {
    const when = timetable.whens[index];
    const shared = due.get(when) ?? [];
    for (const op of ops) shared.push(op);
    due.set(when, shared);
    if (when instanceof Clock && block !== undefined && !clocks.has(block)) clocks.set(block, when);
  });
  return {
    periodic: mapped(timetable.clocks, (clock) => ({ clock, ops: due.get(clock) ?? [] })),
    once: mapped(timetable.times, (time) => ({ time, ops: due.get(time) ?? [] })),
    quantum: timetable.quantum,
    clocks,
    timetable,
    align: (time) => timetable.aligner.align(time),
  };
}

/** Aligns the stated times with each other (timing rule 1). */
function timetableOf(timings: readonly Timing[]): Timetable {
  const aligner = new TimeAligner();
  aligner.adopt(found(timings, ({ period }) => period));
  aligner.adopt(found(timings, ({ period, offset }) => period && offset));

  const clocks = new Map<string, Clock>();
  const clockOf = mapped(timings, (timing) => {
    if (!timing.period) return undefined;
    const period = aligner.align(timing.period);
    const start = aligner.align(timing.offset);
    const offset = timing.phase.n === 0n ? start : start.add(period.mul(timing.phase));
    const key = `${keyOf(period)} ${keyOf(offset)}`;
    const clock = clocks.get(key) ?? new Clock(period, offset);
    clocks.set(key, clock);
    return clock;
  });

  let quantum = ZERO;
  for (const clock of clocks.values()) {
    aligner.addClock(clock);
    quantum = quantum.gcd(clock.period).gcd(clock.offset);
  }
  aligner.adopt(found(timings, ({ period, offset }) => (period ? undefined : offset)));
  const times = new Map([[keyOf(ZERO), ZERO]]);
  const timeOf = ({ offset }: Timing): Rational => {
    const aligned = aligner.align(offset);
    const time = times.get(keyOf(aligned)) ?? aligned;
    times.set(keyOf(time), time);
    return time;
  };
  return {
    timings,
    whens: mapped(timings, (timing, index) => clockOf[index] ?? timeOf(timing)),
    clocks: [...clocks.values()],
    times: [...times.values()].sort((a, b) => a.compare(b)),
    quantum: toSeconds(quantum),
    aligner,
  };
}
