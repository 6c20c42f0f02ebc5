import { liftedFields, liftedText } from "../report/lifted.js";
import { liftBuilt } from "../scenario/lift.js";
import { openScenario, type ScenarioFlags, warn } from "./open.js";

export interface LiftFlags extends ScenarioFlags {
  readonly ideal?: boolean;
  readonly times?: string;
  readonly frame?: string;
}

export async function liftCommand(file: string, flags: LiftFlags): Promise<void> {
  const built = await openScenario(file, flags);
  const model = liftBuilt(built, { ideal: flags.ideal, frame: flags.frame, times: flags.times?.split(",") });
  warn(model.warnings);
  process.stdout.write(
    flags.json ? `${JSON.stringify(liftedFields(model))}\n` : liftedText(built.sections.title, model),
  );
}
