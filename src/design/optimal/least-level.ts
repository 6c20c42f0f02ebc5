import { DesignError } from "../../errors.js";
import { findRoot } from "../../numerics/scalar-search.js";
import { checkpoint, type SearchControl } from "../../numerics/search.js";

const LEVEL_TOLERANCE = 1e-8;

/** The bracket moves by this factor at most so many times. */
const WIDENING = 4;
const MOST_WIDENINGS = 30;

/** About as many trials as bisection takes; it only scales the progress. */
const USUAL_TRIALS = 32;

/**
 * The least level at which `excess` is negative, or 0 if it is so at every level. The excess may be
 * Infinity; where it is finite and smooth, the search is faster than bisection.
 */
export function leastLevel(
  excess: (level: number) => number,
  guess: number,
  control?: SearchControl,
): number {
  const known = new Map<number, number>();
  const at = (level: number): number => {
    checkpoint(control, known.size / USUAL_TRIALS);
    // An excess of exactly zero fails, and must not end the search as a root.
    const value = known.get(level) ?? (excess(level) || Number.EPSILON);
    known.set(level, value);
    return value;
  };
  const isAbove = at(guess) < 0;
  for (let count = 0, near = guess; count < MOST_WIDENINGS; count++) {
    const far = isAbove ? near / WIDENING : near * WIDENING;
    if (at(far) < 0 !== isAbove) {
      findRoot(at, near, far, LEVEL_TOLERANCE * Math.min(near, far));
      return Math.min(...[...known].flatMap(([level, value]) => (value < 0 ? level : [])));
    }
    near = far;
  }
  if (isAbove) return 0;
  throw new DesignError("no level could be met, however high. Rescale the plant, or shorten the frame.");
}
