import { availableParallelism } from "node:os";
import { BUILT_INS } from "../built-ins.js";
import { InputError, IntersampleError } from "../errors.js";
import type { Numeric } from "../expression/parameters.js";
import { readScenario } from "../scenario/built.js";
import { type Envelope, join } from "../sweep/envelope.js";
import { type Batch, type SweepRow, SweepRunner } from "../sweep/runner.js";
import { Statistics, type SweepSummary } from "../sweep/statistics.js";
import { readerBeside } from "./beside.js";
import { type Executor, inThisThread, inThreads } from "./executors.js";
import { loadExtensions } from "./extensions.js";
import { readTextFile } from "./files.js";
import { OutputGuard } from "./output-guard.js";
import type { SweepTask } from "./sweep-job.js";
import { SweepLog } from "./sweep-log.js";

export interface SweepFileOptions {
  /** New nominal values for some parameters. */
  readonly set?: Readonly<Record<string, Numeric>>;
  /** Threads to use. Default: one per core. */
  readonly workers?: number;
  /** A file to write a row per run to, as the runs finish. */
  readonly csv?: string;
  /** Continues the interrupted sweep that was writing `csv`. */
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

/** Runs per job: enough to hide the cost of sending it, and few enough to share the work out evenly. */
const LARGEST_JOB = 50;
const JOBS_PER_WORKER = 8;

export function readWorkers(workers: number = availableParallelism()): number {
  if (Number.isInteger(workers) && workers >= 1 && workers <= MOST_WORKERS) return workers;
  throw new InputError(`must be a whole number from 1 to ${MOST_WORKERS}.`, { field: ["workers"] });
}

/** Runs a scenario file's sweep on every core, or on a queue. The rows do not depend on where they run. */
export async function sweepFile(file: string, options: SweepFileOptions = {}): Promise<SweepSummary> {
  return (await carryOutSweep(file, options)).statistics.summary();
}

export async function carryOutSweep(
  file: string,
  options: SweepFileOptions & { readonly report?: string; readonly onIdle?: () => void },
): Promise<SweepOutcome> {
  const { set = {}, csv, resume, modules = [], onRow, onProgress, signal } = options;
  const workers = readWorkers(options.workers);
  if (resume && csv === undefined)
    throw new InputError("resuming needs the CSV of the interrupted sweep. Name it with --csv.");
  const guard = new OutputGuard([file, ...modules], [csv, options.report]);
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
  const runner = new SweepRunner(scenario, BUILT_INS, { ...(await loadExtensions(modules)), set, readFile });
  runner.checkNominal();
  const task: SweepTask = {
    text,
    set,
    files: Object.fromEntries(files),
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
  const executor = await executorFor(options, Math.min(workers, total));
  try {
    const log = csv === undefined ? undefined : new SweepLog(csv, runner, task);
    if (!resume) log?.begin();
    const done = resume && log ? await log.resume(takeRow, takeEnvelope) : 0;
    const size = Math.min(Math.ceil(total / (JOBS_PER_WORKER * workers)), LARGEST_JOB);
    for await (const batch of inOrder(executor, task, { from: done, total, size }, signal)) {
      log?.append(batch);
      for (const row of batch.rows) takeRow(row);
      if (batch.envelope) takeEnvelope(batch.envelope);
      onProgress?.((batch.rows[0].run + batch.rows.length) / total);
    }
    log?.finish();
  } finally {
    await executor.close();
  }
  return { runner, statistics, envelope };
}

async function executorFor(
  { queue, modules = [], onIdle }: Parameters<typeof carryOutSweep>[1],
  workers: number,
): Promise<Executor> {
  if (queue !== undefined) return (await import("./queue.js")).onQueue(queue, onIdle ?? (() => {}));
  return workers === 1 ? inThisThread(modules) : inThreads(workers, modules);
}

/** Keeps a bounded number of jobs under way, and gives their results in run order. */
async function* inOrder(
  executor: Executor,
  task: SweepTask,
  { from, total, size }: Record<"from" | "total" | "size", number>,
  signal: AbortSignal | undefined,
): AsyncGenerator<Batch> {
  const underWay: Promise<Batch>[] = [];
  for (let next = from; next < total || underWay.length > 0; ) {
    for (; next < total && underWay.length < executor.window; next += size) {
      const result = executor.run({ ...task, from: next, to: Math.min(next + size, total) });
      // Its failure is met when its turn comes, or never if the sweep ends first.
      result.catch(() => {});
      underWay.push(result);
    }
    yield await unlessAborted(underWay[0], signal);
    underWay.shift();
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
