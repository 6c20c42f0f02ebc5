import { BUILT_INS } from "./built-ins.js";
import type { LiftOptions } from "./lift/lift.js";
import type { LiftedModel } from "./lti/lifted-model.js";
import { buildScenario, readScenario, type ScenarioOptions } from "./scenario/built.js";
import { liftBuilt } from "./scenario/lift.js";
import { keepPrepared, takePrepared } from "./scenario/prepared-once.js";
import { PreparedScenario, type ScenarioResult } from "./scenario/run.js";
import type { Scenario } from "./scenario/scenario.js";
import type { ProgressListener } from "./simulate/simulate.js";
import { type Boundary, type BoundarySearch, searchBoundary } from "./sweep/boundary.js";
import { type SweepRow, SweepRunner } from "./sweep/runner.js";
import { Statistics, type SweepSummary } from "./sweep/statistics.js";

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
export type { PathOptions } from "./lift/path.js";
export { feedback, lft, parallel, series } from "./lti/connect.js";
export { discretize } from "./lti/discretize.js";
export type { OptimalGain } from "./lti/equations.js";
export { lyapunov, riccati, sylvester } from "./lti/equations.js";
export { frequencyResponse } from "./lti/frequency.js";
export type { HoldSpec } from "./lti/hold-spec.js";
export type { LiftedModel } from "./lti/lifted-model.js";
export { type Margins, margins } from "./lti/margins.js";
export { type Model, type ModelOptions, ss } from "./lti/model.js";
export { h2Norm, hInfinityNorm, peakGain } from "./lti/norms.js";
export type { PeriodicController } from "./lti/periodic-controller.js";
export { place } from "./lti/place.js";
export type { KalmanGain } from "./lti/regulators.js";
export { kalman, lqr, sampledLqr } from "./lti/regulators.js";
export { type Schedule, type ScheduleSpec, schedule } from "./lti/schedule.js";
export { controllability, minimalRealization, observability } from "./lti/structure.js";
export { tf, zpk } from "./lti/transfer.js";
export { coefficients, zeros } from "./lti/zeros.js";
export type { Complex } from "./numerics/eigenvalues.js";
export type { TrimOptions } from "./operating/linearize.js";
export { linearize, trim } from "./operating/linearize.js";
export type { OperatingPoint } from "./operating/plant.js";
export type { Equilibrium } from "./operating/whole-diagram.js";
export { toCsv } from "./report/csv.js";
export { toHtml, toSvg } from "./report/page/run-page.js";
export type { ScenarioOptions } from "./scenario/built.js";
export type { ScenarioResult } from "./scenario/run.js";
export type { Scenario } from "./scenario/scenario.js";
export { SimulationError } from "./simulate/failure.js";
export type { RunOptions } from "./simulate/options.js";
export type { Run } from "./simulate/run.js";
export type { Signal } from "./simulate/signal.js";
export { type SimulateOptions, simulate } from "./simulate/simulate.js";
export { type StreamChunk, type StreamOptions, stream } from "./simulate/stream.js";
export type { Boundary, BoundarySearch } from "./sweep/boundary.js";
export type { SweepRow } from "./sweep/runner.js";
export type { SweepSummary } from "./sweep/statistics.js";
export type { Check, CheckResult } from "./validate/checks.js";
export { type CrossCheck, crossCheck } from "./validate/cross-check.js";
export { type LimitCycle, limitCycle } from "./validate/limit-cycle.js";
export { type Measurement, type MeasureOptions, measure } from "./validate/measure.js";
export type { MeasureName } from "./validate/measures.js";
export { type Verdict, verify } from "./validate/verify.js";

/** Reads YAML or JSON, and checks everything that can be checked without running. `file` is for messages. */
export function parseScenario(
  text: string,
  options: ScenarioOptions & { readonly file?: string } = {},
): Scenario {
  const scenario = readScenario(text, options.file, options.readFile);
  keepPrepared(scenario, options, new PreparedScenario(buildScenario(scenario, BUILT_INS, options)));
  return scenario;
}

/** Builds and simulates a scenario. Throws a `SimulationError`, with the run so far, if it cannot finish. */
export function runScenario(
  scenario: Scenario,
  options: ScenarioOptions & { readonly onProgress?: ProgressListener } = {},
): ScenarioResult {
  const prepared =
    takePrepared(scenario, options) ?? new PreparedScenario(buildScenario(scenario, BUILT_INS, options));
  return prepared.run(options.onProgress);
}

/** The lifted model of a scenario's diagram. Its outputs are by default the recorded signals. */
export function liftScenario(scenario: Scenario, options: ScenarioOptions & LiftOptions = {}): LiftedModel {
  const { outputs, times, frame, ideal } = options;
  return liftBuilt(buildScenario(scenario, BUILT_INS, options), { outputs, times, frame, ideal });
}

/** Runs a scenario's sweep in this thread. `sweepFile`, of `intersample/node`, gives the same on every core. */
export function sweepScenario(
  scenario: Scenario,
  options: ScenarioOptions & { readonly onRow?: (row: SweepRow) => void } = {},
): SweepSummary {
  const runner = new SweepRunner(scenario, BUILT_INS, options);
  runner.checkNominal();
  const { names, total } = runner.plan;
  const statistics = new Statistics(names, runner.labels, total);
  for (let run = 0; run < total; run++) {
    const [row] = runner.batch(run, run + 1).rows;
    statistics.add(row);
    options.onRow?.(row);
  }
  return statistics.summary();
}

/** The largest or smallest value of one parameter at which all of a scenario's checks pass. */
export function findBoundary(
  scenario: Scenario,
  search: BoundarySearch,
  options: ScenarioOptions = {},
): Boundary {
  return searchBoundary(new SweepRunner(scenario, BUILT_INS, options), search);
}
