import { asyncScheduler, Observable, type SchedulerAction, type Subscriber } from "rxjs";
import { addressOf, type Diagram, type Source, type Target } from "../diagram/diagram.js";
import { compile } from "../diagram/plan.js";
import { InputError, quote, within } from "../errors.js";
import { fieldReader, param, readMapping } from "../expression/parameters.js";
import { readDuration } from "../expression/read.js";
import { suggest } from "../suggest.js";
import { COUNTABLE } from "../time/clock.js";
import { ratio } from "../time/rational.js";
import { feed } from "./live-input.js";
import { RUN_FIELDS, type RunOptions } from "./options.js";
import { type GridBlock, Recording } from "./recording.js";
import { pickChannel } from "./signal.js";

export interface StreamOptions extends RunOptions {
  /** Simulated seconds per real second; 1 is real time. Default: as fast as possible. */
  readonly pace?: number;
  /** An Observable for each `live` block, by name. The block takes the latest value at each tick. */
  readonly inputs?: Readonly<Record<string, Observable<number | readonly number[]>>>;
}

/** The next points of the recording grid. There may be none, when only progress is reported. */
export interface StreamChunk {
  readonly time: Float64Array;
  /** The simulated time that the stream has covered. */
  readonly reached: number;
  /** `reached / until`; 0 if the run has no end. */
  readonly progress: number;
  /** As `Run.warnings`, in the last chunk. */
  readonly warnings: readonly string[];
  signal(name: Source | Target): { readonly width: number; channel(index?: number): Float64Array };
}

const CHUNK_POINTS = 8192;
/** Milliseconds of work between returns to the event loop, and of rest when ahead of the pace. */
const SLICE = 10;
const REST = 5;

const readOptions = fieldReader(
  {
    ...RUN_FIELDS,
    pace: param.positive("Simulated seconds per real second.").optional(),
    inputs: param.custom("mapping", readMapping)("An Observable per live block.").optional(),
  },
  "option",
);

/**
 * Runs the simulation anew for each subscriber, in bounded memory, until it unsubscribes.
 * `until` may be `Infinity` if `every` is given. All errors arrive through the Observable.
 */
export function stream(diagram: Diagram, options: StreamOptions): Observable<StreamChunk> {
  return new Observable((subscriber) => {
    const isEndless = options?.until === Number.POSITIVE_INFINITY;
    const settings = readOptions(isEndless ? { ...options, until: lastCountableTime(options) } : options);
    const plan = compile(diagram);
    const recording = new Recording(plan, settings, {
      rowsFor: () => 1,
      mostSteps: Number.POSITIVE_INFINITY,
    });
    for (const [name, source] of Object.entries(settings.inputs ?? {})) {
      within({ field: ["inputs"] }, () => feed(name, source, plan, recording.engine.state, subscriber));
    }
    const pump = new Pump(recording, subscriber, settings.pace, isEndless);
    return asyncScheduler.schedule(function work(this: SchedulerAction<undefined>) {
      try {
        const delay = pump.runSlice();
        if (!subscriber.closed) this.schedule(undefined, delay);
      } catch (error) {
        subscriber.error(error);
      }
    });
  });
}

function lastCountableTime({ every }: StreamOptions): RunOptions["until"] {
  if (every === undefined)
    throw new InputError('a run with no end needs "every". Add it.', { field: ["every"] });
  return within({ field: ["every"] }, () => readDuration(every)).mul(ratio(COUNTABLE / 2));
}

/** Alternates between delivering what the engine has decided and letting it decide more. */
class Pump {
  private delivered = 0;
  private reached = 0;
  private startedAt: number | undefined;

  constructor(
    private readonly recording: Recording,
    private readonly subscriber: Subscriber<StreamChunk>,
    private readonly pace: number | undefined,
    private readonly isEndless: boolean,
  ) {}

  /** Works for one slice, and gives the milliseconds to wait before the next. */
  runSlice(): number {
    const now = performance.now();
    this.startedAt ??= now;
    const limit =
      this.pace === undefined ? Number.POSITIVE_INFINITY : (this.pace * (now - this.startedAt)) / 1000;
    const before = this.delivered;
    let isBusy = true;
    while (isBusy && !this.subscriber.closed && performance.now() - now < SLICE) isBusy = this.step(limit);
    if (this.delivered === before && !this.subscriber.closed) this.deliver(before, limit);
    return isBusy ? 0 : REST;
  }

  /** Gives false if nothing can be done until `limit` has moved on. */
  private step(limit: number): boolean {
    const { engine, grid, decidedPoints, until } = this.recording;
    if (this.delivered < decidedPoints) {
      const due = limit >= until ? decidedPoints : Math.min(decidedPoints, grid.countBefore(limit));
      if (due <= this.delivered) return false;
      this.deliver(Math.min(due, this.delivered + CHUNK_POINTS), limit);
    } else if (engine.failure) {
      throw engine.failure;
    } else if (engine.finished) {
      this.subscriber.complete();
    } else {
      engine.forgetHistory();
      return engine.advance(limit);
    }
    return true;
  }

  private deliver(to: number, limit: number): void {
    const { grid, engine, until, decidedPoints } = this.recording;
    const points = this.recording.read(this.delivered, to);
    const time = grid.times(this.delivered, this.delivered + points.count);
    this.delivered += points.count;
    const covered = this.delivered < decidedPoints ? (time.at(-1) ?? 0) : Math.min(engine.known, limit);
    this.reached = Math.max(this.reached, covered);
    const progress = this.isEndless ? 0 : this.reached / until;
    const warnings = this.delivered === grid.count ? this.recording.warnings() : [];
    this.subscriber.next({ time, reached: this.reached, progress, warnings, signal: signalsOf(points) });
    if (points.failure) throw points.failure;
  }
}

function signalsOf({ signals }: GridBlock): StreamChunk["signal"] {
  return (signal) => {
    const name = addressOf(signal);
    const channels = signals.get(name);
    if (!channels)
      throw new InputError(`signal ${quote(name)} is not recorded. ${suggest(name, signals.keys())}`);
    return { width: channels.length, channel: (index = 0) => pickChannel(name, channels, index) };
  };
}
