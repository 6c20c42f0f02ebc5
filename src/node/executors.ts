import { IntersampleError } from "../errors.js";
import type { Batch, SweepRow } from "../sweep/runner.js";
import type { SweepJob } from "./sweep-job.js";

/** Something that carries out jobs, in any order. */
export interface Executor {
  /** How many jobs to keep under way. */
  readonly window: number;
  run(job: SweepJob): Promise<Batch>;
  close(): Promise<void>;
}

/** Enough that no thread waits while one slow job holds up the writing. */
const JOBS_PER_THREAD = 4;

/** Megabytes. A run's objects die young, so more room than this is no faster and only swells a long sweep. */
const YOUNG_HEAP = 24;

/** The pool's records of finished jobs outlive many collections, so they must not hold on to the rows. */
function withRowsMoved(batch: Batch & { readonly rows: SweepRow[] }): Batch {
  return { ...batch, rows: batch.rows.splice(0) };
}

/** Even one worker is a thread of its own, so that an interrupt never waits for a run. */
export async function inThreads(threads: number, modules: readonly string[]): Promise<Executor> {
  const { Piscina } = await import("piscina");
  const pool = new Piscina({
    filename: new URL("./sweep-job.js", import.meta.url).href,
    minThreads: threads,
    maxThreads: threads,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP },
  });
  return {
    window: JOBS_PER_THREAD * threads,
    run: (job) =>
      pool.run({ job, modules }).then(withRowsMoved, (error: Error) => {
        throw new IntersampleError(
          `a worker could not do runs ${job.from} to ${job.to - 1}: ${error.message}`,
        );
      }),
    close: () => pool.destroy(),
  };
}
