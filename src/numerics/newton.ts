import { ReusableLu } from "./lu.js";

/** Writes g(x). It may write NaN where it is not defined. */
export type VectorMap = (x: Float64Array, result: Float64Array) => void;

const MOST_ITERATIONS = 100;
const MOST_HALVINGS = 40;
const DIFFERENCE_STEP = 1e-7;

/** The residual, beside the size of x, at which to stop; and the one that will do if no step improves it. */
const CONVERGED = 4 * Number.EPSILON;
const ACCEPTABLE = 1e-11;

/** What a map that works with numbers near 1 leaves at a solution near zero. */
const NOISE = 4 * Number.EPSILON;

/** Solves x = g(x) by Newton's method with damping. For a map that is flat, that is plain iteration. */
export class NewtonSolver {
  private readonly lu: ReusableLu;
  private readonly image: Float64Array;
  private readonly nudged: Float64Array;
  private readonly trial: Float64Array;
  private readonly step: Float64Array;

  constructor(
    private readonly size: number,
    private readonly map: VectorMap,
  ) {
    this.lu = new ReusableLu(size);
    [this.image, this.nudged, this.trial, this.step] = [0, 1, 2, 3].map(() => new Float64Array(size));
  }

  /** Moves `x` to a solution, or gives false. */
  solve(x: Float64Array): boolean {
    if (this.iterate(x, 0)) return true;
    // Differences on the scale of a tiny x drown in the rounding of a map that works with numbers near 1.
    return sizeOf(x) < 1 && this.iterate(x, 1);
  }

  /** Differences are taken as if x were at least of size `scale`. */
  private iterate(x: Float64Array, scale: number): boolean {
    const { image, trial, step } = this;
    let gap = this.gapAt(x);
    for (let count = 0; count < MOST_ITERATIONS && gap > CONVERGED * sizeOf(x); count++) {
      if (!Number.isFinite(gap)) return false;
      for (let i = 0; i < x.length; i++) step[i] = image[i] - x[i];
      if (this.linearise(x, scale)) this.lu.solve(step);
      let improved = Number.NaN;
      for (let halvings = 0; halvings < MOST_HALVINGS && !(improved < gap); halvings++) {
        for (let i = 0; i < x.length; i++) trial[i] = x[i] + step[i] / 2 ** halvings;
        improved = this.gapAt(trial);
      }
      if (!(improved < gap)) {
        if (gap <= ACCEPTABLE * sizeOf(x) + NOISE) return true;
        // On a plateau or at a jump no short step helps, but the full one may land beyond it.
        for (let i = 0; i < x.length; i++) trial[i] = x[i] + step[i];
        improved = this.gapAt(trial);
      }
      x.set(trial);
      gap = improved;
    }
    return gap <= ACCEPTABLE * sizeOf(x) + NOISE;
  }

  /** Leaves g(x) in `image`. */
  private gapAt(x: Float64Array): number {
    this.map(x, this.image);
    return x.reduce((gap, value, i) => Math.hypot(gap, this.image[i] - value), 0);
  }

  private linearise(x: Float64Array, scale: number): boolean {
    const { size, lu, trial, nudged, image } = this;
    const least = Math.max(sizeOf(x) * 1e-3, sizeOf(image) * 1e-3, scale);
    for (let j = 0; j < size; j++) {
      trial.set(x);
      trial[j] += DIFFERENCE_STEP * Math.max(Math.abs(x[j]), least);
      this.map(trial, nudged);
      for (let i = 0; i < size; i++)
        lu.entries[i * size + j] = (i === j ? 1 : 0) - (nudged[i] - image[i]) / (trial[j] - x[j]);
    }
    return lu.factor();
  }
}

export function sizeOf(x: Float64Array): number {
  return x.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
}
