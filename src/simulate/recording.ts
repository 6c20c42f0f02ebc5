import { topLevelSignals } from "../diagram/flatten.js";
import { newStateVector, splitFlow } from "../diagram/flow.js";
import { isScheduled, type Plan } from "../diagram/plan.js";
import { within } from "../errors.js";
import { gather, mapped } from "../lists.js";
import { relativeTo } from "../time/align.js";
import { type Rational, toSeconds } from "../time/rational.js";
import type { Backend } from "./backend.js";
import { Engine, type EngineSettings } from "./engine.js";
import { EventEngine } from "./events/event-engine.js";
import { SimulationError } from "./failure.js";
import { fastestBackend } from "./generator.js";
import { Grid } from "./grid.js";
import { GridWriter } from "./grid-writer.js";
import { INTERPRETER } from "./interpreter.js";
import type { RunSettings } from "./options.js";
import { SignalReader, type SignalSources, sourceFinder } from "./reader.js";
import { warningsOf } from "./warnings.js";

const DEFAULT_GRID_INTERVALS = 1000;
/** Where nothing moves, unbounded steps would grow until they jump over whatever comes next. */
const FEWEST_SOLVER_STEPS = 1000;
/** A step of odex looks at ten times as many points. */
const FEWEST_ODEX_STEPS = 100;
const ABSOLUTE_PER_RELATIVE_TOLERANCE = 0.01;

/** Consecutive grid points of every recorded signal, as an array per channel. */
export interface GridBlock {
  readonly count: number;
  readonly signals: ReadonlyMap<string, readonly Float64Array[]>;
  /** Set if a signal has no value at the point after these. */
  readonly failure: SimulationError | undefined;
}

/** What a run keeps besides its recorded signals, and says besides its own warnings. */
export interface Watched {
  readonly signals?: readonly string[];
  readonly slots?: readonly number[];
  readonly warnings?: readonly string[];
}

/** The run's end, aligned to the diagram's times. */
export function endOf(plan: Plan, until: Rational): number {
  return toSeconds(plan.agenda.align(until));
}

/** An engine with the readers of its recorded signals: what `simulate` and `stream` both drive. */
export class Recording {
  readonly backend: Backend;
  readonly until: number;
  readonly grid: Grid;
  readonly engine: Engine;
  readonly readers: ReadonlyMap<string, SignalReader>;
  readonly watchers: ReadonlyMap<string, SignalReader>;
  private writers: readonly [string, SignalReader, GridWriter][] | undefined;

  constructor(
    readonly plan: Plan,
    private readonly settings: RunSettings,
    limits: Pick<EngineSettings, "rowsFor" | "mostSteps">,
    private readonly watched: Watched = {},
  ) {
    const backend = settings.engine === "generated" ? fastestBackend() : INTERPRETER;
    this.backend = backend;
    this.until = endOf(plan, settings.until);
    this.grid = new Grid(spacingOf(plan, settings), this.until);

    const flow = splitFlow(plan, settings.solver !== "auto");
    const sourcesOf = sourceFinder(plan, flow);
    const names = settings.record ?? topLevelSignals(plan.diagram);
    const sources = new Map(
      mapped(names, (name, i) => [name, within({ field: ["record", i] }, () => sourcesOf(name))]),
    );
    const extra = new Map<string, SignalSources>();
    for (const name of new Set(watched.signals)) extra.set(name, sourcesOf(name));
    const { tolerance, absoluteTolerance = tolerance * ABSOLUTE_PER_RELATIVE_TOLERANCE } = settings;
    this.engine = new (isScheduled(plan) ? Engine : EventEngine)(plan, flow, {
      rowsFor: limits.rowsFor,
      mostSteps: limits.mostSteps,
      solver: settings.solver,
      seed: settings.seed,
      backend,
      until: this.until,
      tolerance,
      absoluteTolerance,
      maxStep: settings.maxStep
        ? toSeconds(settings.maxStep)
        : this.until / (settings.solver === "odex" ? FEWEST_ODEX_STEPS : FEWEST_SOLVER_STEPS),
      recorded: new Set(
        gather([...sources.values(), ...extra.values()], ({ slots }) => slots).concat(watched.slots ?? []),
      ),
    });

    const scratch = newStateVector(plan);
    const readersOf = (list: ReadonlyMap<string, SignalSources>): Map<string, SignalReader> => {
      const readers = new Map<string, SignalReader>();
      list.forEach(
        (own, name) => void readers.set(name, new SignalReader(own, this.engine, scratch, backend)),
      );
      return readers;
    };
    this.readers = readersOf(sources);
    this.watchers = readersOf(extra);
  }

  private createWriters(): [string, SignalReader, GridWriter][] {
    const spareRow = new Float64Array(this.engine.history.table.stride);
    return [...this.readers].map(([name, reader]) => [
      name,
      reader,
      new GridWriter(reader, this.grid, this.backend, spareRow),
    ]);
  }

  warnings(): string[] {
    const { numerical } = this.engine;
    return [
      ...(this.watched.warnings ?? []),
      ...(numerical ? warningsOf(this.plan, numerical, this.settings) : []),
    ];
  }

  /** How many grid points the engine has decided so far. */
  get decidedPoints(): number {
    return this.engine.finished ? this.grid.count : this.grid.countBefore(this.engine.known);
  }

  /** Reads the points `from` up to `to`, or up to the first at which a signal is not finite. */
  read(from: number, to: number): GridBlock {
    let count = to - from;
    if (this.readers.size === 0) return { count, failure: undefined, signals: new Map() };
    let failure: SimulationError | undefined;
    this.writers ??= this.createWriters();
    const signals = this.writers.map(([name, { width }, writer]) => {
      const channels = Array.from({ length: width }, () => new Float64Array(count));
      try {
        if (count > 0) writer.write(from, from + count, channels);
      } catch (error) {
        if (!(error instanceof SimulationError)) throw error;
        failure = error;
        count = Math.max(this.grid.countBefore(error.time) - from, 0);
      }
      return [name, channels] as const;
    });
    const cut = (channel: Float64Array): Float64Array =>
      channel.length > count ? channel.slice(0, count) : channel;
    return { count, failure, signals: new Map(signals.map(([name, channels]) => [name, channels.map(cut)])) };
  }
}

/** Aligned to the diagram's times if it is related to them, or else to the end of the run. */
function spacingOf({ agenda }: Plan, settings: RunSettings): Rational {
  const until = agenda.align(settings.until);
  if (!settings.every) return until.div(DEFAULT_GRID_INTERVALS);
  const every = agenda.align(settings.every);
  return every === settings.every ? until.mul(relativeTo(until, every)) : every;
}
