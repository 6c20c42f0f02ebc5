import { InputError } from "../../errors.js";
import {
  type CoefficientFormat,
  ceilLog2,
  largestMagnitude,
  magnitudesOf,
} from "../../numerics/coefficient-formats.js";
import { sumOfSquares } from "./moves.js";
import { blocksOf, type Realization } from "./realization.js";
import type { Sensitivity } from "./sensitivity.js";
import { precisionFor, type WordLength } from "./word-length.js";

/** A coefficient this near 0, 1 or -1 needs no multiplication. */
const TRIVIAL = 1e-8;

/** Unless making it exact would use more than this share of a pole's clearance, as with a plant of huge gain. */
const HARMLESS = 1e-3;

export function nearestTrivial(x: number): number {
  return Math.abs(x) <= 0.5 ? 0 : Math.sign(x);
}

function worst(poles: readonly Sensitivity[], norm: (pole: Sensitivity) => number): number {
  return Math.max(...poles.map(norm));
}

/** The largest Frobenius norm of a pole's complex sensitivity. */
export function frobeniusSensitivity(poles: readonly Sensitivity[]): number {
  return Math.sqrt(worst(poles, ({ radial, tangential }) => sumOfSquares(radial) + sumOfSquares(tangential)));
}

/** To first order, the loop stays stable while each coefficient errs by less than this times its weight. */
export function toleratedError(poles: readonly Sensitivity[], weights?: readonly number[]): number {
  return (
    1 /
    worst(poles, ({ radial }) => radial.reduce((sum, S, at) => sum + (weights?.[at] ?? 1) * Math.abs(S), 0))
  );
}

/** Tolerated errors: mu1 by the poles' moduli and mu2 by the poles; the lower bounds count trivial coefficients too. */
export interface SparseMeasures {
  readonly nontrivial: number;
  readonly mu1: number;
  readonly mu1Lower: number;
  readonly mu2: number;
  readonly mu2Lower: number;
}

export function sparseMeasures({ layout, X }: Realization, poles: readonly Sensitivity[]): SparseMeasures {
  const all = layout.blocks.flat();
  const costly = all.filter((at) => {
    const distance = Math.abs(X[at] - nearestTrivial(X[at]));
    return distance > TRIVIAL || distance * worst(poles, ({ radial }) => Math.abs(radial[at])) > HARMLESS;
  });
  const over = (places: readonly number[], isComplex: boolean): number => {
    const energy = ({ radial, tangential }: Sensitivity): number =>
      places.reduce((sum, at) => sum + radial[at] ** 2 + (isComplex ? tangential[at] ** 2 : 0), 0);
    return 1 / Math.sqrt(places.length * worst(poles, energy));
  };
  return {
    nontrivial: costly.length,
    mu1: over(costly, false),
    mu1Lower: over(all, false),
    mu2: over(costly, true),
    mu2Lower: over(all, true),
  };
}

/** For one format: the tolerated error mu1, the range gamma, and rho1, their ratio. */
export interface FormatMeasures {
  readonly rho1: number;
  readonly mu1: number;
  readonly gamma: number;
  /** The total is estimated by itself, so it may be one off the sum of its parts. */
  readonly estimate: WordLength;
}

export function requireSomeCoefficient({ X }: Realization): void {
  if (X.some(Boolean)) return;
  throw new InputError(
    "has no coefficient but zero, so it has no range. Give the controller that the loop uses.",
    {
      field: ["controller"],
    },
  );
}

export function formatMeasures(
  realization: Realization,
  poles: readonly Sensitivity[],
  format: CoefficientFormat,
): FormatMeasures {
  const blocks = blocksOf(realization);
  const weights = realization.X.map(Math.abs);
  for (const [b, places] of realization.layout.blocks.entries()) {
    const largest = largestMagnitude(blocks[b]);
    if (format !== "float")
      for (const at of places) weights[at] = format === "block" ? 2 * largest : Math.sign(largest);
  }
  const sizes = magnitudesOf(blocks, format);
  const largest = largestMagnitude(sizes);
  const gamma =
    format === "fixed" ? largest : Math.log2((4 * largest) / sizes.reduce((a, b) => Math.min(a, b)));
  const mu1 = toleratedError(poles, weights);
  const estimate = {
    bits: ceilLog2(gamma / mu1) + 1,
    rangeBits: ceilLog2(gamma),
    precisionBits: precisionFor(mu1),
  };
  return { rho1: mu1 / gamma, mu1, gamma, estimate };
}
