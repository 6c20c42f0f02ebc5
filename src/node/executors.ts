import { setImmediate } from "node:timers/promises";
import type { Batch } from "../sweep/runner.js";
import runJob, { type SweepJob } from "./sweep-job.js";

/** Something that carries out jobs, in any order. */
export interface Executor {
  /** How many jobs to keep under way. */
  readonly window: number;
  run(job: SweepJob): Promise<Batch>;
  close(): Promise<void>;
}

/** Enough that no thread waits while one slow job holds up the writing. */
const JOBS_PER_THREAD = 4;

export function inThisThread(modules: readonly string[]): Executor {
  // Returning to the event loop between jobs lets an interrupt through.
  return {
    window: 1,
    run: (job) => setImmediate().then(() => runJob({ job, modules })),
    close: async () => {},
  };
}

export async function inThreads(threads: number, modules: readonly string[]): Promise<Executor> {
  const { Piscina } = await import("piscina");
  const pool = new Piscina({
    filename: new URL("./sweep-job.js", import.meta.url).href,
    minThreads: threads,
    maxThreads: threads,
  });
  return {
    window: JOBS_PER_THREAD * threads,
    run: (job) => pool.run({ job, modules }),
    close: () => pool.destroy(),
  };
}
