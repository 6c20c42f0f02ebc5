import { dependencyOrder, isCycle, reachable } from "../numerics/graph.js";
import { range } from "../numerics/matrix.js";
import { keyOf, relativeTo } from "../time/align.js";
import { ONE, type Rational, toSeconds, ZERO } from "../time/rational.js";
import type { Entry } from "./agenda.js";
import { type Draft, keysOf, readsTime } from "./draft.js";
import type { Timing } from "./equations.js";
import { type Form, renamed, single, substitute } from "./form.js";
import { keysRead, linearOp, targetsOf } from "./program.js";
import { untimedOps } from "./reactions.js";
import { addTransport } from "./transport.js";

/** `targets` are to follow `forms`, `time` later. */
export interface Delay {
  readonly block: string;
  readonly time: Rational;
  readonly targets: readonly number[];
  readonly forms: readonly Form[];
}

/** Each tick shifts the whole register, and a lifted model holds it in a dense matrix. */
const MOST_REGISTER_SLOTS = 5000;

/**
 * Turns delays into states and ticks. A signal that is linear between ticks is fixed by a few numbers at
 * each tick, so a register carries those, and a copy of its equations replays it exactly, jumps and all.
 * Any other signal goes through a queue at run time.
 */
export function expandDelays(delays: readonly Delay[], draft: Draft): void {
  const owner = new Map(delays.flatMap(({ targets }, index) => targets.map((slot) => [slot, index])));
  const needs = delays.map(({ forms }) =>
    [...draft.upstreamOf(keysOf(forms))].flatMap((slot) => owner.get(slot) ?? []),
  );
  for (const group of dependencyOrder(delays.length, (index) => needs[index])) {
    const isOnLoop = isCycle(group, needs);
    for (const index of group)
      if (isOnLoop || !expand(delays[index], draft)) addTransport(delays[index], draft, isOnLoop);
  }
}

/** Whether `upstream` is linear between ticks, and changes at no other time. */
function followsAgenda(
  upstream: ReadonlySet<number>,
  { moving, writers, reactions, transports }: Draft,
): boolean {
  const untimed = targetsOf([...reactions.flatMap(untimedOps), ...transports.flatMap(({ load }) => load)]);
  return (
    !untimed.some((slot) => upstream.has(slot)) &&
    [...upstream].every((slot) => {
      const op = writers.get(slot);
      if (!op) return (moving.get(slot)?.kind ?? "linear") === "linear";
      return !readsTime(op) && !keysRead(op).some((key) => moving.has(key));
    })
  );
}

function expand({ block, time, targets, forms }: Delay, draft: Draft): boolean {
  const { initial, moving, entries } = draft;
  const upstream = draft.upstreamOf(keysOf(forms));
  if (!followsAgenda(upstream, draft)) return false;
  const rateOf = (slot: number): Form => {
    const op = moving.get(slot);
    return op?.kind === "linear" ? op.form : new Map();
  };
  const rates = forms.map((form) => substitute(form, rateOf));
  const copied = [...reachable(keysOf(rates), (slot) => rateOf(slot).keys())];
  const carried = [...forms, ...copied.map(single)].map((form) => renamed(form, (slot) => ~slot));
  const timings = changeTimes(entries.filter(({ ops }) => targetsOf(ops).some((slot) => upstream.has(slot))));
  const lengths = timings.map(({ period }) => (period ? toSeconds(relativeTo(period, time).ceil()) : 1));
  if (lengths.reduce((a, b) => a + b) * carried.length > MOST_REGISTER_SLOTS) return false;

  const allocate = (values: readonly number[]): number[] => draft.allocate(block, values);
  const copies = allocate(copied.map(() => 0));
  const replayed = [...targets, ...copies];
  for (const [i, rate] of [...rates, ...copied.map(rateOf)].entries()) {
    const onCopies = renamed(rate, (slot) => copies[copied.indexOf(slot)]);
    if (rate.size > 0) moving.set(replayed[i], linearOp(block, replayed[i], onCopies));
  }
  for (const [k, timing] of timings.entries()) {
    const stages = range(lengths[k]).map(() => allocate(replayed.map((slot) => initial[slot])));
    const shift = stages.flatMap((stage, age) =>
      stage.map((slot, i) => linearOp(block, slot, age === 0 ? carried[i] : single(stages[age - 1][i]))),
    );
    // Clocks that tick together capture the same values, so one of them may stand for all.
    const emit = replayed.map((slot, i) => ({
      ...linearOp(block, slot, single(stages[lengths[k] - 1][i])),
      yields: true,
    }));
    entries.push({ timing, ops: shift }, { timing: later(timing, time), ops: emit });
  }
  return true;
}

function ticksAtZero({ offset, phase }: Timing): boolean {
  return offset.n === 0n && phase.n === 0n;
}

/** The distinct timings of `writers`, and time 0, when the signal begins. */
function changeTimes(writers: readonly Entry[]): Timing[] {
  const timings = writers.map(({ timing }) => timing);
  if (!timings.some(ticksAtZero)) timings.push({ offset: ZERO, phase: ZERO });
  const key = ({ period = ZERO, offset, phase }: Timing): string =>
    String([period, offset, phase].map(keyOf));
  return [...new Map(timings.map((timing) => [key(timing), timing])).values()];
}

function later(timing: Timing, time: Rational): Timing {
  const { period, offset, phase } = timing;
  if (!period) return { offset: offset.add(time), phase };
  const lag = relativeTo(period, time);
  // Until `time` its register gives the initial output, so a clock that starts at 0 is periodic at once.
  return { period, offset, phase: ticksAtZero(timing) ? lag.mod(ONE) : phase.add(lag) };
}
