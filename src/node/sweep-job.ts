import { createHash } from "node:crypto";
import { InputError, quote } from "../errors.js";
import { readScenario } from "../scenario/built.js";
import { type Batch, SweepRunner } from "../sweep/runner.js";
import { loadExtensions } from "./extensions.js";
import { readBytes } from "./files.js";
import { libraryFor } from "./library.js";

/** All that a worker needs of a sweep. It is plain data: text and numbers, never code. */
export interface SweepTask {
  readonly text: string;
  readonly set: Readonly<Record<string, string | number>>;
  /** The files that the scenario names, in base 64, by the paths that it gives. */
  readonly files: Readonly<Record<string, string>>;
  /** A digest of each module of the user's own blocks, by which a worker knows that it has the same. */
  readonly digests: readonly string[];
  readonly wantsEnvelope: boolean;
}

export interface SweepJob extends SweepTask {
  readonly from: number;
  readonly to: number;
}

export function digestOf(contents: string | Uint8Array): string {
  return createHash("sha256").update(contents).digest("hex");
}

/** The digests of this thread's modules, taken once, since a module is loaded only once. */
let loaded: readonly string[] | undefined;
let latest: { readonly key: string; readonly runner: SweepRunner } | undefined;

/** `modules` hold the user's own blocks. Only the machine that runs the job may name them. */
export default async function runJob({
  job,
  modules,
}: {
  readonly job: SweepJob;
  readonly modules: readonly string[];
}): Promise<Batch> {
  const { text, set, files, digests, from, to, wantsEnvelope } = job;
  const key = JSON.stringify([text, set, files, digests]);
  if (latest?.key !== key) {
    loaded ??= modules.map((module) => digestOf(readBytes(module)));
    const own = digests.map((digest) => modules[loaded?.indexOf(digest) ?? -1]);
    if (own.some((module) => module === undefined))
      throw new InputError(
        "it lacks a module of this sweep, or has another version. Restart it with the same --blocks.",
      );
    const readFile = (path: string): Uint8Array => {
      if (Object.hasOwn(files, path)) return Buffer.from(files[path], "base64");
      throw new InputError(`the file ${quote(path)} was not sent with the sweep.`);
    };
    const scenario = readScenario(text);
    latest = {
      key,
      runner: new SweepRunner(scenario, await libraryFor(scenario), {
        ...(await loadExtensions(own)),
        set,
        readFile,
      }),
    };
  }
  const start = performance.now();
  const batch = latest.runner.batch(from, to, wantsEnvelope);
  return { ...batch, milliseconds: performance.now() - start };
}
