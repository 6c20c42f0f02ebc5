import type { LinearBehaviour, Periodic } from "../../src/diagram/block.js";
import { param } from "../../src/expression/parameters.js";
import { identity, paste, range, zeros } from "../../src/numerics/matrix.js";
import { randomKey } from "../../src/numerics/random.js";

/** A timer that never comes. No state may be infinite. */
export const NEVER = Number.MAX_VALUE;

export const SEED = param
  .number("Fixes its random numbers; by default they follow from the run's seed and its name.")
  .optional();

/** The starting value of a block's key, and whether the run is to set it. */
export function keyed(
  seed: number | undefined,
  index: number,
): { start: number; randomKey: number | undefined } {
  return seed === undefined
    ? { start: 0, randomKey: index }
    : { start: randomKey(seed), randomKey: undefined };
}

/**
 * A block whose first states are its output, and whose last counts the ticks of `clock`. Its logic owns all
 * but that count, and tells a tick by it.
 */
export function counting(
  clock: Periodic,
  outputs: number,
  own: readonly number[],
): Required<Pick<LinearBehaviour, "kind" | "x0" | "C" | "jumps">> & { readonly states: number[] } {
  const x0 = [...own, 0];
  return {
    kind: "linear",
    x0,
    C: paste(zeros(outputs, x0.length), identity(outputs), 0, 0),
    jumps: [{ when: clock, add: x0.map((_, i) => Number(i === own.length)) }],
    states: range(own.length),
  };
}
