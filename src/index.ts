import { LIBRARY } from "../blocks/library.js";
import { PreparedScenario, readScenario, type ScenarioOptions, type ScenarioResult } from "./scenario/run.js";
import type { Scenario } from "./scenario/scenario.js";
import type { ProgressListener } from "./simulate/simulate.js";

export type { Behaviour, Block } from "./diagram/block.js";
export { type BlockType, defineBlock } from "./diagram/define.js";
export { type BlockHandle, Diagram, type InputPort, type OutputPort } from "./diagram/diagram.js";
export { param } from "./diagram/parameters.js";
export { subsystem } from "./diagram/subsystem.js";
export { InputError, IntersampleError } from "./errors.js";
export type { Time } from "./expression/read.js";
export { type Model, type ModelOptions, ss } from "./lti/model.js";
export { tf, zpk } from "./lti/transfer.js";
export type { Complex } from "./numerics/eigenvalues.js";
export { toCsv } from "./report/csv.js";
export type { ScenarioOptions, ScenarioResult } from "./scenario/run.js";
export type { Scenario } from "./scenario/scenario.js";
export { SimulationError } from "./simulate/failure.js";
export type { Run } from "./simulate/run.js";
export type { Signal } from "./simulate/signal.js";
export { type SimulateOptions, simulate } from "./simulate/simulate.js";
export { type StreamChunk, type StreamOptions, stream } from "./simulate/stream.js";

/** Reads YAML or JSON, and checks everything that can be checked without running. `file` is for messages. */
export function parseScenario(
  text: string,
  options: ScenarioOptions & { readonly file?: string } = {},
): Scenario {
  const scenario = readScenario(text, options.file);
  new PreparedScenario(scenario, LIBRARY, options);
  return scenario;
}

/** Builds and simulates a scenario. Throws a `SimulationError`, with the run so far, if it cannot finish. */
export function runScenario(
  scenario: Scenario,
  options: ScenarioOptions & { readonly onProgress?: ProgressListener } = {},
): ScenarioResult {
  return new PreparedScenario(scenario, LIBRARY, options).run(options.onProgress);
}
