import type { Diagram } from "../diagram/diagram.js";
import { compile, type Plan } from "../diagram/plan.js";
import { inField, within } from "../errors.js";
import { readMapping } from "../expression/parameters.js";
import { readList } from "../numerics/matrix.js";
import type { RunSettings } from "../simulate/options.js";
import type { Recording } from "../simulate/recording.js";
import type { Run } from "../simulate/run.js";
import {
  complete,
  type ProgressListener,
  readSimulateOptions,
  type SimulateOptions,
  startRecording,
} from "../simulate/simulate.js";
import { type Check, type CheckResult, type PreparedCheck, prepareCheck } from "./checks.js";

export interface Verdict {
  /** Whether every check passes. */
  readonly ok: boolean;
  readonly checks: readonly CheckResult[];
  readonly run: Run;
}

/** Tells the errors of `action` which check, or else which run, they are about. */
export interface Placing {
  check<T>(index: number, action: () => T): T;
  run<T>(action: () => T): T;
}

/** A run that is set up, with checks that fit it. */
export class Trial {
  readonly recording: Recording;
  private readonly checks: readonly PreparedCheck[];

  constructor(
    plan: Plan,
    settings: RunSettings,
    checks: readonly unknown[],
    private readonly placing: Placing,
  ) {
    this.checks = checks.map((check, index) =>
      placing.check(index, () => prepareCheck(check, plan, settings)),
    );
    const signals = this.checks.flatMap(({ watched }) => watched);
    const warnings = [...new Set(this.checks.flatMap((check) => check.warnings))];
    this.recording = placing.run(() => startRecording(plan, settings, { signals, warnings }));
  }

  run(onProgress?: ProgressListener, wantsSamples = true): Verdict {
    const run = this.placing.run(() => complete(this.recording, onProgress));
    const checks = this.checks.map((check, index) =>
      this.placing.check(index, () => check.judge(run, wantsSamples)),
    );
    return { ok: checks.every(({ pass }) => pass), checks, run };
  }
}

/** Simulates a diagram and judges `checks`, as a scenario's are. A checked signal need not be recorded. */
export function verify(
  diagram: Diagram,
  options: SimulateOptions & { readonly checks: readonly Check[] },
): Verdict {
  const { checks, ...rest } = readMapping(options);
  const settings = readSimulateOptions(rest);
  const placing: Placing = {
    check: (index, action) => within({ field: ["checks", index] }, action),
    run: (action) => action(),
  };
  const list = inField("checks", () => readList(checks, (check) => check));
  return new Trial(compile(diagram), settings, list, placing).run(options.onProgress);
}
