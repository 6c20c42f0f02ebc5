import { Matrix } from "ml-matrix";
import { DesignError } from "../errors.js";
import { norm2 } from "../numerics/decompose.js";
import {
  beside,
  columnsOf,
  congruent,
  eye,
  frobenius,
  inner,
  mul,
  rowsOf,
  solve,
} from "../numerics/dense.js";
import { range } from "../numerics/matrix.js";
import { chainWorstCase, type Passage } from "../numerics/quadratic-flow.js";
import { findEdge } from "../numerics/scalar-search.js";
import { isStableMatrix } from "../numerics/stability.js";
import { toSeconds } from "../time/rational.js";
import { channelsUsed, type PeriodicSystem } from "./periodic.js";
import { type FactoredPassage, narrowed, noiseOverFrame, worstCaseOverFrame } from "./periodic-passage.js";

/** 2^60 frames outlast any pole that counts as stable. */
const MOST_DOUBLINGS = 60;
const FORGOTTEN = 1e-14;

/** Noise of this share of each state's size makes the steady spread invertible. */
const BLUR = 1e-6;

function swamped(): DesignError {
  return new DesignError(
    "rounding swamps the loop's response, so its norm cannot be computed. Lower its gains.",
  );
}

/** a, a^2, a^4, and so on, until one is negligible. */
function squarings(a: Matrix): Matrix[] {
  const powers = [a];
  for (let power = a; !(frobenius(power) < FORGOTTEN); powers.push(power)) {
    if (powers.length > MOST_DOUBLINGS) throw swamped();
    power = mul(power, power);
  }
  return powers;
}

/** Whether the gain of a worst-case passage stays below its level over two of it, four, and so on. */
export function repeatsForever(passage: Passage): boolean {
  let whole: Passage | undefined = passage;
  for (let count = 0; whole && count < MOST_DOUBLINGS; count++) {
    const isForgotten = frobenius(whole.a) < FORGOTTEN;
    whole = chainWorstCase(whole, whole);
    if (isForgotten) return whole !== undefined;
  }
  return false;
}

/** What the norms of a stable periodic system rest on. */
export interface SteadyState {
  /** The output energy per frame under unit white noise, taking D as zero. */
  readonly energy: number;
  hasGainBelow(level: number): boolean;
}

/**
 * Undefined if the system is unstable. A first pass finds coordinates in which noise spreads the state
 * evenly. There a frame is a contraction, so doubling it is accurate even for a loop of very high gain.
 */
export function steadyStateOf(system: PeriodicSystem): SteadyState | undefined {
  const n = system.A.rows;
  const overFrame = noiseOverFrame(system);
  const rough = overFrame(eye(n));
  if (!rough || !isStableMatrix(rough.a, "discrete")) return undefined;
  const powers = squarings(rough.a);
  const steady = (spread: Matrix): Matrix =>
    powers.reduce((sum, power) => narrowed(beside(sum, mul(power, sum))), spread);
  const plain = steady(rough.spread);
  const excited = channelsUsed(plain.transpose());
  const blur = Matrix.diag(range(n).map((i) => BLUR * Math.hypot(...plain.getRow(i))));
  const even = narrowed(rowsOf(steady(beside(rough.spread, blur)), excited));
  const basis = mul(columnsOf(eye(n), excited), even);
  const inBasis = (frame: FactoredPassage | undefined): Passage => {
    const [a, spread] = [frame?.a, frame?.spread].map((M) => M && solve(even, rowsOf(M, excited)));
    if (!frame || !a || !spread) throw swamped();
    return { a, b: mul(spread, spread.transpose()), c: frame.c };
  };

  const frame = overFrame(basis);
  const { a, b, c } = inBasis(frame);
  const covariance = squarings(a).reduce((sum, power) => congruent(sum, power.transpose()).add(sum), b);
  return {
    energy: (frame?.direct ?? 0) + inner(c, covariance),
    hasGainBelow(level) {
      const first = worstCaseOverFrame(system, basis, level);
      return first !== undefined && repeatsForever(inBasis(first));
    },
  };
}

/** The RMS of the output under unit white noise, over all time; Infinity if unstable or D is not zero. */
export function periodicH2Norm(system: PeriodicSystem): number {
  const steady = frobenius(system.D) > 0 ? undefined : steadyStateOf(system);
  return steady ? Math.sqrt(Math.max(steady.energy, 0) / toSeconds(system.frame)) : Number.POSITIVE_INFINITY;
}

const LEVEL_TOLERANCE = 1e-10;

/** The bracket grows by this factor at most so many times. */
const WIDENING = 8;
const MOST_WIDENINGS = 24;

/** The largest ratio of output to input energy, rooted, over all inputs in continuous time; Infinity if unstable. */
export function periodicInducedNorm(system: PeriodicSystem): number {
  const steady = steadyStateOf(system);
  if (!steady) return Number.POSITIVE_INFINITY;
  const { energy, hasGainBelow: holds } = steady;
  if (!(energy > 0)) return norm2(system.D);
  const guess = Math.sqrt(energy) + norm2(system.D);
  const isAbove = holds(guess);
  for (let count = 0, near = guess; count < MOST_WIDENINGS; count++) {
    const far = isAbove ? near / WIDENING : near * WIDENING;
    if (holds(far) !== isAbove)
      return findEdge(holds, Math.max(near, far), Math.min(near, far), LEVEL_TOLERANCE);
    near = far;
  }
  if (isAbove) return 0;
  throw new DesignError("the induced norm could not be bracketed. Rescale the input or the output.");
}
