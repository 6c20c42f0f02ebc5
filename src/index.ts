import { LIBRARY } from "../blocks/library.js";
import type { LiftOptions } from "./lift/lift.js";
import type { LiftedModel } from "./lti/lifted-model.js";
import { buildScenario, readScenario, type ScenarioOptions } from "./scenario/built.js";
import { liftBuilt } from "./scenario/lift.js";
import { PreparedScenario, type ScenarioResult } from "./scenario/run.js";
import type { Scenario } from "./scenario/scenario.js";
import type { ProgressListener } from "./simulate/simulate.js";

export type { Behaviour, Block } from "./diagram/block.js";
export { type BlockType, defineBlock } from "./diagram/define.js";
export { type BlockHandle, Diagram, type InputPort, type OutputPort } from "./diagram/diagram.js";
export { subsystem } from "./diagram/subsystem.js";
export { DesignError, InputError, IntersampleError } from "./errors.js";
export { param } from "./expression/parameters.js";
export type { Time } from "./expression/read.js";
export { type Alias, aliasResponse } from "./lift/aliases.js";
export { type LiftOptions, lift } from "./lift/lift.js";
export { loopMargins } from "./lift/loop-margins.js";
export { inducedNorm, sampledH2Norm } from "./lift/norms.js";
export { feedback, lft, parallel, series } from "./lti/connect.js";
export { discretize } from "./lti/discretize.js";
export { lyapunov, riccati, sylvester } from "./lti/equations.js";
export { frequencyResponse } from "./lti/frequency.js";
export type { HoldSpec } from "./lti/hold-spec.js";
export type { LiftedModel } from "./lti/lifted-model.js";
export { type Margins, margins } from "./lti/margins.js";
export { type Model, type ModelOptions, ss } from "./lti/model.js";
export { h2Norm, hInfinityNorm, peakGain } from "./lti/norms.js";
export type { PeriodicController } from "./lti/periodic-controller.js";
export { place } from "./lti/place.js";
export { kalman, lqr, sampledLqr } from "./lti/regulators.js";
export { type Schedule, type ScheduleSpec, schedule } from "./lti/schedule.js";
export { controllability, minimalRealization, observability } from "./lti/structure.js";
export { tf, zpk } from "./lti/transfer.js";
export { coefficients, zeros } from "./lti/zeros.js";
export type { Complex } from "./numerics/eigenvalues.js";
export { linearize, trim } from "./operating/linearize.js";
export { toCsv } from "./report/csv.js";
export type { ScenarioOptions } from "./scenario/built.js";
export type { ScenarioResult } from "./scenario/run.js";
export type { Scenario } from "./scenario/scenario.js";
export { SimulationError } from "./simulate/failure.js";
export type { Run } from "./simulate/run.js";
export type { Signal } from "./simulate/signal.js";
export { type SimulateOptions, simulate } from "./simulate/simulate.js";
export { type StreamChunk, type StreamOptions, stream } from "./simulate/stream.js";
export type { Check, CheckResult } from "./validate/checks.js";
export { type CrossCheck, crossCheck } from "./validate/cross-check.js";
export { type Measurement, type MeasureOptions, measure } from "./validate/measure.js";
export { type Verdict, verify } from "./validate/verify.js";

/** Reads YAML or JSON, and checks everything that can be checked without running. `file` is for messages. */
export function parseScenario(
  text: string,
  options: ScenarioOptions & { readonly file?: string } = {},
): Scenario {
  const scenario = readScenario(text, options.file, options.readFile);
  new PreparedScenario(buildScenario(scenario, LIBRARY, options));
  return scenario;
}

/** Builds and simulates a scenario. Throws a `SimulationError`, with the run so far, if it cannot finish. */
export function runScenario(
  scenario: Scenario,
  options: ScenarioOptions & { readonly onProgress?: ProgressListener } = {},
): ScenarioResult {
  return new PreparedScenario(buildScenario(scenario, LIBRARY, options)).run(options.onProgress);
}

/** The lifted model of a scenario's diagram. Its outputs are by default the recorded signals. */
export function liftScenario(scenario: Scenario, options: ScenarioOptions & LiftOptions = {}): LiftedModel {
  const { outputs, times, frame, ideal } = options;
  return liftBuilt(buildScenario(scenario, LIBRARY, options), { outputs, times, frame, ideal });
}
