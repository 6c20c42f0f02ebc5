import { signalParam, signalsParam } from "../diagram/diagram.js";
import { findSignal } from "../diagram/flatten.js";
import type { Plan } from "../diagram/plan.js";
import { InputError, inField } from "../errors.js";
import type { Checked, Fields } from "../expression/parameters.js";
import { BrokenLoop } from "../lift/loop-margins.js";
import { normOf } from "../lift/norms.js";
import { PATH, pathOf } from "../lift/path.js";
import { type Poles, polesOf } from "../lift/poles.js";
import { connectedTo, regionOf } from "../lift/region.js";
import { IDEAL, viewOf } from "../lift/view.js";
import { NO_MARGINS } from "../lti/margins.js";
import { largestModulus, unstableAmong } from "../numerics/stability.js";
import type { RunSettings } from "../simulate/options.js";
import { crossCheckPlan } from "./cross-check.js";

/** A measure of the diagram itself. `prepare` finds faults in the check, and leaves the long work to `value`. */
export interface ModelMeasure<F extends Fields = Fields> {
  readonly fields: F;
  prepare(
    plan: Plan,
    given: Checked<F>,
    settings: RunSettings,
  ): { value(): number; readonly warnings: readonly string[] };
}

const define = <F extends Fields>(fields: F, prepare: ModelMeasure<F>["prepare"]): ModelMeasure =>
  ({ fields, prepare }) as ModelMeasure;

const PART = {
  output: signalsParam("Judges only the blocks that lead to these signals; by default all.").optional(),
  ...IDEAL,
};

function ofPoles(judge: (poles: Poles) => number): ModelMeasure {
  return define(PART, ({ diagram }, { output, ideal }) => {
    const ends = output?.map((name) => inField("output", () => findSignal(diagram, name)).block) ?? [
      ...diagram.leaves.keys(),
    ];
    const region = regionOf(diagram, connectedTo(diagram, ends, "upstream"), ends, ideal);
    const value = judge(polesOf(viewOf(region, [])));
    return { value: () => value, warnings: region.warnings };
  });
}

function ofLoop(limit: "upper" | "lower" | "turn", ifUnstable: number): ModelMeasure {
  return define(
    { at: signalParam("The signal at which to break the loop."), ...IDEAL },
    ({ diagram }, { at, ideal }) => {
      const loop = new BrokenLoop(diagram, at, ideal);
      return { value: () => (loop.isStable ? loop[limit]().margin : ifUnstable), warnings: loop.warnings };
    },
  );
}

function ofPath(kind: "h2" | "induced"): ModelMeasure {
  return define(PATH, ({ diagram }, given) => {
    const path = pathOf(diagram, given);
    return { value: () => normOf(path, kind), warnings: path.warnings };
  });
}

export const MODEL_MEASURES = {
  stable: ofPoles(({ poles, domain }) => Number(unstableAmong(poles, domain).length === 0)),
  "spectral-radius": ofPoles(({ poles, domain }) => {
    if (domain === "discrete") return largestModulus(poles);
    throw new InputError('nothing here is clocked, so there is no lifted model. Use the measure "stable".');
  }),
  "gain-margin": ofLoop("upper", NO_MARGINS.gainMargin),
  "lower-gain-margin": ofLoop("lower", NO_MARGINS.lowerGainMargin),
  "phase-margin": ofLoop("turn", NO_MARGINS.phaseMargin),
  "h2-norm": ofPath("h2"),
  "induced-norm": ofPath("induced"),
  "cross-check": define({}, (plan, _, settings) => ({
    value: () => crossCheckPlan(plan, settings).largest,
    warnings: [],
  })),
};
