import { InputError, quote } from "../errors.js";
import { readerBeside } from "../node/beside.js";
import { inThreads } from "../node/executors.js";
import { loadExtensions } from "../node/extensions.js";
import { readTextFile, replaceFile } from "../node/files.js";
import { libraryFor } from "../node/library.js";
import { carryOutSweep, readWorkers } from "../node/sweep.js";
import { boundaryText, sweepText } from "../report/sweep.js";
import { readScenario } from "../scenario/built.js";
import { searchBoundary } from "../sweep/boundary.js";
import { SweepRunner } from "../sweep/runner.js";
import type { RunReference } from "../sweep/statistics.js";
import { readAssignments, type ScenarioFlags } from "./open.js";
import { ProgressBar } from "./progress.js";
import { CHECK_FAILED, INTERRUPTED } from "./status.js";

export interface SweepFlags extends ScenarioFlags {
  readonly workers?: string;
  readonly csv?: string;
  readonly report?: string;
  readonly resume?: boolean;
  readonly queue?: string;
  readonly largest?: string;
  readonly smallest?: string;
  readonly points?: string;
}

function shellWord(word: string): string {
  return /^[\w./=:+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export async function sweepCommand(file: string, flags: SweepFlags): Promise<void> {
  if (flags.largest !== undefined || flags.smallest !== undefined) return boundaryCommand(file, flags);
  if (flags.points !== undefined)
    throw new InputError("--points belongs to a boundary search. Add --largest or --smallest, or remove it.");
  const { csv, report, resume, queue, blocks: modules = [] } = flags;
  const set = readAssignments(flags.set);
  const [bar, interrupt] = [new ProgressBar(process.stderr), new AbortController()];
  const outcome = await carryOutSweep(file, {
    set,
    csv,
    report,
    resume,
    queue,
    modules,
    workers: flags.workers === undefined ? undefined : Number(flags.workers),
    signal: interrupt.signal,
    // Until then the nominal designs may keep this thread busy, and a handler would make Ctrl-C wait for them.
    onStart: () => process.once("SIGINT", () => interrupt.abort()),
    onProgress: (fraction) => bar.update(fraction, "sweeping"),
    onIdle: () =>
      process.stderr.write("Waiting for workers. Start some with: intersample worker --queue ADDRESS\n"),
  })
    .catch((error) => (interrupt.signal.aborted ? undefined : Promise.reject(error)))
    .finally(() => bar.clear());
  if (!outcome) {
    process.stderr.write(
      `Interrupted.${csv === undefined ? "" : " Continue with the same command and --resume."}\n`,
    );
    process.exitCode = INTERRUPTED;
    return;
  }

  const { runner, statistics } = outcome;
  const commandFor = ({ parameters, seed }: RunReference): string => {
    const assign = (flag: string, values: object): string[] =>
      Object.entries(values).flatMap(([name, value]) => [flag, `${name}=${value}`]);
    const changes = runner.canSet(parameters)
      ? assign("--set", { ...set, ...parameters })
      : [...assign("--set", set), ...assign("--vary", parameters)];
    return [
      "intersample",
      "run",
      file,
      ...modules.flatMap((module) => ["--blocks", module]),
      ...changes,
      "--seed",
      `${seed}`,
    ]
      .map(shellWord)
      .join(" ");
  };
  const summary = statistics.summary();
  if (report !== undefined)
    replaceFile(report, [(await import("../report/page/sweep-page.js")).sweepPage(outcome, commandFor)]);
  const checks = summary.checks.map((check) => ({
    ...check,
    worst: check.worst && { ...check.worst, command: commandFor(check.worst) },
  }));
  process.stdout.write(
    flags.json ? `${JSON.stringify({ ...summary, checks })}\n` : sweepText(runner.title, summary, commandFor),
  );
  if (!summary.ok) process.exitCode = CHECK_FAILED;
}

async function boundaryCommand(file: string, flags: SweepFlags): Promise<void> {
  const find = flags.largest === undefined ? "smallest" : "largest";
  const stray = (["smallest", "csv", "report", "resume", "queue"] as const).find(
    (flag) => flag !== find && flags[flag] !== undefined,
  );
  if (stray) throw new InputError(`--${find} cannot go with --${stray}. Remove one.`);
  const [, parameter, from, to] = /^([^=]+)=([^:]+):([^:]+)$/.exec(flags[find] ?? "") ?? [];
  if (parameter === undefined)
    throw new InputError(
      `cannot read --${find} ${quote(flags[find] ?? "")}. Write it as --${find} T=0.01:1.`,
    );
  const scenario = readScenario(readTextFile(file), file, readerBeside(file));
  const runner = new SweepRunner(scenario, await libraryFor(scenario), {
    ...(await loadExtensions(flags.blocks)),
    set: readAssignments(flags.set),
  });
  const search = { parameter: parameter.trim(), from, to, find, points: flags.points };
  const boundary = ProgressBar.during((bar) =>
    searchBoundary(runner, search, (fraction) => bar.update(fraction, "scanning")),
  );
  process.stdout.write(flags.json ? `${JSON.stringify(boundary)}\n` : boundaryText(boundary, find));
  if (boundary.value === null) process.exitCode = CHECK_FAILED;
}

export async function workerCommand(
  flags: Pick<SweepFlags, "workers" | "blocks"> & { readonly queue: string },
): Promise<void> {
  const threads = readWorkers(flags.workers === undefined ? undefined : Number(flags.workers));
  await loadExtensions(flags.blocks);
  const { serveQueue } = await import("../node/queue.js");
  await serveQueue(
    flags.queue,
    threads,
    () => inThreads(threads, flags.blocks ?? []),
    () => process.stderr.write("Waiting for sweeps. Stop with Ctrl-C.\n"),
  );
}
