import { Matrix } from "ml-matrix";
import { InputError } from "../../errors.js";
import { modelOf } from "../../lti/dynamics.js";
import { Spectrum } from "../../lti/frequency.js";
import type { Model } from "../../lti/model.js";
import { peakGain } from "../../lti/norms.js";
import { ComplexMatrix } from "../../numerics/complex-matrix.js";
import { blockDiagonal } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import { findMinimum } from "../../numerics/scalar-search.js";
import { wellConditioned } from "./balanced.js";
import { type Landscape, NEGLIGIBLE_LAG, softMaximum } from "./descent.js";
import { closedLoop, type Loop } from "./loop.js";
import { addSlope, type Move, matrixOfMove, moveBy, movedCoefficients, noMove, reversed } from "./moves.js";
import type { ConvexCost } from "./optimise.js";
import { hasH } from "./realization.js";
import { estimatedBits } from "./word-length.js";

/** What an error in [M J; G F] sees of the loop after `move`. Its period is 1, so frequencies are angles. */
function errorPath(loop: Loop, move: Move): Model {
  const B = blockDiagonal(loop.plant.B, matrixOfMove(move));
  const C = blockDiagonal(loop.plant.C, matrixOfMove(reversed(move)));
  return modelOf({ A: closedLoop(loop), B, C, D: new Matrix(C.rows, B.columns) }, 1);
}

export function requireNoH(loop: Loop): Loop {
  if (!hasH(loop.layout)) return loop;
  throw new InputError(
    "the stability radius does not cover H. Use a pole sensitivity, or fold H into the controller as F + H J and G + H M.",
    { field: ["readsPlantInput"] },
  );
}

export interface RadiusMeasures {
  /** No error in [M J; G F] of a smaller 2-norm makes the loop unstable. */
  readonly rC: number;
  /** Independent errors, uniform up to this size, stay within rC about 98 times in 100. */
  readonly muR: number;
  /** The fixed-point word that muR asks for. */
  readonly estimatedBits: number;
  /** A fixed-point word that is certain to be stable, as are all longer ones. */
  readonly guaranteedBits: number;
}

export function radiusMeasures(loop: Loop): RadiusMeasures {
  const good = wellConditioned(loop);
  const rC = 1 / peakGain(errorPath(good, reversed(moveBy(loop.layout.order, good.T.to1DArray())))).gain;
  const N = loop.X.length;
  const muR = rC / Math.sqrt(N / 3 + 4 * Math.sqrt(N / 45));
  return {
    rC,
    muR,
    estimatedBits: estimatedBits(loop, muR),
    guaranteedBits: estimatedBits(loop, rC / Math.sqrt(N)),
  };
}

/** The sampled frequencies are enough once they show the true peak to this share. */
const PEAK_AGREEMENT = 1e-6;

/** A lower peak than this share of the highest will not soon become the highest. */
const RIVAL_PEAK = 0.9;

const EVEN_ANGLES = 8;

/** A power this near rank one, beside its trace, no longer changes when squared. */
const RANK_ONE = 1e-14;
const HIGHEST_POWER = 2 ** 50;

function normalise(P: ComplexMatrix): number {
  let trace = 0;
  for (let at = 0; at < P.re.length; at += P.rows + 1) trace += P.re[at];
  for (let at = 0; at < P.re.length; at++) {
    P.re[at] /= trace;
    P.im[at] /= trace;
  }
  return trace;
}

/**
 * The logarithm of the largest singular value, smoothed through the trace of (G* G)^(power + 1), and its
 * derivative by G. Squaring needs no decomposition. Undefined as soon as the value is seen to be below `floor`.
 */
function softGain(
  G: ComplexMatrix,
  power: number,
  floor: number,
): { value: number; derivative: readonly number[][] } | undefined {
  let P = G.adjoint().times(G);
  let logMean = Math.log(normalise(P));
  for (let reached = 1; reached < power; reached *= 2) {
    if (logMean / 2 < floor) return undefined;
    P = P.times(P);
    const trace = normalise(P);
    logMean += Math.log(trace) / (2 * reached);
    if (trace > 1 - RANK_ONE) break;
  }
  const { re, im } = G.times(P);
  let last = 0;
  for (let at = 0; at < re.length; at++) last += re[at] * G.re[at] + im[at] * G.im[at];
  return {
    value: (power * logMean + Math.log(last)) / (2 * (power + 1)),
    derivative: [re, im].map((part) => Array.from(part).map((entry) => entry / last)),
  };
}

/** 1 / rC on a finite set of frequencies, which grows until it holds the true peaks. */
export function radiusCost(loop: Loop): Required<ConvexCost> {
  const { outputs, measured, order } = loop.layout;
  // The path changes with a move just as coefficients do, with the roles of input and output swapped.
  const layout = { ...loop.layout, outputs: measured, measured: outputs, width: outputs + order };
  const model = errorPath(loop, noMove(order));
  const spectrum = new Spectrum(model);
  const samples: { angle: number; parts: readonly number[][] }[] = [];
  const sample = (angle: number): void => {
    const response = samples.some((known) => known.angle === angle) ? undefined : spectrum.at(angle);
    if (response) samples.push({ angle, parts: [Array.from(response.re), Array.from(response.im)] });
  };
  for (const { re, im } of model.poles()) sample(Math.abs(Math.atan2(im, re)));
  for (const k of range(EVEN_ANGLES + 1)) sample((Math.PI * k) / EVEN_ANGLES);

  const G = new ComplexMatrix(measured + order, outputs + order);
  let highest = samples[0];
  const landscape: Landscape = (move, sharpness, slope) => {
    const power = Math.min(sharpness / 2, HIGHEST_POWER);
    const smoothing = 2 * (power + 1);
    let top = Number.NEGATIVE_INFINITY;
    // The last winner goes first, so that most of the others are dismissed early.
    const gains = [highest, ...samples.filter((each) => each !== highest)].flatMap((each) => {
      const parts = each.parts.map((part) => movedCoefficients(layout, part, move));
      G.re.set(parts[0]);
      G.im.set(parts[1]);
      const gain = softGain(G, power, top - NEGLIGIBLE_LAG / smoothing);
      if (gain && gain.value > top) [top, highest] = [gain.value, each];
      return gain ? { ...gain, parts } : [];
    });
    const { value, shares } = softMaximum(
      gains.map((gain) => gain.value),
      smoothing,
    );
    for (const [i, { parts, derivative }] of gains.entries()) {
      if (slope && shares[i] > 0)
        for (const k of [0, 1]) addSlope(slope, layout, parts[k], derivative[k], shares[i]);
    }
    return value;
  };

  const refine = (move: Move): boolean => {
    const path = errorPath(loop, move);
    const [peak, present] = [peakGain(path), new Spectrum(path)];
    const angles = samples.map(({ angle }) => angle).sort((a, b) => a - b);
    const gains = angles.map((angle) => present.gainAt(angle));
    if (peak.gain <= (1 + PEAK_AGREEMENT) * Math.max(...gains)) return false;
    sample(peak.omega);
    for (const k of range(angles.length - 2, 1)) {
      const [low, high] = [angles[k - 1], angles[k + 1]];
      const isRival = gains[k] >= Math.max(gains[k - 1], gains[k + 1], RIVAL_PEAK * peak.gain);
      if (isRival && !(low < peak.omega && peak.omega < high))
        sample(findMinimum((angle) => -present.gainAt(angle), low, high).x);
    }
    return true;
  };
  return { landscape, refine };
}
