import { BUILT_INS } from "../built-ins.js";
import { InputError, quote } from "../errors.js";
import { readScenario } from "../scenario/built.js";
import { type Batch, SweepRunner } from "../sweep/runner.js";
import { loadExtensions } from "./extensions.js";

/** All that a worker needs of a sweep. It is plain data: text and numbers, never code. */
export interface SweepTask {
  readonly text: string;
  readonly set: Readonly<Record<string, string | number>>;
  /** The files that the scenario names, in base 64, by the paths that it gives. */
  readonly files: Readonly<Record<string, string>>;
  readonly wantsEnvelope: boolean;
}

export interface SweepJob extends SweepTask {
  readonly from: number;
  readonly to: number;
}

let latest: { readonly key: string; readonly runner: SweepRunner } | undefined;

/** `modules` hold the user's own blocks. Only the machine that runs the job may name them. */
export default async function runJob({
  job,
  modules,
}: {
  readonly job: SweepJob;
  readonly modules: readonly string[];
}): Promise<Batch> {
  const { text, set, files, from, to, wantsEnvelope } = job;
  const key = JSON.stringify([text, set, files, modules]);
  if (latest?.key !== key) {
    const readFile = (path: string): Uint8Array => {
      if (Object.hasOwn(files, path)) return Buffer.from(files[path], "base64");
      throw new InputError(`the file ${quote(path)} was not sent with the sweep.`);
    };
    latest = {
      key,
      runner: new SweepRunner(readScenario(text), BUILT_INS, {
        ...(await loadExtensions(modules)),
        set,
        readFile,
      }),
    };
  }
  return latest.runner.batch(from, to, wantsEnvelope);
}
