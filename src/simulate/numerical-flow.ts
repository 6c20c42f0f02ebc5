import { type Flow, rateSlot } from "../diagram/flow.js";
import type { Plan } from "../diagram/plan.js";
import { TIME_SLOT } from "../diagram/program.js";
import type { Backend, Kernel } from "./backend.js";
import { SimulationError } from "./failure.js";
import { explainFailure } from "./interpreter.js";
import { OdexSolver } from "./odex-solver.js";
import type { Solver, StepListener } from "./solver.js";
import { StepHistory } from "./step-history.js";

/** The pace of the solver is judged over this many steps, so that a brief hard patch passes. */
const PACE_WINDOW = 50_000;

/** Fewer steps than this between two instants are never a sign of trouble. */
const ORDINARY_STEPS_PER_STRETCH = 16;

/** At this pace, doubling the time reached would take a billion steps. */
const HOPELESS_STEP = 1e-9;

export interface NumericalSettings {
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
  private window = { time: 0, steps: 0, stretches: 0 };

  constructor(
    private readonly plan: Plan,
    readonly flow: Flow,
    private readonly state: Float64Array,
    recorded: ReadonlySet<number>,
    backend: Backend,
    private readonly settings: NumericalSettings,
  ) {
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
    this.solver = new OdexSolver(this.y.length, this.derivative.bind(this), {
      relative: tolerance,
      absolute,
      maxStep,
    });
    this.history = new StepHistory(flow.numerical, recorded, this.solver.degree);
  }

  get reached(): number {
    return this.start + this.elapsed;
  }

  /** Takes some steps into the stretch, and gives true on reaching its end. */
  advance(start: number, gap: number): boolean {
    const { y, state } = this;
    const slots = this.flow.numerical;
    this.start = start;
    for (let i = 0; i < y.length; i++) y[i] = state[slots[i]];
    const { reached, obstacle } = this.solver.advance(y, this.elapsed, gap, this.onStep);
    this.elapsed = reached;
    if (obstacle === "not-finite") throw this.notFinite();
    if (obstacle) {
      throw this.gaveUp(
        "the solver's step has shrunk to nothing, so the solution escapes to infinity or is singular here. Check its equations and the sign of the feedback.",
      );
    }
    this.load(reached, y);
    if (this.steps - this.window.steps >= PACE_WINDOW) this.judgePace();
    if (reached < gap) return false;
    this.elapsed = 0;
    this.window.stretches++;
    return true;
  }

  private readonly onStep: StepListener = (from, to, valueAt) => {
    this.steps++;
    for (let i = 0; i < this.peaks.length; i++)
      this.peaks[i] = Math.max(this.peaks[i], Math.abs(valueAt(i, to)));
    this.history.append(this.start, from, to, valueAt);
  };

  private load(elapsed: number, y: ArrayLike<number>): void {
    const slots = this.flow.numerical;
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
          "Smooth any discontinuity, drop the fastest dynamics, or end the run sooner.",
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
