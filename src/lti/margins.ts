import { within } from "../errors.js";
import { modulus } from "../numerics/complex-matrix.js";
import { eye, scale, sub } from "../numerics/dense.js";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { findRoot } from "../numerics/scalar-search.js";
import { feedback, inParallel, inSeries } from "./connect.js";
import { requireScalar } from "./dynamics.js";
import { Spectrum } from "./frequency.js";
import type { Model } from "./model.js";
import { zerosOf } from "./zeros.js";

/** How far a loop is from instability. A loop that is not stable has none: 1, 1 and 0. */
export interface Margins {
  readonly stable: boolean;
  /** The loop stays stable for gains between these two ratios (not dB); Infinity and 0 where there is no limit. */
  readonly gainMargin: number;
  readonly lowerGainMargin: number;
  /** The least turn of phase, either way, that makes it unstable, in degrees; Infinity if none does. */
  readonly phaseMargin: number;
  /** Where each of the three limits is met, in rad/s. */
  readonly phaseCrossover?: number;
  readonly lowerPhaseCrossover?: number;
  readonly gainCrossover?: number;
}

export const NO_MARGINS: Margins = { stable: false, gainMargin: 1, lowerGainMargin: 1, phaseMargin: 0 };

export interface Crossings {
  /** Everywhere that the loop is real and negative, with the gain that would bring it to -1. */
  readonly phaseCrossings: readonly { readonly omega: number; readonly gain: number }[];
  /** Everywhere that its size is 1, with 180 degrees plus its phase, between -180 and 180. */
  readonly gainCrossings: readonly { readonly omega: number; readonly phase: number }[];
}

/** A test function this close to zero has no reliable sign. */
const NO_SIGN = 1e-11;

/** A change of sign that leaves this much is a jump at a pole or zero, not a crossing. */
const JUMP = 1e-5;

/** A loop larger than this, or smaller than its reciprocal, is at a pole or zero. */
const LARGEST_LOOP = 1e13;

/** The margins of the scalar open loop `loop` under negative feedback. */
export function margins(loop: Model): Margins & Crossings {
  return within({ type: "margins" }, () => {
    const crossings = crossingsOf(requireScalar(loop, "For several, wire a Diagram and use loopMargins()."));
    if (!feedback(loop).isStable()) return { ...NO_MARGINS, ...crossings };
    const byGain = crossings.phaseCrossings.toSorted((a, b) => a.gain - b.gain);
    const [upper, lower] = [byGain.find(({ gain }) => gain >= 1), byGain.findLast(({ gain }) => gain < 1)];
    const turn = crossings.gainCrossings.toSorted((a, b) => Math.abs(a.phase) - Math.abs(b.phase)).at(0);
    return {
      stable: true,
      gainMargin: upper?.gain ?? Number.POSITIVE_INFINITY,
      lowerGainMargin: lower?.gain ?? 0,
      phaseMargin: Math.abs(turn?.phase ?? Number.POSITIVE_INFINITY),
      phaseCrossover: upper?.omega,
      lowerPhaseCrossover: lower?.omega,
      gainCrossover: turn?.omega,
      ...crossings,
    };
  });
}

function crossingsOf(loop: Model): Crossings {
  const spectrum = new Spectrum(loop);
  const at = (omega: number): Complex => spectrum.at(omega)?.get(0, 0) ?? { re: Number.NaN, im: Number.NaN };
  const points = separatingPoints(spectrum);
  const rootsOf = (test: (value: Complex) => number): number[] => {
    const f = (omega: number): number => test(at(omega));
    const signed = points
      .map((omega) => ({ omega, value: f(omega) }))
      .filter(({ value }) => Math.abs(value) > NO_SIGN);
    const inside = signed
      .slice(1)
      .flatMap(({ omega, value }, k) =>
        value < 0 === signed[k].value < 0 ? [] : findRoot(f, signed[k].omega, omega),
      )
      .filter((omega) => Math.abs(f(omega)) < JUMP);
    const atEnd = (omega: number): number[] => (Math.abs(f(omega)) <= NO_SIGN ? [omega] : []);
    return [...atEnd(0), ...inside, ...atEnd(spectrum.highest)];
  };
  return {
    phaseCrossings: rootsOf((value) => value.im / modulus(value))
      .map((omega) => ({ omega, gain: -1 / at(omega).re }))
      .filter(({ gain }) => gain > 1 / LARGEST_LOOP && gain < LARGEST_LOOP),
    gainCrossings: rootsOf((value) => Math.log(modulus(value))).map((omega) => {
      const { re, im } = at(omega);
      return { omega, phase: (Math.atan2(-im + 0, -re) * 180) / Math.PI };
    }),
  };
}

const POINTS_PER_DECADE = 10;
const DECADES_BEYOND = 3;

/**
 * Frequencies with at most one crossing between neighbours. Crossings are zeros of L(s) L(-s) - 1 and of
 * L(s) - L(-s), so the points lie between those; a logarithmic grid backs them up where they are inaccurate.
 */
function separatingPoints(spectrum: Spectrum): number[] {
  const twin = spectrum.continuousTwin();
  const marks = (twin ? featuresOf(twin) : []).flatMap((root) => [Math.abs(root.im), modulus(root)]);
  const sorted = [...new Set([1, ...marks.filter((mark) => mark > 0)])].sort((a, b) => a - b);
  const points = sorted.slice(1).map((mark, k) => Math.sqrt(mark * sorted[k]));
  const [low, high] = [sorted[0], sorted[sorted.length - 1]].map(Math.log10);
  for (let power = low - DECADES_BEYOND; power < high + DECADES_BEYOND; power += 1 / POINTS_PER_DECADE) {
    points.push(10 ** power);
  }
  return points.sort((a, b) => a - b).map((omega) => spectrum.fromTwin(omega));
}

function featuresOf(loop: Dynamics): Complex[] {
  const mirrored = { ...loop, A: scale(loop.A, -1), B: scale(loop.B, -1) };
  const squared = inSeries(loop, mirrored);
  const odd = inParallel(loop, { ...mirrored, C: scale(loop.C, -1), D: scale(loop.D, -1) });
  const systems = [loop, { ...squared, D: sub(squared.D, eye(1)) }, odd];
  return [...eigenvalues(loop.A), ...systems.flatMap((system) => zerosOf(system, 0))];
}
