import { counted, InputError, quote, within } from "../errors.js";
import { readTime, type Time } from "../expression/read.js";
import { sameStatedTime } from "../time/align.js";
import { toSeconds } from "../time/rational.js";
import { SimulationError } from "./failure.js";
import type { SignalReader } from "./reader.js";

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

export function pickChannel(name: string, channels: readonly Float64Array[], index: number): Float64Array {
  if (Number.isInteger(index) && index >= 0 && index < channels.length) return channels[index];
  const size = counted(channels.length, "channel");
  throw new InputError(`signal ${quote(name)} has ${size}, counted from 0, so no channel ${index}.`);
}

export class RecordedSignal implements Signal {
  readonly width: number;
  readonly #reader: SignalReader;
  readonly #channels: readonly Float64Array[];
  readonly #end: number;
  readonly #ticksOf: (clock: string | undefined) => Float64Array;

  constructor(
    readonly name: string,
    reader: SignalReader,
    channels: readonly Float64Array[],
    end: number,
    ticksOf: (clock: string | undefined) => Float64Array,
  ) {
    this.width = reader.width;
    this.#reader = reader;
    this.#channels = channels;
    this.#end = end;
    this.#ticksOf = ticksOf;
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
    for (let row = 0; row < table.rows && table.timeOf(row) <= this.#end; row++) {
      const time = table.timeOf(row);
      try {
        const [before, after] = [reader.readBefore(row), reader.read(row, time)];
        if (after.some((value, channel) => value !== before[channel])) jumps.push({ time, before, after });
      } catch (error) {
        // A signal need not have a value before the run starts, or where it broke off.
        if (!(error instanceof SimulationError && (row === 0 || time === this.#end))) throw error;
      }
    }
    return jumps;
  }

  samples(clock?: string): Samples {
    const time = this.#ticksOf(clock);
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
    const seconds = sameStatedTime(stated, this.#end) ? Math.min(stated, this.#end) : stated;
    const row = table.find(seconds);
    if (seconds > this.#end || row < 0) {
      throw new InputError(`t = ${stated} is outside the run, which ends at ${this.#end}.`);
    }
    const near = [row, row + 1].find(
      (each) => each < table.rows && sameStatedTime(table.timeOf(each), seconds),
    );
    return near === undefined ? { row, seconds } : { row: near, seconds: table.timeOf(near) };
  }
}
