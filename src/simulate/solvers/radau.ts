import { ReusableLu } from "../../numerics/lu.js";
import { DENSE_DEGREE, type Method } from "./adaptive.js";
import { type Derivative, polynomialAt, type StepControl } from "./solver.js";

const ROOT6 = Math.sqrt(6);
const NODES = [(4 - ROOT6) / 10, (4 + ROOT6) / 10, 1];
const WEIGHTS = [
  [(88 - 7 * ROOT6) / 360, (296 - 169 * ROOT6) / 1800, (-2 + 3 * ROOT6) / 225],
  [(296 + 169 * ROOT6) / 1800, (88 + 7 * ROOT6) / 360, (-2 - 3 * ROOT6) / 225],
  [(16 - ROOT6) / 36, (16 + ROOT6) / 36, 1 / 9],
];

/** The real eigenvalue of the inverse of WEIGHTS, which scales the filter of the error. */
const GAMMA = 3 + 3 ** (2 / 3) - 3 ** (1 / 3);

/** Shares of a step at which the polynomial's defect is taken: the start, and where it is largest within. */
const PROBES = [0, 0.39];

/** The defect measures the cubic between steps, which is far less accurate than their ends. */
const TOLERANCE_FACTOR = 10;

const MOST_ITERATIONS = 8;
const NEWTON_TOLERANCE = 1e-3;
/** Makes the driver cut the step to about a half. */
const NO_CONVERGENCE = 10;
const POWER_ITERATIONS = 8;

/** The implicit Radau IIA method of order 5, for stiff equations. Its Jacobian is by differences. */
export class Radau implements Method {
  readonly order = 4;
  readonly next: Float64Array;
  stiffness = 0;
  private readonly jacobian: Float64Array;
  private readonly newton: ReusableLu;
  private readonly filter: ReusableLu;
  /** The three stages less y, their slopes, and a correction to them. */
  private readonly stages: Float64Array;
  private readonly slopes: readonly Float64Array[];
  private readonly change: Float64Array;
  private readonly point: Float64Array;
  private readonly defect: Float64Array;
  private readonly trial: Float64Array;
  private readonly previous: Float64Array;
  /** Zero if there is no step to extrapolate from. */
  private previousStep = 0;
  private fastestRate = 0;
  private needsJacobian = true;

  constructor(
    private readonly size: number,
    private readonly derivative: Derivative,
    private readonly control: StepControl,
  ) {
    const blank = (count = 1): Float64Array => new Float64Array(count * size);
    [this.next, this.point, this.defect, this.jacobian] = [blank(), blank(), blank(), blank(size)];
    [this.stages, this.change, this.slopes] = [blank(3), blank(3), [blank(), blank(), blank()]];
    [this.trial, this.previous] = [blank(DENSE_DEGREE + 1), blank(DENSE_DEGREE + 1)];
    [this.newton, this.filter] = [new ReusableLu(3 * size), new ReusableLu(size)];
  }

  restart(time: number, y: Float64Array): boolean {
    this.previousStep = 0;
    this.needsJacobian = true;
    return this.derivative(time, y, this.defect);
  }

  attempt(time: number, y: Float64Array, h: number): number {
    if (this.needsJacobian && !this.differentiate(time, y)) return Number.NaN;
    this.stiffness = h * this.fastestRate;
    const iterations = this.factor(h) ? this.solveStages(time, y, h) : Number.POSITIVE_INFINITY;
    this.needsJacobian = !(iterations <= 3);
    if (!Number.isFinite(iterations)) return Number.isNaN(iterations) ? iterations : NO_CONVERGENCE;

    const { size, stages, trial } = this;
    const [c1, c2] = NODES;
    for (let i = 0, at = 0; i < size; i++, at += DENSE_DEGREE + 1) {
      // Divided differences of the stages over their nodes.
      const [a, b, c] = [stages[i] / c1, stages[size + i] / c2, stages[2 * size + i]];
      const second = (b - a) / (c2 - c1);
      const third = ((c - b) / (1 - c2) - second) / (1 - c1);
      trial[at] = y[i];
      trial[at + 1] = a - c1 * second + c1 * c2 * third;
      trial[at + 2] = second - (c1 + c2) * third;
      trial[at + 3] = third;
      this.next[i] = y[i] + c;
    }
    return Math.max(this.errorAt(PROBES[0], time, y, h), this.errorAt(PROBES[1], time, y, h));
  }

  accept(_y: Float64Array, h: number, polynomial: Float64Array): void {
    polynomial.set(this.trial);
    this.previous.set(this.trial);
    this.previousStep = h;
  }

  private allowed(i: number, size: number): number {
    return TOLERANCE_FACTOR * (this.control.absolute[i] + this.control.relative * Math.abs(size));
  }

  private differentiate(time: number, y: Float64Array): boolean {
    const { size, jacobian, point, defect } = this;
    const [here, there] = this.slopes;
    if (!this.derivative(time, y, here)) return false;
    point.set(y);
    for (let j = 0; j < size; j++) {
      const nudge = Math.sqrt(Number.EPSILON) * Math.max(Math.abs(y[j]), 1e3 * this.control.absolute[j]);
      point[j] = y[j] + nudge;
      if (!this.derivative(time, point, there)) {
        point[j] = y[j] - nudge;
        if (!this.derivative(time, point, there)) return false;
      }
      for (let i = 0; i < size; i++) jacobian[i * size + j] = (there[i] - here[i]) / (point[j] - y[j]);
      point[j] = y[j];
    }
    // The mean growth of a vector under the Jacobian's powers is near its spectral radius.
    let growth = 0;
    for (let i = 0; i < size; i++) point[i] = Math.cos(i);
    for (let count = 0; count < 2 * POWER_ITERATIONS; count++) {
      let largest = Number.MIN_VALUE;
      for (let i = 0; i < size; i++) {
        defect[i] = 0;
        for (let j = 0; j < size; j++) defect[i] += jacobian[i * size + j] * point[j];
        largest = Math.max(largest, Math.abs(defect[i]));
      }
      for (let i = 0; i < size; i++) point[i] = defect[i] / largest;
      if (count >= POWER_ITERATIONS) growth += Math.log(largest) / POWER_ITERATIONS;
    }
    this.fastestRate = Math.exp(growth);
    return true;
  }

  private factor(h: number): boolean {
    const { size, jacobian, newton, filter } = this;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        const entry = h * jacobian[i * size + j];
        filter.entries[i * size + j] = (i === j ? GAMMA : 0) - entry;
        for (let p = 0; p < 3; p++) {
          for (let q = 0; q < 3; q++) {
            newton.entries[(p * size + i) * 3 * size + q * size + j] =
              (p === q && i === j ? 1 : 0) - WEIGHTS[p][q] * entry;
          }
        }
      }
    }
    return newton.factor() && filter.factor();
  }

  /** Gives the number of iterations; Infinity if they do not converge, and NaN if the derivative fails. */
  private solveStages(time: number, y: Float64Array, h: number): number {
    const { size, stages, slopes, change, point, previousStep } = this;
    for (let p = 0; p < 3; p++) {
      for (let i = 0; i < size; i++) {
        const share = 1 + (NODES[p] * h) / previousStep;
        stages[p * size + i] =
          previousStep > 0 ? polynomialAt(this.previous, i * (DENSE_DEGREE + 1), 3, share) - y[i] : 0;
      }
    }
    for (let count = 1, last = Number.POSITIVE_INFINITY; count <= MOST_ITERATIONS; count++) {
      for (let p = 0; p < 3; p++) {
        for (let i = 0; i < size; i++) point[i] = y[i] + stages[p * size + i];
        if (!this.derivative(time + NODES[p] * h, point, slopes[p])) return Number.NaN;
      }
      for (let p = 0; p < 3; p++) {
        const row = WEIGHTS[p];
        for (let i = 0; i < size; i++) {
          change[p * size + i] =
            h * (row[0] * slopes[0][i] + row[1] * slopes[1][i] + row[2] * slopes[2][i]) -
            stages[p * size + i];
        }
      }
      this.newton.solve(change);
      let largest = 0;
      for (let k = 0; k < 3 * size; k++) {
        const i = k % size;
        stages[k] += change[k];
        const scale = Math.max(Math.abs(y[i]), Math.abs(stages[k]));
        largest = Math.max(
          largest,
          Math.abs(change[k]) / (this.allowed(i, scale) + (4 * Number.EPSILON * scale) / NEWTON_TOLERANCE),
        );
      }
      if (largest <= NEWTON_TOLERANCE) return count;
      if (!(largest < last)) break;
      last = largest;
    }
    return Number.POSITIVE_INFINITY;
  }

  /** The defect of the polynomial, filtered so that it estimates the error of stiff components too. */
  private errorAt(share: number, time: number, y: Float64Array, h: number): number {
    const { size, trial, point, defect } = this;
    for (let i = 0; i < size; i++) point[i] = polynomialAt(trial, i * (DENSE_DEGREE + 1), 3, share);
    if (!this.derivative(time + share * h, point, defect)) return Number.NaN;
    for (let i = 0, at = 0; i < size; i++, at += DENSE_DEGREE + 1) {
      defect[i] = h * defect[i] - (trial[at + 1] + share * (2 * trial[at + 2] + 3 * share * trial[at + 3]));
    }
    this.filter.solve(defect);
    let worst = 0;
    for (let i = 0; i < size; i++) {
      worst = Math.max(
        worst,
        Math.abs(defect[i]) / this.allowed(i, Math.max(Math.abs(y[i]), Math.abs(this.next[i]))),
      );
    }
    return worst;
  }
}
