import { type Flow, rateSlot } from "../diagram/flow.js";
import type { Plan } from "../diagram/plan.js";
import { TIME_SLOT } from "../diagram/program.js";
import type { Backend, Kernel, StageKernel } from "./backend.js";
import { SimulationError } from "./failure.js";
import { explainFailure } from "./interpreter.js";
import { AdaptiveSolver } from "./solvers/adaptive.js";
import { type SolverName, solverFor } from "./solvers/choose.js";
import { polynomialAt, type Solver, type StageWork, type StepListener } from "./solvers/solver.js";
import { StepHistory } from "./step-history.js";

/** The pace of the solver is judged over this many steps, so that a brief hard patch passes. */
const PACE_WINDOW = 50_000;

/** Fewer steps than this between two instants are never a sign of trouble. */
const ORDINARY_STEPS_PER_STRETCH = 16;

/** At this pace, doubling the time reached would take a billion steps. */
const HOPELESS_STEP = 1e-9;

export interface NumericalSettings {
  readonly solver: SolverName;
  readonly tolerance: number;
  readonly absoluteTolerance: number;
  readonly maxStep: number;
  readonly until: number;
  readonly mostSteps: number;
}

/** Integrates the states that have no exact flow, one stretch between instants at a time. */
export class NumericalFlow {
  readonly history: StepHistory;
  steps = 0;
  evaluations = 0;
  stoppedAt = 0;

  private readonly solver: Solver;
  private readonly kernel: Kernel;
  private readonly y: Float64Array;
  /** For each state, the error allowed near zero and the largest magnitude so far. */
  readonly absolute: readonly number[];
  readonly peaks: Float64Array;
  private readonly rateSlots: readonly number[];
  /** The solver counts time from the start of the stretch, which keeps short ones precise. */
  private start = 0;
  private elapsed = 0;
  private stepStart = 0;
  private stepEnd = 0;
  private watch: ((to: number) => number | undefined) | undefined;
  private readonly slots: Int32Array;
  private window = { time: 0, steps: 0, stretches: 0 };

  constructor(
    private readonly plan: Plan,
    readonly flow: Flow,
    private readonly state: Float64Array,
    recorded: ReadonlySet<number>,
    backend: Backend,
    private readonly settings: NumericalSettings,
  ) {
    this.slots = Int32Array.from(flow.numerical);
    this.kernel = backend.kernel(flow.derivatives);
    this.y = new Float64Array(flow.numerical.length);
    this.rateSlots = flow.numerical.map((slot) => rateSlot(plan, slot));
    const { tolerance, absoluteTolerance, maxStep } = settings;
    // A state that starts tiny may be the seed of an instability, so its start sets its scale.
    const absolute = flow.numerical.map((slot) =>
      Math.min(absoluteTolerance, tolerance * Math.abs(state[slot]) || absoluteTolerance),
    );
    this.peaks = Float64Array.from(flow.numerical, (slot) => Math.abs(state[slot]));
    this.absolute = absolute;
    const control = { relative: tolerance, absolute, maxStep };
    this.solver = solverFor(
      settings.solver,
      this.y.length,
      this.derivative.bind(this),
      control,
      (tableau) => {
        const kernel = backend.stageKernel({
          program: flow.derivatives,
          slots: flow.numerical,
          rates: this.rateSlots,
          tableau,
        });
        return kernel && ((y, work) => this.runStages(kernel, y, work, tableau.length));
      },
    );
    this.history = new StepHistory(flow.numerical, recorded, this.solver);
  }

  /** The steps that `auto` gave to its stiff method. */
  get stiffSteps(): number {
    return this.solver instanceof AdaptiveSolver ? this.solver.stiffSteps : 0;
  }

  get reached(): number {
    return this.start + this.elapsed;
  }

  /**
   * Takes some steps into the stretch, and gives true on reaching its end, which is then `stoppedAt`.
   * `watch` hears how far each step has come, and may give an earlier end within that step.
   */
  advance(start: number, gap: number, watch?: (to: number) => number | undefined): boolean {
    const { y, state, slots } = this;
    this.start = start;
    this.watch = watch;
    this.stoppedAt = Number.NaN;
    for (let i = 0; i < y.length; i++) y[i] = state[slots[i]];
    const obstacle = this.solver.advance(y, this.elapsed, gap, this.onStep);
    const { reached } = this.solver;
    this.elapsed = reached;
    if (obstacle === "not-finite") throw this.notFinite();
    if (obstacle) {
      throw this.gaveUp(
        "the solver's step has shrunk to nothing, so the solution escapes to infinity, is singular or chatters here. Check the sign of the feedback, and switch with a block or an event.",
      );
    }
    this.load(reached, y);
    if (this.steps - this.window.steps >= PACE_WINDOW) this.judgePace();
    if (this.stoppedAt <= reached) this.interpolate(this.stoppedAt, state);
    else if (reached < gap) return false;
    else this.stoppedAt = gap;
    this.elapsed = 0;
    this.window.stretches++;
    return true;
  }

  /** Writes its states into `target`, at a time within the latest step. */
  interpolate(elapsed: number, target: Float64Array): void {
    const { slots, stepStart, stepEnd, y } = this;
    const { polynomial, degree } = this.solver;
    const share = (elapsed - stepStart) / (stepEnd - stepStart);
    for (let i = 0; i < slots.length; i++) {
      target[slots[i]] = share === 1 ? y[i] : polynomialAt(polynomial, i * (degree + 1), degree, share);
    }
  }

  private readonly onStep: StepListener = (from, to) => {
    const { y, peaks } = this;
    this.steps++;
    for (let i = 0; i < peaks.length; i++) peaks[i] = Math.max(peaks[i], Math.abs(y[i]));
    this.history.append(this.start + from, to - from);
    if (!this.watch) return true;
    this.stepStart = from;
    this.stepEnd = to;
    this.stoppedAt = this.watch(to) ?? Number.NaN;
    return Number.isNaN(this.stoppedAt);
  };

  private load(elapsed: number, y: ArrayLike<number>): void {
    const { slots } = this;
    this.state[TIME_SLOT] = this.start + elapsed;
    for (let i = 0; i < slots.length; i++) this.state[slots[i]] = y[i];
  }

  private derivative(elapsed: number, y: ArrayLike<number>, slope: Float64Array): boolean {
    this.evaluations++;
    this.load(elapsed, y);
    try {
      if (!this.kernel(this.state)) return false;
    } catch {
      // Perhaps only a trial point is out of bounds; if not, `notFinite` meets the error again.
      return false;
    }
    for (let i = 0; i < slope.length; i++) slope[i] = this.state[this.rateSlots[i]];
    return true;
  }

  private runStages(kernel: StageKernel, y: Float64Array, work: StageWork, count: number): boolean {
    work.times[0] = this.start;
    try {
      if (!kernel(this.state, y, work)) return false;
    } catch {
      return false;
    }
    this.evaluations += count;
    return true;
  }

  /** The state vector still holds the point at which the derivative last failed, if that was the fault. */
  private notFinite(): SimulationError {
    const { reason, block, cause } = explainFailure(this.flow.derivatives, this.state);
    if (block !== undefined) return new SimulationError(reason, this.reached, block, { cause });
    return this.gaveUp(
      "its value overflows, so the system is unstable. Check the sign and gain of the feedback.",
    );
  }

  private judgePace(): void {
    const steps = this.steps - this.window.steps;
    const meanStep = (this.reached - this.window.time) / steps;
    const stepsToCome = (this.settings.until - this.reached) / meanStep;
    const isSlow = stepsToCome > this.settings.mostSteps || meanStep < HOPELESS_STEP * this.reached;
    if (isSlow && steps > ORDINARY_STEPS_PER_STRETCH * this.window.stretches) {
      throw this.gaveUp(
        `the solver needs steps of ${meanStep.toPrecision(2)} s, too short to finish: the equations are stiff or chatter. ` +
          'Use the solver "auto", switch with a block or an event rather than in a derivative, or end the run sooner.',
      );
    }
    this.window = { time: this.reached, steps: this.steps, stretches: 0 };
  }

  /** Blames the state that changes fastest for its size. */
  private gaveUp(reason: string): SimulationError {
    const { y } = this;
    const slope = new Float64Array(y.length);
    const finite = this.derivative(this.elapsed, y, slope);
    const speeds = y.map((value, i) => Math.abs(finite ? slope[i] / (1 + Math.abs(value)) : value));
    const fastest = speeds.indexOf(speeds.reduce((a, b) => Math.max(a, b)));
    return new SimulationError(reason, this.reached, this.plan.owners[this.flow.numerical[fastest]]);
  }
}
