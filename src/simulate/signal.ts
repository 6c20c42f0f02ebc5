import { counted, InputError, quote, within } from "../errors.js";
import { readTime, type Time } from "../expression/read.js";
import { sameStatedTime } from "../time/align.js";
import { toSeconds } from "../time/rational.js";
import { SimulationError } from "./failure.js";
import type { SignalReader } from "./reader.js";
import type { Run } from "./run.js";

export interface SignalJump {
  readonly time: number;
  readonly before: number[];
  readonly after: number[];
}

/** A signal's values at the ticks of one clock. */
export interface Samples {
  readonly time: Float64Array;
  channel(index?: number): Float64Array;
}

/** One recorded signal. Values have an entry per channel. */
export interface Signal {
  readonly name: string;
  readonly width: number;
  /** The values on the grid `run.time`. */
  channel(index?: number): Float64Array;
  /** The value at any time, after whatever happens then. It is computed, not read off the grid. */
  at(time: Time): number[];
  /** The limit from the left. */
  before(time: Time): number[];
  /** Every instant at which the value changes, with both sides. */
  jumps(): SignalJump[];
  /** The values at the ticks of block `clock`: by default the signal's own clock, or else the slowest. */
  samples(clock?: string): Samples;
}

export function requireChannel(name: string, width: number, index: number): number {
  if (Number.isInteger(index) && index >= 0 && index < width) return index;
  throw new InputError(
    `signal ${quote(name)} has ${counted(width, "channel")}, counted from 0, so no channel ${index}.`,
  );
}

export function pickChannel(name: string, channels: readonly Float64Array[], index: number): Float64Array {
  return channels[requireChannel(name, channels.length, index)];
}

export class RecordedSignal implements Signal {
  readonly width: number;
  readonly #reader: SignalReader;
  readonly #channels: readonly Float64Array[];
  readonly #run: Pick<Run, "end" | "clocks" | "ticks">;

  constructor(
    readonly name: string,
    reader: SignalReader,
    channels: readonly Float64Array[],
    run: Pick<Run, "end" | "clocks" | "ticks">,
  ) {
    this.width = reader.width;
    this.#reader = reader;
    this.#channels = channels;
    this.#run = run;
  }

  get reader(): SignalReader {
    return this.#reader;
  }

  get end(): number {
    return this.#run.end;
  }

  get slowestClock(): string | undefined {
    return this.#run.clocks.at(0)?.block;
  }

  ticksOf(clock?: string): Float64Array {
    const own = this.#run.clocks.find(({ block }) => block === this.#reader.sources.block);
    const block = clock ?? own?.block ?? this.slowestClock;
    if (block !== undefined) return this.#run.ticks(block);
    throw new InputError("the diagram has no clock, so no samples. Use at(t) or channel().");
  }

  checkChannel(index: number): number {
    return requireChannel(this.name, this.width, index);
  }

  /** The double that a stated time stands for in this run. */
  secondsOf(time: Time): number {
    return this.#locate(time).seconds;
  }

  channel(index = 0): Float64Array {
    return pickChannel(this.name, this.#channels, index);
  }

  at(time: Time): number[] {
    const { row, seconds } = this.#locate(time);
    return this.#reader.read(row, seconds);
  }

  before(time: Time): number[] {
    const { row, seconds } = this.#locate(time);
    const { table } = this.#reader.engine.history;
    return table.timeOf(row) === seconds ? this.#reader.readBefore(row) : this.#reader.read(row, seconds);
  }

  jumps(): SignalJump[] {
    const reader = this.#reader;
    const { table } = reader.engine.history;
    const jumps: SignalJump[] = [];
    for (let row = 0; row < table.rows && table.timeOf(row) <= this.end; row++) {
      const time = table.timeOf(row);
      try {
        const [before, after] = [reader.readBefore(row), reader.read(row, time)];
        if (after.some((value, channel) => value !== before[channel])) jumps.push({ time, before, after });
      } catch (error) {
        // A signal need not have a value before the run starts, or where it broke off.
        if (!(error instanceof SimulationError && (row === 0 || time === this.end))) throw error;
      }
    }
    return jumps;
  }

  samples(clock?: string): Samples {
    const time = this.ticksOf(clock);
    const { table } = this.#reader.engine.history;
    const channels = this.#channels.map(() => new Float64Array(time.length));
    const values: number[] = [];
    for (let k = 0; k < time.length; k++) {
      this.#reader.read(table.find(time[k]), time[k], values);
      for (let c = 0; c < channels.length; c++) channels[c][k] = values[c];
    }
    return { time, channel: (index = 0) => pickChannel(this.name, channels, index) };
  }

  /** A time within a few ulps of an instant, such as 0.1 * 3, means that instant (timing rule 1). */
  #locate(time: Time): { row: number; seconds: number } {
    const { table } = this.#reader.engine.history;
    const stated =
      typeof time === "number" && time >= 0
        ? time
        : toSeconds(within({ field: ["time"] }, () => readTime(time)));
    const seconds = sameStatedTime(stated, this.end) ? Math.min(stated, this.end) : stated;
    const row = table.find(seconds);
    if (seconds > this.end || row < 0) {
      throw new InputError(`t = ${stated} is outside the run, which ends at ${this.end}.`);
    }
    const near = [row, row + 1].find(
      (each) => each < table.rows && sameStatedTime(table.timeOf(each), seconds),
    );
    return near === undefined ? { row, seconds } : { row: near, seconds: table.timeOf(near) };
  }
}
