import { checkOutput, writeCsv } from "../node/files.js";
import { summary } from "../report/summary.js";
import { PreparedScenario, type ScenarioResult } from "../scenario/run.js";
import { SimulationError } from "../simulate/failure.js";
import { openScenario, type ScenarioFlags, warn } from "./open.js";
import { ProgressBar } from "./progress.js";

export interface RunFlags extends ScenarioFlags {
  readonly csv?: string;
}

export const CHECK_FAILED = 1;

/** A run that breaks off still delivers what it recorded, and then throws. */
export function runCommand(file: string, flags: RunFlags): void {
  if (flags.csv !== undefined) checkOutput(flags.csv, file);
  const built = openScenario(file, flags);
  const scenario = new PreparedScenario(built);

  const deliver = ({ run, ...fields }: ScenarioResult, probeTimes: readonly number[], extra = {}): void => {
    warn(run.warnings);
    if (flags.csv !== undefined) writeCsv(flags.csv, run);
    process.stdout.write(
      flags.json
        ? `${JSON.stringify({ ...fields, ...extra })}\n`
        : summary({ ...fields, title: built.sections.title, designs: built.designs, run, probeTimes }),
    );
  };

  try {
    const result = ProgressBar.during((bar) => scenario.run((fraction) => bar.update(fraction)));
    deliver(result, scenario.probeTimes);
    if (!result.ok) process.exitCode = CHECK_FAILED;
  } catch (error) {
    if (!(error instanceof SimulationError && error.run)) throw error;
    const { run, message, time, block } = error;
    const reached = scenario.probeTimes.filter((probe) => probe < time);
    deliver(scenario.resultOf({ ok: false, checks: [], run }, reached), reached, {
      error: { message, t: time, block },
    });
    throw error;
  }
}
