import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { spectralRadius } from "../../numerics/stability.js";
import { type Rational, toSeconds } from "../../time/rational.js";
import { MOST_STEPS } from "./frame.js";

/** A count or two beyond what theory asks for steps past a pathological one. */
const SPARE = 2;

/** Updates per frame that keep pace with the fastest mode. Slower ones cannot steer two fast modes apart. */
export function paceOf({ A }: Dynamics, frame: Rational): number {
  return Math.min(Math.ceil(spectralRadius(A) * toSeconds(frame)), MOST_STEPS);
}

/**
 * Counts per channel, no lower than `least`, that work, and that are no higher than they must be.
 * In theory `unknowns` on each channel always do; `lastResort` is tried after those.
 */
export function sufficientCounts(
  least: readonly number[],
  unknowns: number,
  works: (counts: readonly number[]) => boolean,
  lastResort = 0,
): number[] | undefined {
  const first = Math.ceil(unknowns / least.length);
  const raisedTo = (level: number): number[] => least.map((count) => Math.max(count, level));
  const trials = [
    ...range(unknowns - first + 1, first).map(raisedTo),
    ...range(SPARE, 1).map((more) => raisedTo(unknowns).map((count) => count + more)),
    raisedTo(Math.max(lastResort, unknowns)),
  ];
  const distinct = new Map(trials.map((trial) => [String(trial), trial]));
  const counts = [...distinct.values()].find((trial) => Math.max(...trial) <= MOST_STEPS && works(trial));
  for (let i = least.length - 1; counts && i >= 0; i--) {
    for (let failing = least[i] - 1; counts[i] - failing > 1; ) {
      const middle = Math.ceil((failing + counts[i]) / 2);
      if (works(counts.with(i, middle))) counts[i] = middle;
      else failing = middle;
    }
  }
  return counts;
}
