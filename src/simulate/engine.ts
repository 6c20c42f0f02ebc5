import { type Flow, newStateVector } from "../diagram/flow.js";
import { compileInstant, readingNewValues } from "../diagram/instant.js";
import type { Plan } from "../diagram/plan.js";
import { type Op, TIME_SLOT } from "../diagram/program.js";
import { found } from "../lists.js";
import { randomKey } from "../numerics/random.js";
import type { Backend, CycleKernel } from "./backend.js";
import { CheckedKernel } from "./checked-kernel.js";
import { ExactFlow } from "./exact-flow.js";
import { SimulationError } from "./failure.js";
import { InstantHistory } from "./instant-history.js";
import { runRegardless } from "./interpreter.js";
import { NumericalFlow, type NumericalSettings } from "./numerical-flow.js";
import type { Table } from "./table.js";
import { Timeline } from "./timeline.js";

export interface Firing {
  readonly prelude: CheckedKernel | undefined;
  readonly program: CheckedKernel;
  /** Set once its clock has ticked alone for a while. */
  cycle: { readonly kernel: CycleKernel | undefined } | undefined;
}

export interface StateEventRecord {
  readonly t: number;
  readonly block: string;
}

interface Refresh {
  readonly every: number;
  readonly apply: (t: number, x: Float64Array) => void;
  readonly x: Float64Array;
  countdown: number;
}

export interface EngineSettings extends NumericalSettings {
  readonly backend: Backend;
  readonly seed: number;
  /** The slots whose history is kept. */
  readonly recorded: ReadonlySet<number>;
  /** How many rows of history to make room for, given the length of one. */
  readonly rowsFor: (stride: number) => number;
}

/** One call of `advance` handles about this many slot updates, so that it returns within milliseconds. */
const BATCH_WORK = 2 ** 16;
const INSTANTS_PER_SOLVER_CALL = 64;

/** Fewer lone ticks than this do not repay setting up their kernel. */
const FEWEST_CYCLES = 4;

/** The event scheduler: flows to the next instant, fires what is due there, and repeats. */
export class Engine {
  readonly state: Float64Array;
  readonly history: InstantHistory;
  readonly exact: ExactFlow;
  readonly numerical: NumericalFlow | undefined;
  /** The history decides every signal before this time; once `finished`, at it too. */
  known = 0;
  finished = false;
  failure: SimulationError | undefined;
  instants = 0;

  /** The state events so far, or since the history was last dropped. */
  events: StateEventRecord[] = [];

  protected readonly timeline: Timeline<Firing>;
  private readonly refreshes: readonly Refresh[];
  private readonly backend: Backend;
  protected readonly until: number;
  private readonly batch: number;
  protected lastInstant = 0;
  protected hasFlowed = true;

  constructor(
    protected readonly plan: Plan,
    flow: Flow,
    settings: EngineSettings,
  ) {
    const { backend, recorded } = settings;
    this.backend = backend;
    this.until = settings.until;
    this.state = newStateVector(plan);
    for (const slot of plan.reactions.randomKeys)
      this.state[slot] = randomKey(settings.seed, plan.owners[slot]);
    // Nothing need be defined before time 0: 1/u is fine for a u that steps to 1 at once.
    runRegardless(readingNewValues(plan.heldEvaluations), this.state);
    this.history = new InstantHistory(plan, recorded, this.state.slice(), settings.rowsFor);
    this.exact = new ExactFlow(plan, flow.exact, backend);
    this.numerical =
      flow.numerical.length > 0
        ? new NumericalFlow(plan, flow, this.state, recorded, backend, settings)
        : undefined;
    this.refreshes = found(plan.layout.blocks, ({ behaviour, states }) => {
      if (behaviour.kind !== "linear" || !behaviour.refresh) return undefined;
      const { every, apply } = behaviour.refresh;
      return { every, apply, x: this.state.subarray(states[0], states[0] + states.length), countdown: every };
    });
    this.timeline = new Timeline(plan.agenda, (ops, isFirst) => this.prepare(ops, isFirst));
    this.batch = Math.ceil(BATCH_WORK / this.state.length);
  }

  get stopped(): boolean {
    return this.finished || this.failure !== undefined;
  }

  get storedValues(): number {
    return this.tables().reduce((total, { rows, stride }) => total + rows * stride, 0);
  }

  /** Drops all that is not needed to read signals from `known` on. */
  forgetHistory(): void {
    for (const table of this.tables()) table.keepLastRow();
    this.events = [];
  }

  private tables(): Table[] {
    return this.numerical ? [this.history.table, this.numerical.history.table] : [this.history.table];
  }

  /** Does a batch of work. Gives false if it has to wait, since the next instant is after `limit`. */
  advance(limit: number): boolean {
    try {
      return this.runBatch(limit);
    } catch (error) {
      if (!(error instanceof SimulationError)) throw error;
      this.failure = error;
      this.known = error.time;
      return true;
    }
  }

  protected runBatch(limit: number): boolean {
    const { timeline, exact, numerical, state, until } = this;
    for (let left = this.batch; left > 0; left--) {
      if (timeline.isAlone && !this.hasFlowed && !numerical)
        left -= this.runCycles(Math.min(limit, until), left);
      const isPastEnd = timeline.time > until;
      if (!this.hasFlowed) {
        const gap = isPastEnd ? until - this.lastInstant : timeline.gap;
        if (numerical && gap > 0) {
          left -= INSTANTS_PER_SOLVER_CALL;
          if (!numerical.advance(this.lastInstant, gap)) {
            this.known = numerical.reached;
            continue;
          }
        }
        // Calling the kernel from here keeps the times out of calls, which would box them.
        if (gap !== exact.gap || !exact.kernel?.(state)) exact.advance(state, this.lastInstant, gap);
        this.known = isPastEnd ? until : timeline.time;
        this.hasFlowed = true;
      }
      if (isPastEnd) {
        this.finished = true;
        break;
      }
      if (timeline.time > limit) return left < this.batch;
      this.fire();
    }
    return true;
  }

  /** Runs a lone clock's coming ticks in one kernel, as far as the next refresh. Gives how many. */
  private runCycles(limit: number, most: number): number {
    const { timeline, refreshes } = this;
    let count = Math.min(timeline.countLoneTicks(limit), most);
    for (const { countdown } of refreshes) count = Math.min(count, countdown - 1);
    const kernel = count >= FEWEST_CYCLES ? this.cycleKernel() : undefined;
    if (!kernel) return 0;

    const { table } = this.history;
    const base = table.reserve(count);
    timeline.writeLoneTicks(count, table.data, base, table.stride);
    const done = kernel(this.state, table.data, base, count);
    if (done === 0) return 0;
    table.rows += done;
    this.instants += done;
    for (const refresh of refreshes) refresh.countdown -= done;
    timeline.skipLoneTicks(done - 1);
    this.lastInstant = timeline.time;
    timeline.advance();
    return done;
  }

  private cycleKernel(): CycleKernel | undefined {
    const { action, gap } = this.timeline;
    const flow = this.exact.programFor(gap);
    if (!flow || !action || action.prelude) return undefined;
    const { slots, jumping } = this.history;
    action.cycle ??= {
      kernel: this.backend.cycleKernel({
        flow,
        instant: action.program.program,
        after: [...slots],
        before: [...jumping],
      }),
    };
    return action.cycle.kernel;
  }

  protected prepare(ops: readonly Op[], isFirst: boolean): Firing {
    const { prelude, program } = compileInstant(this.plan, ops, isFirst);
    return {
      prelude: prelude.length > 0 ? new CheckedKernel(prelude, this.backend) : undefined,
      program: new CheckedKernel(program, this.backend),
      cycle: undefined,
    };
  }

  private fire(): void {
    const { time, action } = this.timeline;
    this.openInstant(time);
    this.run(action);
    this.closeInstant(time);
    this.timeline.advance();
  }

  protected openInstant(time: number): void {
    const { state, refreshes } = this;
    state[TIME_SLOT] = time;
    for (let i = 0; i < refreshes.length; i++) {
      const refresh = refreshes[i];
      if (--refresh.countdown > 0) continue;
      refresh.countdown = refresh.every;
      refresh.apply(time, refresh.x);
    }
    this.history.open(state);
  }

  protected run(action: Firing | undefined): void {
    action?.prelude?.run(this.state);
    action?.program.run(this.state);
  }

  protected closeInstant(time: number): void {
    this.history.close(this.state);
    this.instants++;
    this.lastInstant = time;
    this.hasFlowed = false;
  }
}
