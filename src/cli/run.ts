import { replaceFile } from "../node/files.js";
import { summary } from "../report/summary.js";
import { PreparedScenario, type ScenarioResult } from "../scenario/run.js";
import { SimulationError } from "../simulate/failure.js";
import { openScenario, type ScenarioFlags, warn } from "./open.js";
import { ProgressBar } from "./progress.js";
import { CHECK_FAILED } from "./status.js";

export interface RunFlags extends ScenarioFlags {
  readonly csv?: string;
  readonly svg?: string;
  readonly report?: string;
}

/** A run that breaks off still delivers what it recorded, and then throws. */
export async function runCommand(file: string, flags: RunFlags): Promise<void> {
  const { csv, svg, report } = flags;
  const built = await openScenario(file, flags, [csv, svg, report]);
  const scenario = new PreparedScenario(built);

  const deliver = async (
    result: ScenarioResult,
    probeTimes: readonly number[],
    error?: SimulationError,
  ): Promise<void> => {
    const { run, ...fields } = result;
    warn(run.warnings);
    if (csv !== undefined) (await import("../node/csv.js")).writeCsv(csv, run);
    if (svg !== undefined || report !== undefined) {
      const { toHtml, toSvg } = await import("../report/page/run-page.js");
      if (svg !== undefined) replaceFile(svg, [toSvg(result)]);
      if (report !== undefined)
        replaceFile(report, [toHtml(result, { warnings: error && [`the run ${error.message}`] })]);
    }
    const failure = error && { error: { message: error.message, t: error.time, block: error.block } };
    process.stdout.write(
      flags.json
        ? `${JSON.stringify({ ...fields, ...failure })}\n`
        : summary({ ...fields, title: built.sections.title, designs: built.designs, run, probeTimes }),
    );
  };

  try {
    const result = ProgressBar.during((bar) => scenario.run((fraction) => bar.update(fraction)));
    await deliver(result, scenario.probeTimes);
    if (!result.ok) process.exitCode = CHECK_FAILED;
  } catch (error) {
    if (!(error instanceof SimulationError && error.run)) throw error;
    const reached = scenario.probeTimes.filter((probe) => probe < error.time);
    await deliver(scenario.resultOf({ ok: false, checks: [], run: error.run }, reached), reached, error);
    throw error;
  }
}
