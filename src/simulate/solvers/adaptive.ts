import {
  type Obstacle,
  SMALLEST_STEP,
  type Solver,
  STEPS_PER_CALL,
  type StepControl,
  type StepListener,
} from "./solver.js";

/** The degree of the polynomials that both one-step methods give. */
export const DENSE_DEGREE = 4;

/** One attempt at a step, which the driver judges. */
export interface Method {
  /** The error estimate grows with this power of the step. */
  readonly order: number;
  /** The state at the end of the latest attempt. */
  readonly next: Float64Array;
  /** The latest step times the fastest rate in the equations, as far as the method can tell. */
  readonly stiffness: number;
  /** Forgets all that it kept of earlier steps. Gives false if the derivative at y is not finite. */
  restart(time: number, y: Float64Array): boolean;
  /** The error as a share of the tolerance; NaN if it met a derivative that is not finite. */
  attempt(time: number, y: Float64Array, h: number): number;
  /** Takes the latest attempt as the new start, and writes its polynomial. */
  accept(y: Float64Array, h: number, polynomial: Float64Array): void;
}

const SAFETY = 0.9;
const MOST_GROWTH = 8;
const MOST_SHRINKAGE = 0.1;

/** A step may be this much longer than planned to reach the end, rather than leave a sliver. */
const STRETCH = 1.05;

/** The first step is short, so that it cannot leap over the start of the response. */
const FIRST_STEP = 1e-4;

/** An explicit step beyond the first is held back by stability; an implicit one below the second is not needed. */
const STIFF = 1.5;
const MILD = 0.3;
const STEPS_TO_CONVINCE = 20;

/** Controls the step of one method; or of an explicit and an implicit one, changing over as stiffness comes and goes. */
export class AdaptiveSolver implements Solver {
  readonly degree = DENSE_DEGREE;
  readonly polynomial: Float64Array;
  reached = 0;
  /** How many steps the implicit method took, where there was a choice. */
  stiffSteps = 0;
  private method: Method;
  private implicit: Method | undefined;
  private planned: number;
  private evidence = 0;

  constructor(
    private readonly first: Method,
    private readonly control: StepControl,
    private readonly makeImplicit?: () => Method,
  ) {
    this.method = first;
    this.polynomial = new Float64Array(first.next.length * (DENSE_DEGREE + 1));
    this.planned = FIRST_STEP * control.maxStep;
  }

  advance(y: Float64Array, from: number, to: number, onStep: StepListener): Obstacle | undefined {
    this.reached = from;
    if (from === 0 && !this.method.restart(0, y)) return "not-finite";
    let growth = MOST_GROWTH;
    for (let steps = 0; steps < STEPS_PER_CALL; ) {
      const { method, reached, planned } = this;
      const isLast = reached + STRETCH * planned >= to;
      const h = isLast ? to - reached : planned;
      const error = method.attempt(reached, y, h);
      if (!(error <= 1)) {
        this.planned =
          h * (error > 1 ? Math.max(SAFETY * error ** (-1 / method.order), MOST_SHRINKAGE) : 0.5);
        growth = 1;
        if (this.planned > Math.max(SMALLEST_STEP * reached, Number.MIN_VALUE / SMALLEST_STEP)) continue;
        return Number.isNaN(error) ? "not-finite" : "step-too-small";
      }
      if (!isLast && h <= SMALLEST_STEP * reached) return "step-too-small";
      method.accept(y, h, this.polynomial);
      const { next } = method;
      for (let i = 0; i < y.length; i++) y[i] = next[i];
      // A step that was cut short to meet the end says little about the planned one.
      if (h >= planned) {
        this.planned = Math.min(
          h * Math.min(SAFETY * error ** (-1 / method.order), growth),
          this.control.maxStep,
        );
      }
      growth = MOST_GROWTH;
      steps++;
      this.reached = isLast ? to : reached + h;
      if (this.makeImplicit && !isLast && !this.weighStiffness(y, this.makeImplicit)) return "not-finite";
      if (!onStep(reached, this.reached) || isLast) break;
    }
    return undefined;
  }

  private weighStiffness(y: Float64Array, makeImplicit: () => Method): boolean {
    const isExplicit = this.method === this.first;
    if (!isExplicit) this.stiffSteps++;
    const favoursOther = isExplicit ? this.method.stiffness > STIFF : this.method.stiffness < MILD;
    this.evidence = Math.max(this.evidence + (favoursOther ? 1 : -0.25), 0);
    if (this.evidence < STEPS_TO_CONVINCE) return true;
    this.evidence = 0;
    this.implicit ??= makeImplicit();
    this.method = isExplicit ? this.implicit : this.first;
    return this.method.restart(this.reached, y);
  }
}
