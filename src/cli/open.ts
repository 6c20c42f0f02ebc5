import { InputError, quote } from "../errors.js";
import { readNumber } from "../expression/read.js";
import { readerBeside } from "../node/beside.js";
import { loadExtensions } from "../node/extensions.js";
import { readTextFile } from "../node/files.js";
import { libraryFor } from "../node/library.js";
import { OutputGuard } from "../node/output-guard.js";
import { designWarnings } from "../report/figures.js";
import { printable } from "../report/text.js";
import { type BuiltScenario, buildScenario, readScenario } from "../scenario/built.js";
import { ProgressBar } from "./progress.js";

export interface ScenarioFlags {
  readonly json?: boolean;
  readonly set?: readonly string[];
  readonly vary?: readonly string[];
  readonly seed?: string;
  /** Modules with the user's own blocks and methods. */
  readonly blocks?: readonly string[];
}

export function readAssignments(texts: readonly string[] = []): Record<string, string> {
  return Object.fromEntries(
    texts.map((text) => {
      const [, name, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
      if (name === undefined)
        throw new InputError(`cannot read --set ${quote(text)}. Write it as --set T=0.2.`);
      return [name.trim(), value];
    }),
  );
}

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) process.stderr.write(printable(`warning: ${warning}\n`));
}

/** Reads a scenario file and carries out its designs, showing their progress and warnings. */
export async function openScenario(
  file: string,
  flags: ScenarioFlags,
  outputs: readonly (string | undefined)[] = [],
): Promise<BuiltScenario> {
  const [set, vary] = [flags.set, flags.vary].map(readAssignments);
  const guard = new OutputGuard([file, ...(flags.blocks ?? [])], outputs);
  const scenario = readScenario(readTextFile(file), file, readerBeside(file, guard));
  const library = await libraryFor(scenario);
  const options = {
    ...(await loadExtensions(flags.blocks)),
    set,
    vary,
    seed: flags.seed === undefined ? undefined : readNumber(flags.seed),
  };
  const built = ProgressBar.during((bar) =>
    buildScenario(scenario, library, {
      ...options,
      onDesignProgress: (name, fraction) => bar.update(fraction, `designing ${name}`),
    }),
  );
  warn(designWarnings(built.designs));
  return built;
}
