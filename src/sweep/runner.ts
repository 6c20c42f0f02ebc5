import type { Plan } from "../diagram/plan.js";
import { DesignError, InputError, IntersampleError } from "../errors.js";
import type { Numeric } from "../expression/parameters.js";
import { mapped } from "../lists.js";
import { range } from "../numerics/matrix.js";
import {
  type BuiltScenario,
  type Library,
  OpenScenario,
  readSweep,
  type ScenarioOptions,
} from "../scenario/built.js";
import { PreparedScenario } from "../scenario/run.js";
import type { Scenario } from "../scenario/scenario.js";
import type { SweepPlan } from "../scenario/sweep-plan.js";
import type { Verdict } from "../validate/verify.js";
import { type Envelope, widen } from "./envelope.js";

/** One run of a sweep. */
export interface SweepRow {
  readonly run: number;
  /** In the order of the sweep's parameters. */
  readonly parameters: readonly number[];
  readonly seed: number;
  /** The value of each check; empty if the run could not be completed. */
  readonly values: readonly number[];
  /** For each check, how far within its limits it is: negative if it fails. */
  readonly room: readonly number[];
  readonly pass: boolean;
  /** Why the run could not be completed. */
  readonly error?: string;
}

/** What a worker sends back for some consecutive runs. */
export interface Batch {
  readonly rows: readonly SweepRow[];
  readonly envelope?: Envelope;
  /** How long they took, from which later jobs are sized. */
  readonly milliseconds?: number;
}

/** JSON has no Infinity, which a margin or a settling time may be. */
export function encodeBatch(batch: Batch): string {
  return JSON.stringify(batch, (_, value) =>
    typeof value === "number" && !Number.isFinite(value) ? { beyond: Math.sign(value) } : value,
  );
}

export function decodeBatch(text: string): Batch {
  return JSON.parse(text, (_, value) =>
    value?.beyond === undefined ? value : value.beyond * Number.POSITIVE_INFINITY,
  );
}

/** Generated code repays the writing of it only in a run with more instants and solver steps than this. */
const SHORT_RUN = 200;

/** Carries out the runs of one scenario's sweep, in any order. */
export class SweepRunner {
  readonly plan: SweepPlan;
  /** A name for each check, such as `overshoot of plant`. */
  readonly labels: readonly string[];
  readonly title: string | undefined;
  /** All of the scenario's parameters. */
  readonly parameters: readonly string[];
  /** A cross-check compares the recorded signals on the grid, so then both must stay as written. */
  private readonly needsGrid: boolean;
  private readonly open: OpenScenario;
  private latest: Plan | undefined;
  private wasShort = false;

  constructor(
    private readonly scenario: Scenario,
    library: Library,
    private readonly options: ScenarioOptions,
  ) {
    const { plan, sections } = readSweep(scenario, options);
    this.plan = plan;
    this.open = new OpenScenario(scenario, library, options);
    this.parameters = Object.keys(sections.parameters);
    this.title = sections.title;
    const labels = sections.checks.map(labelOf);
    this.needsGrid = labels.includes("cross-check");
    this.labels = labels.map((label, k) =>
      labels.indexOf(label) === labels.lastIndexOf(label) ? label : `${label} (check ${k + 1})`,
    );
  }

  /** Throws what is wrong with the scenario itself, so that it is not reported once for every run. */
  checkNominal(): void {
    try {
      new PreparedScenario(this.open.build(this.options.vary, this.options.seed));
    } catch (error) {
      if (!(error instanceof DesignError) || this.plan.pinned.length > 0) throw error;
    }
  }

  /** Whether these could be the nominal values of a plain run, with the same result as in the sweep. */
  canSet(values: Readonly<Record<string, Numeric>>): boolean {
    try {
      readSweep(this.scenario, { set: { ...this.options.set, ...values } });
    } catch (error) {
      if (error instanceof InputError) return false;
      throw error;
    }
    return this.plan.pinned.length === 0;
  }

  /** With `wantsEnvelope`, the recorded signals are followed too. */
  batch(from: number, to: number, wantsEnvelope = false): Batch {
    let envelope: Envelope | undefined;
    const rows = mapped(range(to - from, from), (run): SweepRow => {
      const { values: parameters, seed } = this.plan.runAt(run);
      const vary = Object.fromEntries(mapped(this.plan.names, (name, k) => [name, parameters[k]]));
      const drawn = wantsEnvelope ? this.attempt(vary, seed, true) : undefined;
      if (typeof drawn === "object") envelope = widen(envelope, drawn.run);
      // A signal that is only drawn must not fail the run, or asking for a report would change the rows.
      const result = typeof drawn === "object" ? drawn : this.attempt(vary, seed);
      if (typeof result === "string")
        return { run, parameters, seed, values: [], room: [], pass: false, error: result };
      const room = result.checks.map(({ value, min, max }) =>
        Math.min(
          min === undefined ? Number.POSITIVE_INFINITY : value - min,
          max === undefined ? Number.POSITIVE_INFINITY : max - value,
        ),
      );
      return {
        run,
        parameters,
        seed,
        values: result.checks.map(({ value }) => value),
        room,
        pass: result.ok,
      };
    });
    return { rows, envelope };
  }

  /** The result, or why there is none. */
  attempt(
    vary: Readonly<Record<string, Numeric>>,
    seed: number | undefined,
    records = false,
  ): Verdict | string {
    try {
      const built = this.open.build(vary, seed ?? this.options.seed);
      const prepared = new PreparedScenario(
        { ...built, settings: this.cheapest(built.settings, records) },
        this.latest,
      );
      this.latest = prepared.plan;
      const verdict = prepared.runBriefly();
      const { instants, solverSteps } = verdict.run.work;
      this.wasShort = instants + solverSteps < SHORT_RUN;
      return verdict;
    } catch (error) {
      return reasonOf(error).replace(/\s+/g, " ");
    }
  }

  /** Neither the recording nor the engine changes a result, and the grid would cost more than the run. */
  private cheapest(given: BuiltScenario["settings"], records: boolean): BuiltScenario["settings"] {
    if (this.needsGrid) return { ...given, probes: [] };
    return Object.assign({}, given, {
      probes: [],
      every: undefined,
      record: records ? given.record : [],
      engine: this.wasShort && !records ? "interpreted" : given.engine,
    });
  }
}

function reasonOf(error: unknown): string {
  // The file's name would make rows differ from one folder to another.
  if (error instanceof InputError || error instanceof DesignError)
    return new InputError(error.reason, { ...error.place, file: undefined }).message;
  return error instanceof IntersampleError ? error.message : `unexpected fault: ${String(error)}`;
}

function labelOf(check: unknown): string {
  const { measure, signal, against, at, input, output } = (check ?? {}) as Record<string, unknown>;
  const subject = [signal ?? at ?? (input ? `${input} to ${output}` : output), against]
    .filter((each) => each !== undefined)
    .join(" - ");
  return (subject ? `${measure} of ${subject}` : `${measure}`).replace(/\s+/g, " ");
}
