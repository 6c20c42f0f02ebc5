import { netlistOf } from "../diagram/diagram.js";
import { findSignal, flatten } from "../diagram/flatten.js";
import { withScope } from "../expression/read.js";
import { type LiftOptions, liftDiagram, readLiftOptions } from "../lift/lift.js";
import type { LiftedModel } from "../lti/lifted-model.js";
import type { BuiltScenario } from "./built.js";

/** The lifted model of a scenario's diagram. Its outputs are by default the recorded signals. */
export function liftBuilt(
  { source, scope, diagram, settings }: BuiltScenario,
  options: LiftOptions,
): LiftedModel {
  const flat = source.onDiagram(() => flatten(netlistOf(diagram)));
  for (const [index, name] of settings.record?.entries() ?? [])
    source.at(["run", "record", index], () => findSignal(flat, name));
  const checked = withScope(scope, () =>
    readLiftOptions({ ...options, outputs: options.outputs ?? settings.record }),
  );
  return source.onBlocks(() => liftDiagram(flat, checked));
}
