import type { Diagram } from "../diagram/diagram.js";
import { compile, type Plan } from "../diagram/plan.js";
import { inField, within } from "../errors.js";
import { readMapping } from "../expression/parameters.js";
import { gather, mapped } from "../lists.js";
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
import { type Check, type CheckResult, type PreparedCheck, type ReadCheck, readCheck } from "./checks.js";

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
    checks: readonly (() => ReadCheck)[],
    private readonly placing: Placing,
  ) {
    this.checks = mapped(checks, (read, index) => placing.check(index, () => read()(plan, settings)));
    const signals = gather(this.checks, (check) => check.watched);
    const warnings = [...new Set(gather(this.checks, (check) => check.warnings))];
    this.recording = placing.run(() => startRecording(plan, settings, { signals, warnings }));
  }

  run(onProgress?: ProgressListener, isBrief = false): Verdict {
    const run = this.placing.run(() => complete(this.recording, onProgress));
    const checks = mapped(this.checks, (check, index) =>
      this.placing.check(index, () => check.judge(run, isBrief)),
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
  const list = inField("checks", () => readList(checks, (check) => () => readCheck(check)));
  return new Trial(compile(diagram), settings, list, placing).run(options.onProgress);
}
