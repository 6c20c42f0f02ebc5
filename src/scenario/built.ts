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
import { type ReadCheck, readCheck } from "../validate/checks.js";
import { Builder, definitionsOf } from "./build.js";
import { type DesignContext, Designs } from "./designs.js";
import { type Locator, readDocument } from "./document.js";
import { readScenarioSections, type Scenario, SECTIONS, type Sections } from "./scenario.js";
import { buildScope, type Definition } from "./scope.js";
import { ScopedMemory } from "./scoped-memory.js";
import { Source } from "./source.js";
import { SweepPlan } from "./sweep-plan.js";

type Values = Readonly<Record<string, Numeric>>;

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

type Settings = ReturnType<typeof readRunSection>;

/** A scenario with its parameters evaluated, its designs carried out and its diagram wired. */
export interface BuiltScenario {
  readonly sections: Sections;
  readonly source: Source;
  readonly scope: Scope;
  readonly designs: Readonly<Record<string, object>>;
  readonly diagram: Diagram;
  readonly settings: Settings;
  /** Reads a check, which is left until the diagram is known to be sound. */
  check(index: number): ReadCheck;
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
  return parametersOf(definitionsOf(sections.parameters, ["parameters"], source), set, source);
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

export function buildScenario(scenario: Scenario, library: Library, options: ScenarioOptions): BuiltScenario {
  return new OpenScenario(scenario, library, options, false).build(options.vary, options.seed);
}

/** A scenario to build for any values of its parameters. It must not change meanwhile, nor may its files. */
export class OpenScenario {
  private readonly sections: Sections;
  private readonly context: DesignContext & { readonly builder: Builder };
  private readonly readFile: ScenarioOptions["readFile"];
  private readonly parameters: ReadonlyMap<string, Definition>;
  private readonly settings = new ScopedMemory<Settings>();
  private readonly checks = new ScopedMemory<ReadCheck>();
  private pinned: readonly string[] | undefined;

  constructor(
    private readonly scenario: Scenario,
    library: Library,
    private readonly options: ScenarioOptions,
    reusesBlocks = true,
  ) {
    const { blocks = [], methods = [], onDesignProgress } = options;
    const { sections, source, readFile } = opened(scenario);
    const reusable = new Set(reusesBlocks ? library.blocks : []);
    const builder = new Builder(sections, [...library.blocks, ...blocks], source, reusable);
    this.sections = sections;
    this.context = {
      methods: [...library.methods, ...methods],
      source,
      builder,
      onProgress: onDesignProgress,
    };
    this.readFile = options.readFile ?? readFile;
    this.parameters = definitionsOf(sections.parameters, ["parameters"], source);
  }

  build(vary: Values = {}, seed?: number): BuiltScenario {
    const { sections, options } = this;
    const { source, builder } = this.context;
    builder.restart();
    const designs = this.designsFor(options.set ? { ...options.set, ...vary } : vary);
    const isNominal = Object.keys(vary).length === 0;
    if (sections.sweep !== undefined && (isNominal || Object.keys(sections.designs).length > 0))
      this.pinned ??= readSweep(this.scenario, options).plan.pinned;
    if (this.pinned?.length && !isNominal) designs.pin(this.pinned, this.designsFor(options.set ?? {}));
    const results = designs.all();
    const { scope } = designs;
    const diagram = builder.diagram(designs);
    const settings = source.at(["run"], () =>
      this.settings.recall("run", sections.run, scope, readRunSection),
    );
    return {
      sections,
      source,
      scope,
      designs: results,
      diagram,
      settings: { ...settings, seed: seed ?? settings.seed },
      check: (index) => this.checks.recall(index, sections.checks[index], scope, readCheck),
    };
  }

  private designsFor(values: Values): Designs {
    const parameters = parametersOf(this.parameters, values, this.context.source);
    return new Designs(this.sections.designs, parameters, this.readFile, this.context);
  }
}

function parametersOf(written: ReadonlyMap<string, Definition>, set: Values, source: Source): Scope {
  const definitions = new Map(written);
  for (const name of Object.keys(set)) {
    const value = set[name];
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
