import { InputError, within } from "../errors.js";
import { ComplexMatrix } from "../numerics/complex-matrix.js";
import { add, eye, inverse, mul, scale, sub } from "../numerics/dense.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { readFinite } from "../numerics/matrix.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { balancedAbout, centreOf, dynamicsOf } from "./dynamics.js";
import type { Model } from "./model.js";

/** A model's response along the stability boundary, set up once for many frequencies. */
export class Spectrum {
  /** The Nyquist frequency, or Infinity. */
  readonly highest: number;
  private readonly system: Dynamics;
  private readonly parts: Record<keyof Dynamics, ComplexMatrix>;
  private readonly period: number | undefined;

  constructor(model: Model) {
    this.system = balancedAbout(dynamicsOf(model), centreOf(model));
    const { A, B, C, D } = this.system;
    const { from } = ComplexMatrix;
    this.parts = { A: from(scale(A, -1)), B: from(B), C: from(C), D: from(D) };
    this.period = model.period;
    this.highest = Math.PI / (model.period ?? 0);
  }

  /** Undefined at a pole. */
  at(omega: number): ComplexMatrix | undefined {
    const { A, B, C, D } = this.parts;
    if (omega === Number.POSITIVE_INFINITY) return D;
    const { re, im } = this.pointAt(omega);
    const shifted = A.clone();
    for (let at = 0; at < shifted.re.length; at += shifted.rows + 1) {
      shifted.re[at] += re;
      shifted.im[at] += im;
    }
    const state = shifted.solve(B);
    if (!state) return undefined;
    const response = C.times(state);
    for (let i = 0; i < D.rows; i++) response.addToRow(i, 1, 0, D, i);
    return response.re.every(Number.isFinite) && response.im.every(Number.isFinite) ? response : undefined;
  }

  /** The largest singular value. */
  gainAt(omega: number): number {
    const response = this.at(omega);
    return response ? (response.singularValues()[0] ?? 0) : Number.POSITIVE_INFINITY;
  }

  /** s, or z - 1 without the cancellation of cos - 1. */
  private pointAt(omega: number): Complex {
    if (this.period === undefined) return { re: 0, im: omega };
    const angle = omega * this.period;
    return { re: -2 * Math.sin(angle / 2) ** 2, im: omega === this.highest ? 0 : Math.sin(angle) };
  }

  /**
   * A continuous system with the same values along its imaginary axis, through s = (z - 1)/(z + 1).
   * Undefined if there is a pole at z = -1.
   */
  continuousTwin(): Dynamics | undefined {
    if (this.period === undefined) return this.system;
    const { A, B, C, D } = this.system;
    const M = inverse(add(A, eye(A.rows, 2)));
    return M && { A: mul(M, A), B: mul(M, B), C: scale(mul(C, M), 2), D: sub(D, mul(C, M, B)) };
  }

  /** The model's frequency that matches one of the twin's. */
  fromTwin(omega: number): number {
    return this.period === undefined ? omega : Math.min((2 * Math.atan(omega)) / this.period, this.highest);
  }
}

/** G(j omega), or G(exp(j omega period)), with a row per output. */
export function frequencyResponse(model: Model, omega: number): Complex[][] {
  return within({ type: "frequencyResponse" }, () => {
    const response = new Spectrum(model).at(within({ field: ["omega"] }, () => readFinite(omega)));
    if (response) return response.toRows();
    throw new InputError(`the model has a pole at ${omega} rad/s, so no finite response. Ask beside it.`);
  });
}
