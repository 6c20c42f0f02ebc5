import { LIBRARY } from "../../blocks/library.js";
import { InputError, quote } from "../errors.js";
import { readerBeside } from "../node/beside.js";
import { readTextFile } from "../node/files.js";
import { designWarnings } from "../report/figures.js";
import { printable } from "../report/text.js";
import { type BuiltScenario, buildScenario, readScenario } from "../scenario/built.js";
import { ProgressBar } from "./progress.js";

export interface ScenarioFlags {
  readonly json?: boolean;
  readonly set?: readonly string[];
}

function readAssignment(text: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name === undefined) throw new InputError(`cannot read --set ${quote(text)}. Write it as --set T=0.2.`);
  return [name.trim(), value];
}

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) process.stderr.write(printable(`warning: ${warning}\n`));
}

/** Reads a scenario file and carries out its designs, showing their progress and warnings. */
export function openScenario(file: string, flags: ScenarioFlags): BuiltScenario {
  const set = Object.fromEntries((flags.set ?? []).map(readAssignment));
  const scenario = readScenario(readTextFile(file), file, readerBeside(file));
  const built = ProgressBar.during((bar) =>
    buildScenario(scenario, LIBRARY, {
      set,
      onDesignProgress: (name, fraction) => bar.update(fraction, `designing ${name}`),
    }),
  );
  warn(designWarnings(built.designs));
  return built;
}
