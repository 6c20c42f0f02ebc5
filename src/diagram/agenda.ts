import { keyOf, TimeAligner } from "../time/align.js";
import { Clock } from "../time/clock.js";
import { type Rational, toSeconds, ZERO } from "../time/rational.js";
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
  /** Aligns a time of the recording to the diagram's times, which it never changes. */
  align(time: Rational): Rational;
}

export interface Entry {
  /** The block that it is a clock of, if any. */
  readonly block?: string;
  readonly timing: Timing;
  readonly ops: readonly Op[];
}

/** Aligns the stated times with each other (timing rule 1), and merges entries that then coincide. */
export function buildAgenda(entries: readonly Entry[]): Agenda {
  const aligner = new TimeAligner();
  const timings = entries.map((entry) => entry.timing);
  aligner.adopt(timings.flatMap(({ period }) => period ?? []));
  aligner.adopt(timings.flatMap(({ period, offset }) => (period ? offset : [])));

  const periodic = new Map<string, { clock: Clock; ops: Op[] }>();
  const clocks = new Map<string, Clock>();
  for (const { block, timing, ops } of entries) {
    if (!timing.period) continue;
    const period = aligner.align(timing.period);
    const offset = aligner.align(timing.offset).add(period.mul(timing.phase));
    const key = `${keyOf(period)} ${keyOf(offset)}`;
    const shared = periodic.get(key) ?? { clock: new Clock(period, offset), ops: [] };
    periodic.set(key, shared);
    shared.ops.push(...ops);
    if (block !== undefined && !clocks.has(block)) clocks.set(block, shared.clock);
  }

  for (const { clock } of periodic.values()) aligner.addClock(clock);
  aligner.adopt(timings.flatMap(({ period, offset }) => (period ? [] : offset)));
  const once = new Map([[keyOf(ZERO), { time: ZERO, ops: [] as Op[] }]]);
  for (const { timing, ops } of entries) {
    if (timing.period) continue;
    const time = aligner.align(timing.offset);
    const shared = once.get(keyOf(time)) ?? { time, ops: [] };
    once.set(keyOf(time), shared);
    shared.ops.push(...ops);
  }
  return {
    periodic: [...periodic.values()],
    once: [...once.values()].sort((a, b) => a.time.compare(b.time)),
    quantum: toSeconds(
      [...periodic.values()].reduce((common, { clock }) => common.gcd(clock.period).gcd(clock.offset), ZERO),
    ),
    clocks,
    align: (time) => aligner.align(time),
  };
}
