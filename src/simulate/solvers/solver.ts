/** Writes y' to `slope`, or gives false if it is not finite there. */
export type Derivative = (time: number, y: ArrayLike<number>, slope: Float64Array) => boolean;

/** For each stage after the first: its share of the step, and the weights of the slopes before it. */
export type Tableau = readonly { readonly share: number; readonly weights: readonly number[] }[];

/** The numbers of one explicit step. They travel in arrays, since a call would box each of them. */
export interface StageWork {
  /** The time that the solver counts from, the start of the step as it counts, and the step's length. */
  readonly times: Float64Array;
  /** Stage after stage. The first is given. */
  readonly slopes: Float64Array;
  /** The state at each stage after the first. */
  readonly points: Float64Array;
}

/** Does all stages of a step at once, or gives false to leave them to the solver. */
export type StageShortcut = (tableau: Tableau) => ((y: Float64Array, work: StageWork) => boolean) | undefined;

/** Hears of each accepted step, whose polynomial is then in place. Giving false ends the call after it. */
export type StepListener = (from: number, to: number) => boolean;

export type Obstacle = "not-finite" | "step-too-small";

export interface StepControl {
  readonly relative: number;
  /** For each component. */
  readonly absolute: readonly number[];
  readonly maxStep: number;
}

/** A numerical integrator. Its steps never depend on what is recorded. */
export interface Solver {
  readonly degree: number;
  /** For each component in turn, the latest step as coefficients in the share of that step, lowest power first. */
  readonly polynomial: Float64Array;
  /** Where the latest call left `y`. */
  readonly reached: number;
  /** Takes a bounded number of steps towards `to`. `from` is 0 if y or its equations may have jumped. */
  advance(y: Float64Array, from: number, to: number, onStep: StepListener): Obstacle | undefined;
}

export const STEPS_PER_CALL = 64;

/** A step this small beside the time itself no longer advances it reliably. */
export const SMALLEST_STEP = 16 * Number.EPSILON;

/** The polynomial of `degree` whose coefficients begin at `first`, at `share` of its step. */
export function polynomialAt(
  coefficients: Float64Array,
  first: number,
  degree: number,
  share: number,
): number {
  if (degree === 4) {
    // The usual degree, which is twice as fast written out.
    const high =
      (coefficients[first + 4] * share + coefficients[first + 3]) * share + coefficients[first + 2];
    return (high * share + coefficients[first + 1]) * share + coefficients[first];
  }
  let value = coefficients[first + degree];
  for (let power = degree - 1; power >= 0; power--) value = value * share + coefficients[first + power];
  return value;
}
