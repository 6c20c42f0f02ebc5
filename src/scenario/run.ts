import { Attachment } from "../attachment.js";
import { compile, type Plan } from "../diagram/plan.js";
import { InputError } from "../errors.js";
import { withScope } from "../expression/read.js";
import { mapped } from "../lists.js";
import type { Run } from "../simulate/run.js";
import type { ProgressListener } from "../simulate/simulate.js";
import { sameStatedTime } from "../time/align.js";
import { toSeconds } from "../time/rational.js";
import type { CheckResult } from "../validate/checks.js";
import { Trial, type Verdict } from "../validate/verify.js";
import type { BuiltScenario } from "./built.js";

/** What `run --json` prints, and the run itself. */
export interface ScenarioResult {
  /** Whether every check passes. */
  readonly ok: boolean;
  /** For each recorded signal, its channels at each probe time. */
  readonly probes: Record<string, number[][]>;
  readonly checks: readonly CheckResult[];
  readonly events: readonly { readonly t: number; readonly block: string }[];
  readonly designs: Readonly<Record<string, unknown>>;
  /** Present if a block counts something, such as overflows. */
  readonly counters?: Run["counters"];
  readonly run: Run;
}

/** Kept apart from the results, whose fields are what the command prints. */
const titles = new Attachment<object, string | undefined>();

export function titleOf(result: object): string | undefined {
  return titles.get(result);
}

/** A scenario that has been checked, compiled and set up for one run. */
export class PreparedScenario {
  readonly plan: Plan;
  readonly probeTimes: readonly number[];
  private readonly trial: Trial;

  /** `earlier` is a plan of the same scenario, which lends the parts that have not changed. */
  constructor(
    readonly built: BuiltScenario,
    earlier?: Plan,
  ) {
    const { sections, source, scope, diagram, settings } = built;
    const plan = source.onDiagram(() => compile(diagram, earlier));
    const checks = mapped(sections.checks, (_, index) => () => built.check(index));
    this.plan = plan;
    this.trial = new Trial(plan, settings, checks, {
      check: (index, action) => source.at(["checks", index], () => withScope(scope, action)),
      run: (action) => source.onDiagram(action),
    });
    const { until } = this.trial.recording;
    this.probeTimes = settings.probes.map((probe, index) =>
      source.at(["run", "probes", index], () => {
        const time = toSeconds(plan.agenda.align(probe));
        if (time <= until || sameStatedTime(time, until)) return Math.min(time, until);
        throw new InputError(`t = ${time} is after the end of the run, ${until}. Drop it, or raise "until".`);
      }),
    );
  }

  run(onProgress?: ProgressListener): ScenarioResult {
    return this.resultOf(this.trial.run(onProgress), this.probeTimes);
  }

  /** Only what a row of a sweep needs. */
  runBriefly(): Verdict {
    return this.trial.run(undefined, true);
  }

  resultOf({ ok, checks, run }: Verdict, probeTimes: readonly number[]): ScenarioResult {
    const probes = run.signals.map((name) => {
      const signal = run.signal(name);
      return [name, probeTimes.map((time) => signal.at(time))];
    });
    const counters = Object.keys(run.counters).length > 0 ? { counters: run.counters } : {};
    const result = {
      ok,
      probes: Object.fromEntries(probes),
      checks,
      events: run.events,
      designs: this.built.designs,
      ...counters,
      run,
    };
    titles.set(result, this.built.sections.title);
    return result;
  }
}
