import { LIBRARY } from "../../blocks/library.js";
import { InputError, quote } from "../errors.js";
import { checkOutput, readTextFile, writeCsv } from "../node/files.js";
import { summary } from "../report/summary.js";
import { PreparedScenario, readScenario, resultOf, type ScenarioResult } from "../scenario/run.js";
import { SimulationError } from "../simulate/failure.js";
import { ProgressBar } from "./progress.js";

export interface RunFlags {
  readonly json?: boolean;
  readonly csv?: string;
  readonly set?: readonly string[];
}

function readAssignment(text: string): [string, string] {
  const [, name, value] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name === undefined) throw new InputError(`cannot read --set ${quote(text)}. Write it as --set T=0.2.`);
  return [name.trim(), value];
}

/** A run that breaks off still delivers what it recorded, and then throws. */
export function runCommand(file: string, flags: RunFlags): void {
  const set = Object.fromEntries((flags.set ?? []).map(readAssignment));
  const scenario = new PreparedScenario(readScenario(readTextFile(file), file), LIBRARY, { set });
  if (flags.csv !== undefined) checkOutput(flags.csv, file);

  const deliver = ({ run, ...fields }: ScenarioResult, probeTimes: readonly number[], extra = {}): void => {
    for (const warning of run.warnings) process.stderr.write(`warning: ${warning}\n`);
    if (flags.csv !== undefined) writeCsv(flags.csv, run);
    process.stdout.write(
      flags.json
        ? `${JSON.stringify({ ...fields, ...extra })}\n`
        : summary({ title: scenario.title, run, probeTimes, probes: fields.probes }),
    );
  };

  const bar = new ProgressBar(process.stderr);
  try {
    const result = scenario.run((fraction) => bar.update(fraction));
    bar.clear();
    deliver(result, scenario.probeTimes);
  } catch (error) {
    bar.clear();
    if (!(error instanceof SimulationError && error.run)) throw error;
    const { run, message, time, block } = error;
    const reached = scenario.probeTimes.filter((probe) => probe < time);
    deliver(resultOf(run, reached, false), reached, { error: { message, t: time, block } });
    throw error;
  }
}
