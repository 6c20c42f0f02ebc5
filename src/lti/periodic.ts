import { Matrix } from "ml-matrix";
import { DesignError, InputError } from "../errors.js";
import { blockMatrix, columnsOf, mul, rowsOf } from "../numerics/dense.js";
import { expm } from "../numerics/expm.js";
import { isFiniteMatrix, range } from "../numerics/matrix.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { keyOf } from "../time/align.js";
import { type Rational, toSeconds, ZERO } from "../time/rational.js";

/** At `time` into each frame, x becomes A x + after w(t) + before w(t-). */
export interface Tick {
  readonly time: Rational;
  readonly A: Matrix;
  readonly after: Matrix;
  readonly before: Matrix;
}

/** What every linear periodic diagram comes to: it flows by A, B, C and D, and jumps at its ticks. */
export interface PeriodicSystem extends Dynamics {
  readonly frame: Rational;
  /** In order of time. */
  readonly ticks: readonly Tick[];
}

/** A channel at a time in the frame; `isBefore` means just before whatever happens then. */
export interface Reading {
  readonly channel: number;
  readonly time: Rational;
  readonly isBefore?: boolean;
}

export interface Lifting extends Dynamics {
  /** The columns of B and D. */
  readonly inputs: readonly Reading[];
}

export function byTimeThenChannel(a: Reading, b: Reading): number {
  return (
    a.time.compare(b.time) ||
    Number(b.isBefore ?? false) - Number(a.isBefore ?? false) ||
    a.channel - b.channel
  );
}

/** The channels whose column of `matrix` is not zero. */
export function channelsUsed(matrix: Matrix): number[] {
  return range(matrix.columns).filter((j) => matrix.getColumn(j).some((entry) => entry !== 0));
}

/** Keeps what `compute` gives for each distinct time. */
export function perTime<T>(compute: (seconds: number) => T): (time: Rational) => T {
  const known = new Map<string, { value: T }>();
  return (time) => {
    const entry = known.get(keyOf(time)) ?? { value: compute(toSeconds(time)) };
    known.set(keyOf(time), entry);
    return entry.value;
  };
}

/** Hears a frame in order: each flow, with the time at which it starts, and each tick. */
export function walkFrame(
  { frame, ticks }: PeriodicSystem,
  onFlow: (length: Rational, start: Rational) => void,
  onTick: (tick: Tick) => void,
): void {
  let now = ZERO;
  for (const tick of [...ticks, undefined]) {
    const next = tick?.time ?? frame;
    if (next.gt(now)) onFlow(next.sub(now), now);
    if (tick) onTick(tick);
    now = next;
  }
}

/** The entries that a lifted model may have: 200 MB. */
const MOST_ENTRIES = 2.5e7;

/**
 * The one lifting. The state is taken just before the frame. Its inputs are `expected`, and all else that
 * a tick or one of the sorted `outputs` reads; an input that drives the flow is held from time 0.
 */
export function liftPeriodic(
  system: PeriodicSystem,
  outputs: readonly Reading[],
  expected: readonly Reading[] = [],
): Lifting {
  const { A, B, C, D, ticks } = system;
  const n = A.rows;
  const held = channelsUsed(B).map((channel) => ({ channel, time: ZERO }));
  const readings = (matrix: Matrix, time: Rational, isBefore = false): Reading[] =>
    channelsUsed(matrix).map((channel) => ({ channel, time, isBefore }));
  const key = ({ channel, time, isBefore = false }: Reading): string =>
    `${channel} ${keyOf(time)} ${isBefore}`;
  const all = [
    ...expected,
    ...held,
    ...ticks.flatMap(({ time, after, before }) => [
      ...readings(after, time),
      ...readings(before, time, true),
    ]),
    ...outputs.flatMap(({ channel, time }) => readings(rowsOf(D, [channel]), time)),
  ];
  const inputs = [...new Map(all.map((reading) => [key(reading), reading])).values()].sort(byTimeThenChannel);
  if ((n + inputs.length) * (n + outputs.length) > MOST_ENTRIES) {
    throw new InputError(
      `the lifted model would have ${inputs.length} inputs and ${outputs.length} outputs, too many to hold. Ask for fewer outputs or times.`,
    );
  }
  const columns = new Map(inputs.map((reading, j) => [key(reading), n + j]));
  const addInputs = (target: Matrix, weights: Matrix, time: Rational, isBefore = false): Matrix => {
    for (const reading of readings(weights, time, isBefore)) {
      const j = columns.get(key(reading)) ?? Number.NaN;
      for (let i = 0; i < target.rows; i++)
        target.set(i, j, target.get(i, j) + weights.get(i, reading.channel));
    }
    return target;
  };

  const driven = blockMatrix([
    [A, B],
    [0, new Matrix(B.columns, B.columns)],
  ]);
  const flowOver = perTime((seconds) => {
    const step = rowsOf(expm(held.length > 0 ? driven : A, seconds), range(n));
    return { onState: columnsOf(step, range(n)), onInput: columnsOf(step, range(step.columns - n, n)) };
  });
  // The state now, as a function of the state before the frame and of the inputs.
  let X = Matrix.eye(n, n + inputs.length);
  const after = (length: Rational): Matrix =>
    length.n === 0n ? X : addInputs(mul(flowOver(length).onState, X), flowOver(length).onInput, ZERO);
  const Y = new Matrix(outputs.length, X.columns);
  let done = 0;
  walkFrame(
    system,
    (length, start) => {
      for (const end = start.add(length); done < outputs.length && outputs[done].time.lt(end); ) {
        const { time } = outputs[done];
        const values = mul(C, after(time.sub(start)));
        for (; done < outputs.length && outputs[done].time.equals(time); done++) {
          const row = [outputs[done].channel];
          Y.setSubMatrix(addInputs(rowsOf(values, row), rowsOf(D, row), time), done, 0);
        }
      }
      X = after(length);
    },
    (tick) => {
      X = addInputs(addInputs(mul(tick.A, X), tick.after, tick.time), tick.before, tick.time, true);
    },
  );
  if (!isFiniteMatrix(X) || !isFiniteMatrix(Y)) {
    throw new DesignError(
      "the state overflows within one frame, so the system is far from stable. Check the sign of the feedback, or shorten the frame.",
    );
  }
  const [states, rest] = [range(n), range(inputs.length, n)];
  return {
    A: columnsOf(X, states),
    B: columnsOf(X, rest),
    C: columnsOf(Y, states),
    D: columnsOf(Y, rest),
    inputs,
  };
}

/**
 * The states that carry something across the frame's edge, besides those that must be kept. A hold's
 * level is overwritten before it is read, or is zero by then, and would only add a pole at zero.
 */
export function liveStates(
  { A, B, C }: Dynamics,
  mustKeep: (state: number) => boolean,
  startsAtZero: (state: number) => boolean,
): number[] {
  const isRead = new Set(channelsUsed(C));
  const isDriven = new Set(channelsUsed(B.transpose()));
  for (let live = range(A.rows); ; ) {
    const among = live;
    live = among.filter(
      (i) =>
        mustKeep(i) ||
        ((isRead.has(i) || among.some((j) => A.get(j, i) !== 0)) &&
          (isDriven.has(i) || !startsAtZero(i) || among.some((j) => A.get(i, j) !== 0))),
    );
    if (live.length === among.length) return live;
  }
}

export function restrictedTo<T extends Dynamics>(system: T, states: readonly number[]): T {
  return {
    ...system,
    A: system.A.selection(states, states),
    B: rowsOf(system.B, states),
    C: columnsOf(system.C, states),
  };
}
