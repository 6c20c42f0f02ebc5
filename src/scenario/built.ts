import type { DesignMethod } from "../design/method.js";
import type { BlockType } from "../diagram/define.js";
import type { Diagram } from "../diagram/diagram.js";
import { InputError, quote } from "../errors.js";
import type { Scope } from "../expression/evaluate.js";
import { fieldReader, type Numeric, numbersParam, readMapping } from "../expression/parameters.js";
import { readTime, withScope } from "../expression/read.js";
import { withKeysOf } from "../expression/spelling.js";
import { readOneOrMany } from "../numerics/matrix.js";
import { RUN_FIELDS } from "../simulate/options.js";
import { suggest } from "../suggest.js";
import type { BlockMemory } from "./block-memory.js";
import { Builder, definitionsOf } from "./build.js";
import { Designs } from "./designs.js";
import { type Locator, readDocument } from "./document.js";
import { readScenarioSections, type Scenario, SECTIONS, type Sections } from "./scenario.js";
import { buildScope } from "./scope.js";
import { Source } from "./source.js";
import { SweepPlan } from "./sweep-plan.js";

/** What a scenario may name. */
export interface Library {
  readonly blocks: readonly BlockType[];
  readonly methods: readonly DesignMethod[];
}

export interface ScenarioOptions {
  /** The user's own block types, from `defineBlock`. */
  readonly blocks?: readonly BlockType[];
  /** The user's own design methods, from `defineMethod`. */
  readonly methods?: readonly DesignMethod[];
  /** New values for some of the scenario's parameters. */
  readonly set?: Readonly<Record<string, Numeric>>;
  /** As `set`, but the designs that the sweep pins keep the result that they have without these. */
  readonly vary?: Readonly<Record<string, Numeric>>;
  /** Replaces the seed of the run. */
  readonly seed?: number;
  /** Gives the contents of a file that the scenario names, such as a table. */
  readonly readFile?: (path: string) => Uint8Array | string;
  /** Hears how far a design's search has come, from 0 to 1. */
  readonly onDesignProgress?: (design: string, fraction: number) => void;
}

/** Keyed by `blocks`, so that a scenario stays plain data and a shallow copy still knows its lines. */
const origins = new WeakMap<
  object,
  { readonly file: string | undefined; readonly locate: Locator } & Pick<ScenarioOptions, "readFile">
>();

/** Text to plain data. Only the syntax and the sections are checked. */
export function readScenario(text: string, file?: string, readFile?: ScenarioOptions["readFile"]): Scenario {
  if (typeof text !== "string") throw new InputError("expected the text of a scenario. Read the file first.");
  const { data, locate } = readDocument(text, file);
  const { blocks } = new Source(file, locate).at([], () => readScenarioSections(data));
  origins.set(blocks, { file, locate, readFile });
  const scenario: unknown = { ...withKeysOf(SECTIONS, readMapping(data)), blocks };
  return scenario as Scenario;
}

export const RUN_SECTION = {
  ...RUN_FIELDS,
  probes: numbersParam("list of times", "times", (value) => readOneOrMany(value, readTime))(
    "Times at which to report every recorded signal.",
    [],
  ),
};

const readRunSection = fieldReader(RUN_SECTION, "field");

/** A scenario with its parameters evaluated, its designs carried out and its diagram wired. */
export interface BuiltScenario {
  readonly sections: Sections;
  readonly source: Source;
  readonly scope: Scope;
  readonly designs: Readonly<Record<string, object>>;
  readonly diagram: Diagram;
  readonly settings: ReturnType<typeof readRunSection>;
}

function opened(scenario: Scenario): {
  sections: Sections;
  source: Source;
  readFile: ScenarioOptions["readFile"];
} {
  const origin = origins.get(scenario?.blocks);
  const source = new Source(origin?.file, origin?.locate);
  return {
    sections: source.at([], () => readScenarioSections(scenario)),
    source,
    readFile: origin?.readFile,
  };
}

export function parameterScope(scenario: Scenario, set: ScenarioOptions["set"] = {}): Scope {
  const { sections, source } = opened(scenario);
  return parametersOf(sections, set, source);
}

/** The sweep section, whose expressions use the nominal parameters. */
export function readSweep(
  scenario: Scenario,
  { set }: ScenarioOptions,
): { plan: SweepPlan; sections: Sections } {
  const { sections, source } = opened(scenario);
  const [parameters, designs] = [sections.parameters, sections.designs].map((each) => Object.keys(each));
  const scope = parameterScope(scenario, set);
  return {
    sections,
    plan: source.at(["sweep"], () =>
      withScope(scope, () => new SweepPlan(sections.sweep, parameters, designs)),
    ),
  };
}

export function buildScenario(
  scenario: Scenario,
  library: Library,
  options: ScenarioOptions,
  memory?: BlockMemory,
): BuiltScenario {
  const { blocks = [], methods = [], set = {}, vary = {}, seed, onDesignProgress } = options;
  const { sections, source, readFile } = opened(scenario);
  const builder = new Builder(sections, [...library.blocks, ...blocks], source, memory);
  const context = {
    methods: [...library.methods, ...methods],
    source,
    builder,
    onProgress: onDesignProgress,
  };
  const designsFor = (values: typeof set): Designs =>
    new Designs(
      sections.designs,
      { ...parametersOf(sections, values, source), readFile: options.readFile ?? readFile },
      context,
    );
  const designs = designsFor({ ...set, ...vary });
  const isNominal = Object.keys(vary).length === 0;
  // A run of a sweep need not read the whole section again just to learn that nothing is pinned.
  if (sections.sweep !== undefined && (isNominal || Object.keys(sections.designs).length > 0)) {
    const { pinned } = readSweep(scenario, options).plan;
    if (!isNominal && pinned.length > 0) designs.pin(pinned, designsFor(set));
  }
  const results = designs.all();
  const { scope } = designs;
  const diagram = builder.diagram(designs);
  const settings = source.at(["run"], () => withScope(scope, () => readRunSection(sections.run)));
  return {
    sections,
    source,
    scope,
    designs: results,
    diagram,
    settings: { ...settings, seed: seed ?? settings.seed },
  };
}

function parametersOf(sections: Sections, set: Readonly<Record<string, Numeric>>, source: Source): Scope {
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
  return buildScope(definitions);
}
