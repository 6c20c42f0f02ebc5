import {
  addressOf,
  type BlockHandle,
  keyOfPort,
  type Source,
  type Target,
  unknownBlock,
} from "../diagram/diagram.js";
import type { Plan } from "../diagram/plan.js";
import { InputError, quote } from "../errors.js";
import { found, mapped } from "../lists.js";
import { suggest } from "../suggest.js";
import type { Clock } from "../time/clock.js";
import type { EngineName } from "./backend.js";
import type { StateEventRecord } from "./engine.js";
import type { GridBlock, Recording } from "./recording.js";
import { RecordedSignal, type Signal } from "./signal.js";

/** What a run cost. None of it depends on what was recorded. */
export interface Work {
  readonly engine: EngineName;
  /** Distinct times at which something ticked or a source switched, time 0 included. */
  readonly instants: number;
  readonly exponentials: number;
  readonly solverSteps: number;
  /** Those of them for which `auto` chose its stiff method. */
  readonly stiffSteps: number;
  readonly derivativeEvaluations: number;
}

export interface ClockInfo {
  readonly block: string;
  readonly period: number;
  readonly offset: number;
}

/** The result of a simulation. */
export interface Run {
  /** The recording grid. */
  readonly time: Float64Array;
  /** `until`, or the time at which the run broke off. */
  readonly end: number;
  /** The names of the recorded signals. */
  readonly signals: readonly string[];
  /** Every clocked block, slowest first. */
  readonly clocks: readonly ClockInfo[];
  readonly work: Work;
  /** Reasons to doubt the accuracy of the result. */
  readonly warnings: readonly string[];
  /** Each firing of a state event, and each switch of a relay, after time 0. */
  readonly events: readonly StateEventRecord[];
  /** What blocks have counted, such as overflows, by block and then by name. */
  readonly counters: Readonly<Record<string, Readonly<Record<string, number>>>>;
  signal(name: Source | Target): Signal;
  /** The times at which a block ticked. */
  ticks(block: BlockHandle | string): Float64Array;
  /** A block's state at the end of the run. */
  finalState(block: BlockHandle | string): number[];
}

export function workOf({ engine, backend }: Recording): Work {
  return {
    engine: backend.name,
    instants: engine.instants,
    exponentials: engine.exact.exponentials,
    solverSteps: engine.numerical?.steps ?? 0,
    stiffSteps: engine.numerical?.stiffSteps ?? 0,
    derivativeEvaluations: engine.numerical?.evaluations ?? 0,
  };
}

function countersOf({ plan, engine }: Recording): Run["counters"] {
  const entries = found(plan.layout.blocks, ({ path, behaviour, states }) => {
    if (behaviour.kind !== "discrete" || !behaviour.counters) return undefined;
    const counts = Object.entries(behaviour.counters).map(([name, index]) => [
      name,
      engine.state[states[index]],
    ]);
    return [path, Object.fromEntries(counts)];
  });
  return Object.fromEntries(entries);
}

export class RecordedRun implements Run {
  readonly end: number;
  readonly signals: readonly string[];
  readonly clocks: readonly ClockInfo[];
  readonly warnings: readonly string[];
  readonly events: readonly StateEventRecord[];
  readonly counters: Run["counters"];
  readonly #recording: Recording;
  readonly #points: GridBlock;
  readonly #isComplete: boolean;
  #time: Float64Array | undefined;

  constructor(
    recording: Recording,
    points: GridBlock,
    readonly work: Work,
  ) {
    this.#recording = recording;
    this.#points = points;
    this.#isComplete = recording.engine.finished && !points.failure;
    this.end = points.failure?.time ?? recording.engine.known;
    this.warnings = recording.warnings();
    this.events = recording.engine.events;
    this.counters = countersOf(recording);
    this.signals = [...points.signals.keys()];
    this.clocks = mapped([...recording.plan.agenda.clocks], ([block, clock]) => ({
      block,
      period: clock.periodSeconds,
      offset: clock.offsetSeconds,
    })).sort((a, b) => b.period - a.period || a.offset - b.offset);
  }

  get plan(): Plan {
    return this.#recording.plan;
  }

  get time(): Float64Array {
    this.#time ??= this.#recording.grid.times(0, this.#points.count);
    return this.#time;
  }

  signal(signal: Source | Target): RecordedSignal {
    const { readers } = this.#recording;
    const asked = addressOf(signal);
    const name = readers.has(asked) ? asked : this.#synonymOf(asked);
    const reader = readers.get(name);
    const channels = this.#points.signals.get(name);
    if (!reader || !channels) {
      throw new InputError(
        `signal ${quote(asked)} was not recorded. Add it to "record". Recorded: ${this.signals.join(", ")}.`,
      );
    }
    return new RecordedSignal(name, reader, channels, this);
  }

  /** A signal that was kept for a check. It has no values on the grid. */
  watched(name: string): RecordedSignal {
    const reader = this.#recording.watchers.get(name);
    if (!reader) throw new InputError(`signal ${quote(name)} was not kept.`);
    return new RecordedSignal(name, reader, [], this);
  }

  /** The recorded name of the signal that `name` also stands for, as `plant.out` does for `plant`. */
  #synonymOf(name: string): string {
    const { plan } = this.#recording;
    const output = keyOfPort(plan.signal(name));
    return this.signals.find((other) => keyOfPort(plan.signal(other)) === output) ?? name;
  }

  ticks(block: BlockHandle | string): Float64Array {
    const clock = this.#clockOf(addressOf(block));
    const count = this.#isComplete ? clock.countThrough(this.end) : clock.countBefore(this.end);
    return new Float64Array(count).map((_, k) => clock.timeOf(k));
  }

  #clockOf(name: string): Clock {
    const { clocks } = this.#recording.plan.agenda;
    const clock = clocks.get(name);
    if (clock) return clock;
    throw new InputError(`there is no clocked block ${quote(name)}. ${suggest(name, clocks.keys())}`);
  }

  finalState(block: BlockHandle | string): number[] {
    const { plan, engine } = this.#recording;
    const name = addressOf(block);
    const placed = plan.blocks.get(name);
    if (!placed) throw unknownBlock(name, plan.blocks.keys());
    if (!this.#isComplete)
      throw new InputError("the run broke off, so it has no final state. Read its signals instead.");
    return placed.states.map((slot) => engine.state[slot] + 0);
  }
}
