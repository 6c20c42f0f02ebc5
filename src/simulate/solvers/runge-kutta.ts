import { DENSE_DEGREE, type Method } from "./adaptive.js";
import type { Derivative, StepControl } from "./solver.js";

/** The explicit pair of orders 5 and 4 by Dormand and Prince, with its interpolant of order 4. It allocates nothing. */
export class RungeKutta implements Method {
  readonly order = 5;
  readonly next: Float64Array;
  stiffness = 0;
  private readonly stage: Float64Array;
  private k1: Float64Array;
  private readonly k2: Float64Array;
  private readonly k3: Float64Array;
  private readonly k4: Float64Array;
  private readonly k5: Float64Array;
  private readonly k6: Float64Array;
  private k7: Float64Array;

  constructor(
    size: number,
    private readonly derivative: Derivative,
    private readonly control: StepControl,
  ) {
    const blank = (): Float64Array => new Float64Array(size);
    [this.next, this.stage, this.k1, this.k2, this.k3] = [blank(), blank(), blank(), blank(), blank()];
    [this.k4, this.k5, this.k6, this.k7] = [blank(), blank(), blank(), blank()];
  }

  restart(time: number, y: Float64Array): boolean {
    return this.derivative(time, y, this.k1);
  }

  attempt(t: number, y: Float64Array, h: number): number {
    const { derivative: f, stage, next, k1, k2, k3, k4, k5, k6, k7 } = this;
    const n = y.length;
    for (let i = 0; i < n; i++) stage[i] = y[i] + (h / 5) * k1[i];
    if (!f(t + h / 5, stage, k2)) return Number.NaN;
    for (let i = 0; i < n; i++) stage[i] = y[i] + h * ((3 / 40) * k1[i] + (9 / 40) * k2[i]);
    if (!f(t + 0.3 * h, stage, k3)) return Number.NaN;
    for (let i = 0; i < n; i++)
      stage[i] = y[i] + h * ((44 / 45) * k1[i] - (56 / 15) * k2[i] + (32 / 9) * k3[i]);
    if (!f(t + 0.8 * h, stage, k4)) return Number.NaN;
    for (let i = 0; i < n; i++) {
      stage[i] =
        y[i] +
        h * ((19372 / 6561) * k1[i] - (25360 / 2187) * k2[i] + (64448 / 6561) * k3[i] - (212 / 729) * k4[i]);
    }
    if (!f(t + (8 / 9) * h, stage, k5)) return Number.NaN;
    for (let i = 0; i < n; i++) {
      const early = (9017 / 3168) * k1[i] - (355 / 33) * k2[i] + (46732 / 5247) * k3[i];
      stage[i] = y[i] + h * (early + (49 / 176) * k4[i] - (5103 / 18656) * k5[i]);
    }
    if (!f(t + h, stage, k6)) return Number.NaN;
    for (let i = 0; i < n; i++) {
      const early = (35 / 384) * k1[i] + (500 / 1113) * k3[i] + (125 / 192) * k4[i];
      next[i] = y[i] + h * (early - (2187 / 6784) * k5[i] + (11 / 84) * k6[i]);
    }
    if (!f(t + h, next, k7)) return Number.NaN;

    const { relative, absolute } = this.control;
    let worst = 0;
    let slopeGap = 0;
    let stateGap = 0;
    for (let i = 0; i < n; i++) {
      const early = (71 / 57600) * k1[i] - (71 / 16695) * k3[i] + (71 / 1920) * k4[i];
      const error = h * (early - (17253 / 339200) * k5[i] + (22 / 525) * k6[i] - k7[i] / 40);
      const weight = 1 / (absolute[i] + relative * Math.max(Math.abs(y[i]), Math.abs(next[i])));
      // Zero times an overflowed state is NaN, which the maximum passes on.
      worst = Math.max(worst, Math.abs(error) * weight + 0 * next[i]);
      slopeGap += Math.abs(k7[i] - k6[i]) * weight;
      stateGap += Math.abs(next[i] - stage[i]) * weight;
    }
    // The last two stages share a time, so their difference probes the Jacobian for free.
    this.stiffness = stateGap > 0 ? (h * slopeGap) / stateGap : 0;
    return worst;
  }

  accept(y: Float64Array, h: number, polynomial: Float64Array): void {
    const { next, k1, k3, k4, k5, k6, k7 } = this;
    for (let i = 0, at = 0; i < y.length; i++, at += DENSE_DEGREE + 1) {
      const [rise, first, last] = [next[i] - y[i], h * k1[i], h * k7[i]];
      const early = (-12715105075 / 11282082432) * k1[i] + (87487479700 / 32700410799) * k3[i];
      const middle = (-10690763975 / 1880347072) * k4[i] + (701980252875 / 199316789632) * k5[i];
      const bulge = h * (early + middle - (1453857185 / 822651844) * k6[i] + (69997945 / 29380423) * k7[i]);
      // The cubic through both ends and their slopes, plus bulge * (s (1 - s))^2.
      polynomial[at] = y[i];
      polynomial[at + 1] = first;
      polynomial[at + 2] = 3 * rise - 2 * first - last + bulge;
      polynomial[at + 3] = first + last - 2 * rise - 2 * bulge;
      polynomial[at + 4] = bulge;
    }
    this.k1 = k7;
    this.k7 = k1;
  }
}
