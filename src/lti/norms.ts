import { DesignError } from "../errors.js";
import { modulus } from "../numerics/complex-matrix.js";
import { inner, mul } from "../numerics/dense.js";
import { eigenvalues } from "../numerics/eigenvalues.js";
import { range } from "../numerics/matrix.js";
import { hamiltonianAt } from "../numerics/quadratic-flow.js";
import { findMinimum } from "../numerics/scalar-search.js";
import { boundaryWidth, clearance, largestModulus } from "../numerics/stability.js";
import { solveLyapunov } from "../numerics/sylvester.js";
import { domainOf, dynamicsOf, readModel } from "./dynamics.js";
import { Spectrum } from "./frequency.js";
import type { Model } from "./model.js";

/**
 * The root of the energy of the impulse response; if discrete, of the sum of the squared pulse response,
 * with no factor for the period. Infinity if the model is unstable, or continuous with a direct term.
 */
export function h2Norm(model: Model): number {
  const { A, B, C, D } = dynamicsOf(model);
  if (!model.isStable() || (model.period === undefined && inner(D, D) > 0)) return Number.POSITIVE_INFINITY;
  const spread = solveLyapunov(A, mul(B, B.transpose()), domainOf(model));
  return Math.sqrt(Math.max(inner(mul(C, spread), C), 0) + inner(D, D));
}

/** The peak gain of a stable model, and Infinity for any other. */
export function hInfinityNorm(model: Model): number {
  return readModel(model).isStable() ? peakGain(model).gain : Number.POSITIVE_INFINITY;
}

/** The peak is known to lie within this share of the best gain found. */
const PEAK_TOLERANCE = 1e-9;
const MOST_LEVELS = 100;
const POLES_TRIED_FIRST = 16;

/** Rounding moves imaginary eigenvalues off the axis, so all within this angle of it are tried. */
const NEAR_AXIS = 0.1;

/**
 * The largest singular value over all frequencies, stable or not, and where it occurs. The frequencies at
 * which a level is crossed are eigenvalues of a Hamiltonian matrix, so no narrow peak is missed.
 */
export function peakGain(model: Model): { gain: number; omega: number } {
  const spectrum = new Spectrum(model);
  const [poles, domain] = [model.poles(), domainOf(model)];
  const marginal = poles.find((pole) => Math.abs(clearance(pole, domain)) <= boundaryWidth(poles, domain));
  const twin = spectrum.continuousTwin();
  if (marginal || !twin) {
    const { re, im } = marginal ?? { re: -1, im: 0 };
    return {
      gain: Number.POSITIVE_INFINITY,
      omega: Math.abs(model.period ? Math.atan2(im, re) / model.period : im),
    };
  }

  let best = { gain: Number.NEGATIVE_INFINITY, omega: 0 };
  const improves = (omega: number): boolean => {
    const gain = spectrum.gainAt(omega);
    if (gain <= best.gain) return false;
    best = { gain, omega };
    return true;
  };
  const modes = eigenvalues(twin.A).sort((a, b) => Math.abs(a.re / modulus(a)) - Math.abs(b.re / modulus(b)));
  for (const omega of [0, Number.POSITIVE_INFINITY, ...modes.slice(0, POLES_TRIED_FIRST).map(modulus)]) {
    improves(spectrum.fromTwin(omega));
  }
  // A response of this order that vanishes at this many frequencies vanishes everywhere.
  for (const k of range(model.order, 1))
    if (best.gain === 0) improves(spectrum.fromTwin(largestModulus(modes) / (k + 0.5)));

  for (let count = 0; count < MOST_LEVELS; count++) {
    const level = best.gain * (1 + PEAK_TOLERANCE);
    const H = level > 0 && Number.isFinite(level) ? hamiltonianAt(twin, level) : undefined;
    const crossings = (H ? eigenvalues(H) : []).flatMap(({ re, im }) =>
      Math.abs(re) <= NEAR_AXIS * im ? im : [],
    );
    const edges = [0, ...crossings.sort((a, b) => a - b)];
    const bracket = range(crossings.length)
      .filter((k) => improves(spectrum.fromTwin(k === 0 ? edges[1] / 2 : Math.sqrt(edges[k] * edges[k + 1]))))
      .at(-1);
    if (bracket !== undefined) {
      const [low, high] = [edges[bracket], edges[bracket + 1]].map((edge) => spectrum.fromTwin(edge));
      improves(findMinimum((omega) => -spectrum.gainAt(omega), low, high).x);
    }
    if (best.gain <= level) return best;
  }
  throw new DesignError(
    "the search for the peak gain does not settle. Rescale the model, or reduce it first.",
  );
}
