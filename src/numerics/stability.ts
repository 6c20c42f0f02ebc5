import type { Matrix } from "ml-matrix";
import { modulus } from "./complex-matrix.js";
import { type Complex, eigenvalues } from "./eigenvalues.js";
import type { Domain } from "./sylvester.js";

/** A pole this close to the unit circle may be one on it that rounding has moved. */
const CIRCLE_MARGIN = 1e-11;

/** The same for the imaginary axis, as a share of the fastest pole. */
const AXIS_MARGIN = 1e-14;

/** How far inside the stable region a pole lies: 1 - |z|, or -Re s. */
export function clearance(pole: Complex, domain: Domain): number {
  return domain === "discrete" ? 1 - modulus(pole) : -pole.re;
}

/** The clearance that rounding alone could give or take. */
export function boundaryWidth(poles: readonly Complex[], domain: Domain): number {
  return domain === "discrete" ? CIRCLE_MARGIN : AXIS_MARGIN * largestModulus(poles);
}

/** The poles that are outside the stable region, or on its boundary to rounding. */
export function unstableAmong(poles: readonly Complex[], domain: Domain): Complex[] {
  const width = boundaryWidth(poles, domain);
  return poles.filter((pole) => !(clearance(pole, domain) > width));
}

export function isStableMatrix(A: Matrix, domain: Domain): boolean {
  return unstableAmong(eigenvalues(A), domain).length === 0;
}

export function largestModulus(values: readonly Complex[]): number {
  return values.reduce((largest, value) => Math.max(largest, modulus(value)), 0);
}

export function spectralRadius(A: Matrix): number {
  return largestModulus(eigenvalues(A));
}
