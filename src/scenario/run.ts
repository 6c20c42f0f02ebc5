import type { BlockType } from "../diagram/define.js";
import { fieldReader, type Numeric, param } from "../diagram/parameters.js";
import { compile } from "../diagram/plan.js";
import { InputError, quote } from "../errors.js";
import { readTime, withScope } from "../expression/read.js";
import { readOneOrMany } from "../numerics/matrix.js";
import { RUN_FIELDS } from "../simulate/options.js";
import type { Recording } from "../simulate/recording.js";
import type { Run } from "../simulate/run.js";
import { complete, type ProgressListener, startRecording } from "../simulate/simulate.js";
import { suggest } from "../suggest.js";
import { sameStatedTime } from "../time/align.js";
import { toSeconds } from "../time/rational.js";
import { buildDiagram, definitionsOf } from "./build.js";
import { type Locator, readDocument } from "./document.js";
import { readScenarioSections, type Scenario } from "./scenario.js";
import { buildScope } from "./scope.js";
import { Source } from "./source.js";

export interface ScenarioOptions {
  /** The user's own block types, from `defineBlock`. */
  readonly blocks?: readonly BlockType[];
  /** New values for some of the scenario's parameters. */
  readonly set?: Readonly<Record<string, Numeric>>;
}

/** What `run --json` prints, and the run itself. */
export interface ScenarioResult {
  /** Whether every check passes. */
  readonly ok: boolean;
  /** For each recorded signal, its channels at each probe time. */
  readonly probes: Record<string, number[][]>;
  readonly checks: readonly unknown[];
  readonly events: readonly { readonly t: number; readonly block: string }[];
  readonly designs: Readonly<Record<string, unknown>>;
  readonly run: Run;
}

/** Keyed by `blocks`, so that a scenario stays plain data and a shallow copy still knows its lines. */
const origins = new WeakMap<object, { readonly file: string | undefined; readonly locate: Locator }>();

/** Text to plain data. Only the syntax and the sections are checked. */
export function readScenario(text: string, file?: string): Scenario {
  if (typeof text !== "string") throw new InputError("expected the text of a scenario. Read the file first.");
  const { data, locate } = readDocument(text, file);
  const { blocks } = new Source(file, locate).at([], () => readScenarioSections(data));
  origins.set(blocks, { file, locate });
  return { ...(data as Scenario), blocks: blocks as Scenario["blocks"] };
}

const readRunSection = fieldReader(
  {
    ...RUN_FIELDS,
    probes: param.custom("list of times", (value) => readOneOrMany(value, readTime))(
      "Times at which to report every recorded signal.",
      [],
    ),
  },
  "field",
);

/** A scenario that has been checked, compiled and set up for one run. */
export class PreparedScenario {
  readonly title: string | undefined;
  readonly probeTimes: readonly number[];
  private readonly source: Source;
  private readonly recording: Recording;

  constructor(scenario: Scenario, library: readonly BlockType[], { blocks = [], set = {} }: ScenarioOptions) {
    const origin = origins.get(scenario?.blocks);
    const source = new Source(origin?.file, origin?.locate);
    const sections = source.at([], () => readScenarioSections(scenario));
    const definitions = definitionsOf(sections.parameters, ["parameters"], source);
    for (const [name, value] of Object.entries(set)) {
      const subject = { field: [`set ${name}`] };
      const at = <T>(action: () => T): T => source.at(["parameters", name], action, subject);
      at(() => {
        if (definitions.has(name)) return;
        throw new InputError(
          `the scenario has no parameter ${quote(name)}. ${suggest(name, definitions.keys())}`,
        );
      });
      definitions.set(name, { value, at });
    }
    const scope = buildScope(definitions);
    const diagram = buildDiagram(sections, scope, [...library, ...blocks], source);
    const settings = source.at(["run"], () => withScope(scope, () => readRunSection(sections.run)));

    this.title = sections.title;
    this.source = source;
    this.recording = source.onDiagram(() => startRecording(compile(diagram), settings));
    const { plan, until } = this.recording;
    this.probeTimes = settings.probes.map((probe, index) =>
      source.at(["run", "probes", index], () => {
        const time = toSeconds(plan.agenda.align(probe));
        if (time <= until || sameStatedTime(time, until)) return Math.min(time, until);
        throw new InputError(`t = ${time} is after the end of the run, ${until}. Drop it, or raise "until".`);
      }),
    );
  }

  run(onProgress?: ProgressListener): ScenarioResult {
    const run = this.source.onDiagram(() => complete(this.recording, onProgress));
    return resultOf(run, this.probeTimes, true);
  }
}

export function resultOf(run: Run, probeTimes: readonly number[], ok: boolean): ScenarioResult {
  const probes = run.signals.map((name) => {
    const signal = run.signal(name);
    return [name, probeTimes.map((time) => signal.at(time))];
  });
  return { ok, probes: Object.fromEntries(probes), checks: [], events: [], designs: {}, run };
}
