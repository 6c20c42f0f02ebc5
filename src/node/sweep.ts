import { availableParallelism } from "node:os";
import { InputError, IntersampleError } from "../errors.js";
import type { Numeric } from "../expression/parameters.js";
import { readScenario } from "../scenario/built.js";
import { covers, type Envelope, join } from "../sweep/envelope.js";
import { type Batch, type SweepRow, SweepRunner } from "../sweep/runner.js";
import { Statistics, type SweepSummary } from "../sweep/statistics.js";
import { readerBeside } from "./beside.js";
import { type Executor, inThreads } from "./executors.js";
import { loadExtensions } from "./extensions.js";
import { readBytes, readTextFile } from "./files.js";
import { libraryFor } from "./library.js";
import { OutputGuard } from "./output-guard.js";
import { digestOf, type SweepTask } from "./sweep-job.js";
import { SweepLog, sideFileOf } from "./sweep-log.js";

export interface SweepFileOptions {
  /** New nominal values for some parameters. */
  readonly set?: Readonly<Record<string, Numeric>>;
  /** Threads to use. Default: one per core. */
  readonly workers?: number;
  /** A file to write a row per run to, as the runs finish. */
  readonly csv?: string;
  /** Continues the sweep that was writing `csv`. If that had finished, no run is repeated. */
  readonly resume?: boolean;
  /** The address of a Redis server, whose workers then do the runs. */
  readonly queue?: string;
  /** Paths of modules that export the user's own blocks and methods. */
  readonly modules?: readonly string[];
  /** Hears each row, in run order. */
  readonly onRow?: (row: SweepRow) => void;
  readonly onProgress?: (fraction: number) => void;
  readonly signal?: AbortSignal;
}

/** A finished sweep, with all that its report shows. */
export interface SweepOutcome {
  readonly runner: SweepRunner;
  readonly statistics: Statistics;
  readonly envelope: Envelope | undefined;
}

const MOST_WORKERS = 256;

/** A job is long enough to hide the cost of sending it, and short enough that a kill loses little. */
const JOB_MILLISECONDS = 100;
const LARGEST_JOB = 100;

/** What only the command asks of a sweep. */
interface CommandOptions extends SweepFileOptions {
  readonly report?: string;
  /** Called once the scenario has been checked, before any run. */
  readonly onStart?: () => void;
  /** Called if the queue has no workers yet. */
  readonly onIdle?: () => void;
}

export function readWorkers(workers: number = availableParallelism()): number {
  if (Number.isInteger(workers) && workers >= 1 && workers <= MOST_WORKERS) return workers;
  throw new InputError(`must be a whole number from 1 to ${MOST_WORKERS}.`, { field: ["workers"] });
}

/** Runs a scenario file's sweep on every core, or on a queue. The rows do not depend on where they run. */
export async function sweepFile(file: string, options: SweepFileOptions = {}): Promise<SweepSummary> {
  return (await carryOutSweep(file, options)).statistics.summary();
}

export async function carryOutSweep(file: string, options: CommandOptions): Promise<SweepOutcome> {
  const { set = {}, csv, resume, modules = [], onRow, onProgress, signal } = options;
  const workers = readWorkers(options.workers);
  if (resume && csv === undefined)
    throw new InputError("resuming needs the CSV of the interrupted sweep. Name it with --csv.");
  const guard = new OutputGuard([file, ...modules], [csv, csv && sideFileOf(csv), options.report]);
  const [text, files, read] = [readTextFile(file), new Map<string, string>(), readerBeside(file, guard)];
  const readFile = (path: string): Uint8Array => {
    const bytes = read(path);
    files.set(path, Buffer.from(bytes).toString("base64"));
    return bytes;
  };
  const scenario = readScenario(text, file);
  if (scenario.sweep === undefined)
    throw new InputError('it has no "sweep" section. Add one, such as sweep: {grid: {T: [0.1, 0.2]}}.', {
      file,
    });
  const runner = new SweepRunner(scenario, await libraryFor(scenario), {
    ...(await loadExtensions(modules)),
    set,
    readFile,
  });
  runner.checkNominal();
  const task: SweepTask = {
    text,
    set,
    files: Object.fromEntries(files),
    digests: modules.map((module) => digestOf(readBytes(module))),
    wantsEnvelope: options.report !== undefined,
  };

  const { total, names } = runner.plan;
  const statistics = new Statistics(names, runner.labels, total);
  let envelope: Envelope | undefined;
  const takeEnvelope = (more: Envelope): void => {
    envelope = join(envelope, more);
  };
  const takeRow = (row: SweepRow): void => {
    statistics.add(row);
    onRow?.(row);
  };
  options.onStart?.();
  const executor = await executorFor(options, Math.min(workers, total));
  try {
    const log = csv === undefined ? undefined : new SweepLog(csv, runner, task);
    if (!resume) log?.begin();
    const done = resume && log ? await log.resume(takeRow, takeEnvelope) : 0;
    for await (const { rows, envelope: own } of inOrder(executor, task, done, total, signal)) {
      // Most batches lie within the envelope so far, and theirs would be the bulk of the side file.
      const wider = own && !(envelope && covers(envelope, own)) ? own : undefined;
      log?.append({ rows, envelope: wider });
      for (const row of rows) takeRow(row);
      if (wider) takeEnvelope(wider);
      onProgress?.((rows[0].run + rows.length) / total);
    }
  } finally {
    await executor.close();
  }
  return { runner, statistics, envelope };
}

async function executorFor(
  { queue, modules = [], onIdle }: CommandOptions,
  workers: number,
): Promise<Executor> {
  if (queue !== undefined) return (await import("./queue.js")).onQueue(queue, onIdle ?? (() => {}));
  return inThreads(workers, modules);
}

/** Keeps a bounded number of jobs under way, and gives their results in run order. */
async function* inOrder(
  executor: Executor,
  task: SweepTask,
  from: number,
  total: number,
  signal: AbortSignal | undefined,
): AsyncGenerator<Batch> {
  const underWay: Promise<Batch>[] = [];
  let size = 1;
  for (let next = from; next < total || underWay.length > 0; ) {
    while (next < total && underWay.length < executor.window) {
      const to = Math.min(next + size, total);
      const result = executor.run({ ...task, from: next, to });
      // Its failure is met when its turn comes, or never if the sweep ends first.
      result.catch(() => {});
      underWay.push(result);
      next = to;
    }
    const batch = await unlessAborted(underWay[0], signal);
    underWay.shift();
    const fitting = (batch.rows.length * JOB_MILLISECONDS) / (batch.milliseconds || JOB_MILLISECONDS);
    size = Math.min(Math.ceil(fitting), 2 * size, LARGEST_JOB);
    yield batch;
  }
}

function unlessAborted<T>(result: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(new IntersampleError("the sweep was interrupted."));
    if (signal?.aborted) stop();
    signal?.addEventListener("abort", stop);
    result.then(resolve, reject).finally(() => signal?.removeEventListener("abort", stop));
  });
}
