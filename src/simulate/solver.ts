/** Writes y' to `slope`, or gives false if it is not finite there. */
export type Derivative = (time: number, y: ArrayLike<number>, slope: Float64Array) => boolean;

/** Hears of each accepted step, with a polynomial that gives any component within it. */
export type StepListener = (
  from: number,
  to: number,
  valueAt: (component: number, time: number) => number,
) => void;

export interface Progress {
  readonly reached: number;
  /** Set if the solver can go no further. */
  readonly obstacle?: "not-finite" | "step-too-small";
}

export interface StepControl {
  readonly relative: number;
  /** For each component. */
  readonly absolute: readonly number[];
  readonly maxStep: number;
}

/** A numerical integrator. Its steps never depend on what is recorded. */
export interface Solver {
  /** The highest degree of the polynomials that it hands to a listener. */
  readonly degree: number;
  /** Takes a bounded number of steps towards `to`, leaving `y` at the time reached. */
  advance(y: Float64Array, from: number, to: number, onStep: StepListener): Progress;
}
