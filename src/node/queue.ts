import type { Redis } from "ioredis";
import { version } from "../../package.json";
import { InputError, IntersampleError } from "../errors.js";
import { type Batch, decodeBatch, encodeBatch } from "../sweep/runner.js";
import type { Executor } from "./executors.js";
import type { SweepJob } from "./sweep-job.js";

/** Only workers of the same release take a sweep's jobs, so its rows cannot depend on who ran them. */
const QUEUE = `intersample-${version}`;

/** Milliseconds: to reach Redis, and before a silent worker's job goes to another. */
const CONNECT_TIMEOUT = 3000;
const LOCK = 4000;
const STALL_CHECK = 1000;
const MOST_RECONNECTS = 10;
const JOBS_UNDER_WAY = 256;

/** A job that has lost this many workers is taken to be what kills them. */
const MOST_STALLS = 10;

/** A sweep that is killed cannot collect its results, so they expire after this many seconds. */
const KEPT = { age: 3600 };

interface Connected {
  readonly bullmq: typeof import("bullmq");
  readonly connection: Redis;
  /** Rejects once the connection is lost for good. */
  readonly lost: Promise<never>;
}

async function connect(address: string): Promise<Connected> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.hostname || !/^rediss?:$/.test(url.protocol))
    throw new InputError("the queue's address must look like redis://host:6379.");
  const [bullmq, ioredis] = await Promise.all([import("bullmq"), import("ioredis")]).catch(() => {
    throw new InputError("a queue needs two more packages. Install them with: npm install bullmq ioredis");
  });
  let [hasConnected, cause] = [false, "no answer"];
  const connection = new ioredis.Redis(address, {
    lazyConnect: true,
    connectTimeout: CONNECT_TIMEOUT,
    maxRetriesPerRequest: null,
    retryStrategy: (tries) => (hasConnected && tries <= MOST_RECONNECTS ? 500 : null),
  });
  connection.on("error", (error: Error) => {
    cause = error.message || cause;
  });
  // The host alone is named, since the address may hold a password.
  const failure = (): Error =>
    new IntersampleError(`cannot reach Redis at ${url.host}: ${cause}. Check that it runs, and the address.`);
  const timeout = setTimeout(() => connection.disconnect(), CONNECT_TIMEOUT);
  await connection
    .connect()
    .catch(() => Promise.reject(failure()))
    .finally(() => clearTimeout(timeout));
  hasConnected = true;
  const lost = new Promise<never>((_, reject) => connection.once("end", () => reject(failure())));
  lost.catch(() => {});
  return { bullmq, connection, lost };
}

export async function onQueue(address: string, onIdle: () => void): Promise<Executor> {
  const { bullmq, connection, lost } = await connect(address);
  const queue = new bullmq.Queue<SweepJob, string>(QUEUE, { connection });
  const events = new bullmq.QueueEvents(QUEUE, { connection });
  // A lost connection is reported once, through `lost`.
  queue.on("error", () => {});
  events.on("error", () => {});
  events.setMaxListeners(2 * JOBS_UNDER_WAY);
  queue.setMaxListeners(2 * JOBS_UNDER_WAY);
  await Promise.race([events.waitUntilReady(), lost]);
  if ((await Promise.race([queue.getWorkersCount(), lost])) === 0) onIdle();
  const open = new Set<{ remove(): Promise<void> }>();
  const run = async (job: SweepJob): Promise<Batch> => {
    const added = await queue.add("runs", job, { removeOnComplete: KEPT, removeOnFail: KEPT });
    open.add(added);
    const result = await added.waitUntilFinished(events).catch((error: Error) => {
      throw new IntersampleError(error.message);
    });
    open.delete(added);
    await added.remove();
    return decodeBatch(result);
  };
  const failing = new Set<(error: unknown) => void>();
  lost.catch((error) => {
    for (const reject of failing) reject(error);
  });
  return {
    window: JOBS_UNDER_WAY,
    run: (job) =>
      new Promise((resolve, reject) => {
        failing.add(reject);
        run(job)
          .then(resolve, reject)
          .finally(() => failing.delete(reject));
      }),
    async close() {
      await Promise.race([Promise.allSettled([...open].map((job) => job.remove())), lost]).catch(() => {});
      await Promise.race([Promise.allSettled([events.close(), queue.close()]), lost]).catch(() => {});
      connection.disconnect();
    },
  };
}

/** Takes jobs until the connection is lost. The threads do the work, so that this one can keep renewing its locks. */
export async function serveQueue(
  address: string,
  threads: number,
  executor: () => Promise<Executor>,
  onReady: () => void,
): Promise<never> {
  const { bullmq, connection, lost } = await connect(address);
  const pool = await executor();
  const worker = new bullmq.Worker<SweepJob, string>(
    QUEUE,
    async ({ data }) => encodeBatch(await pool.run(data)),
    {
      connection,
      concurrency: threads,
      lockDuration: LOCK,
      stalledInterval: STALL_CHECK,
      maxStalledCount: MOST_STALLS,
    },
  );
  worker.on("error", () => {});
  await Promise.race([worker.waitUntilReady(), lost]);
  onReady();
  return lost.finally(() => {
    void worker.close(true).catch(() => {});
    return pool.close();
  });
}
