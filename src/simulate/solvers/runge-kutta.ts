import { DENSE_DEGREE, type Method } from "./adaptive.js";
import type { Derivative, StageShortcut, StageWork, StepControl, Tableau } from "./solver.js";

const TABLEAU: Tableau = [
  { share: 1 / 5, weights: [1 / 5] },
  { share: 3 / 10, weights: [3 / 40, 9 / 40] },
  { share: 4 / 5, weights: [44 / 45, -56 / 15, 32 / 9] },
  { share: 8 / 9, weights: [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729] },
  { share: 1, weights: [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656] },
  { share: 1, weights: [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84] },
];

/** The explicit pair of orders 5 and 4 by Dormand and Prince, with its interpolant of order 4. */
export class RungeKutta implements Method {
  readonly order = 5;
  readonly next: Float64Array;
  stiffness = 0;
  private readonly work: StageWork;
  /** Views of `work`, one for each stage. */
  private readonly slopes: readonly Float64Array[];
  private readonly points: readonly Float64Array[];
  private readonly allStages: ReturnType<StageShortcut>;

  constructor(
    size: number,
    private readonly derivative: Derivative,
    private readonly control: StepControl,
    shortcut?: StageShortcut,
  ) {
    const count = TABLEAU.length;
    const [slopes, points] = [new Float64Array((count + 1) * size), new Float64Array(count * size)];
    const views = (whole: Float64Array, length: number): Float64Array[] =>
      Array.from({ length }, (_, stage) => whole.subarray(stage * size, (stage + 1) * size));
    this.work = { times: new Float64Array(3), slopes, points };
    this.slopes = views(slopes, count + 1);
    this.points = views(points, count);
    this.next = this.points[count - 1];
    this.allStages = shortcut?.(TABLEAU);
  }

  restart(time: number, y: Float64Array): boolean {
    return this.derivative(time, y, this.slopes[0]);
  }

  attempt(t: number, y: Float64Array, h: number): number {
    const { work, next } = this;
    const { times, slopes: k, points } = work;
    times[1] = t;
    times[2] = h;
    if (!this.allStages?.(y, work) && !this.takeStages(y)) return Number.NaN;

    const { relative, absolute } = this.control;
    const n = y.length;
    let worst = 0;
    let slopeGap = 0;
    let stateGap = 0;
    for (let i = 0; i < n; i++) {
      const k6 = k[5 * n + i];
      const k7 = k[6 * n + i];
      const early = (71 / 57600) * k[i] - (71 / 16695) * k[2 * n + i] + (71 / 1920) * k[3 * n + i];
      const error = h * (early - (17253 / 339200) * k[4 * n + i] + (22 / 525) * k6 - (1 / 40) * k7);
      const weight = 1 / (absolute[i] + relative * Math.max(Math.abs(y[i]), Math.abs(next[i])));
      // Zero times an overflowed state is NaN, which the maximum passes on.
      worst = Math.max(worst, Math.abs(error) * weight + 0 * next[i]);
      slopeGap += Math.abs(k7 - k6) * weight;
      stateGap += Math.abs(next[i] - points[4 * n + i]) * weight;
    }
    // The last two stages share a time, so their difference probes the Jacobian for free.
    this.stiffness = stateGap > 0 ? (h * slopeGap) / stateGap : 0;
    return worst;
  }

  private takeStages(y: Float64Array): boolean {
    const { slopes, points } = this;
    const { times, slopes: k } = this.work;
    const n = y.length;
    const h = times[2];
    for (let row = 0; row < TABLEAU.length; row++) {
      const { share, weights } = TABLEAU[row];
      const point = points[row];
      for (let i = 0; i < n; i++) {
        let rise = weights[0] * k[i];
        for (let j = 1; j <= row; j++) rise += weights[j] * k[j * n + i];
        point[i] = y[i] + h * rise;
      }
      if (!this.derivative(times[1] + share * h, point, slopes[row + 1])) return false;
    }
    return true;
  }

  accept(y: Float64Array, h: number, polynomial: Float64Array): void {
    const { next } = this;
    const k = this.work.slopes;
    const n = y.length;
    for (let i = 0, at = 0; i < n; i++, at += DENSE_DEGREE + 1) {
      const k7 = k[6 * n + i];
      const rise = next[i] - y[i];
      const first = h * k[i];
      const last = h * k7;
      const early = (-12715105075 / 11282082432) * k[i] + (87487479700 / 32700410799) * k[2 * n + i];
      const middle =
        (-10690763975 / 1880347072) * k[3 * n + i] + (701980252875 / 199316789632) * k[4 * n + i];
      const bulge =
        h * (early + middle - (1453857185 / 822651844) * k[5 * n + i] + (69997945 / 29380423) * k7);
      // The cubic through both ends and their slopes, plus bulge * (s (1 - s))^2.
      polynomial[at] = y[i];
      polynomial[at + 1] = first;
      polynomial[at + 2] = 3 * rise - 2 * first - last + bulge;
      polynomial[at + 3] = first + last - 2 * rise - 2 * bulge;
      polynomial[at + 4] = bulge;
      k[i] = k7;
    }
  }
}
