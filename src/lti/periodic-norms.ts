import { DesignError } from "../errors.js";
import { norm2 } from "../numerics/decompose.js";
import { eye, frobenius, inner } from "../numerics/dense.js";
import { isFiniteMatrix } from "../numerics/matrix.js";
import {
  chainNoise,
  chainWorstCase,
  jumpPassage,
  type NoisePassage,
  noisePassage,
  type Passage,
  worstCasePassage,
} from "../numerics/quadratic-flow.js";
import { findEdge } from "../numerics/scalar-search.js";
import { isStableMatrix } from "../numerics/stability.js";
import { solveLyapunov } from "../numerics/sylvester.js";
import { toSeconds } from "../time/rational.js";
import { type PeriodicSystem, perTime, walkFrame } from "./periodic.js";

/** A frame under white noise at the inputs. Ticks that read the inputs are not counted. */
function noiseOverFrame(system: PeriodicSystem): NoisePassage {
  const flowOver = perTime((seconds) => noisePassage(system, seconds));
  let whole = jumpPassage(eye(system.A.rows));
  walkFrame(
    system,
    (length) => {
      whole = chainNoise(whole, flowOver(length));
    },
    (tick) => {
      whole = chainNoise(whole, jumpPassage(tick.A));
    },
  );
  return whole;
}

function decays({ a }: Passage): boolean {
  return isFiniteMatrix(a) && isStableMatrix(a, "discrete");
}

/** The RMS of the output under unit white noise, over all time; Infinity if unstable or D is not zero. */
export function periodicH2Norm(system: PeriodicSystem): number {
  const frame = noiseOverFrame(system);
  if (!decays(frame) || frobenius(system.D) > 0) return Number.POSITIVE_INFINITY;
  const energy = frame.direct + inner(frame.c, solveLyapunov(frame.a, frame.b, "discrete"));
  return Math.sqrt(Math.max(energy, 0) / toSeconds(system.frame));
}

/** 2^60 frames outlast any pole that counts as stable. */
const MOST_DOUBLINGS = 60;
const FORGOTTEN = 1e-14;

/** Whether a stable system's gain is below `level`: it must be so over one frame, two, four, and so on. */
export function hasGainBelow(system: PeriodicSystem, level: number): boolean {
  const flowOver = perTime((seconds) => worstCasePassage(system, seconds, level));
  let whole: Passage | undefined = jumpPassage(eye(system.A.rows));
  const append = (next: Passage | undefined): void => {
    whole = whole && next && chainWorstCase(whole, next);
  };
  walkFrame(
    system,
    (length) => append(flowOver(length)),
    (tick) => append(jumpPassage(tick.A)),
  );
  for (let count = 0; whole && count < MOST_DOUBLINGS; count++) {
    const isForgotten = frobenius(whole.a) < FORGOTTEN;
    append(whole);
    if (isForgotten) return whole !== undefined;
  }
  return false;
}

const LEVEL_TOLERANCE = 1e-10;

/** The bracket grows by this factor at most so many times. */
const WIDENING = 8;
const MOST_WIDENINGS = 24;

/** The largest ratio of output to input energy, rooted, over all inputs in continuous time; Infinity if unstable. */
export function periodicInducedNorm(system: PeriodicSystem): number {
  const frame = noiseOverFrame(system);
  if (!decays(frame)) return Number.POSITIVE_INFINITY;
  const energy = frame.direct + inner(frame.c, solveLyapunov(frame.a, frame.b, "discrete"));
  if (!(energy > 0)) return norm2(system.D);
  const guess = Math.sqrt(energy) + norm2(system.D);
  const holds = (level: number): boolean => hasGainBelow(system, level);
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
