import type { BlockFunction, Segment } from "./block.js";
import { blendOp } from "./calls.js";
import type { Draft } from "./draft.js";
import { single } from "./form.js";
import type { CallOp, MapOp, Op } from "./program.js";
import { UNIT_SLOT } from "./program.js";
import { type Reactions, reactionsOf } from "./reactions.js";

/** Stands for a bound at infinity, since no slot may hold that. */
const UNBOUNDED = 1e300;

/** Just past its segment, a line still gives the map's own value if they agree this well. */
const ROUNDING = 1e-12;

/**
 * Makes a piecewise-linear map of a continuous signal follow one segment at a time, with an event at each
 * end. Gives the op that now computes its output, or none if that is held between the events.
 */
export function locateSwitches(
  op: MapOp,
  segmentOf: (u: number) => Segment,
  draft: Draft,
): { output?: Op; reactions: Reactions } {
  const { block, form, map, targets, isStair } = op;
  const apply: BlockFunction = (_t, _x, u, next) => {
    const { low, high, slope, offset } = segmentOf(u[0]);
    next[0] = Math.max(low, -UNBOUNDED);
    next[1] = Math.min(high, UNBOUNDED);
    next[2] = slope;
    next[3] = offset;
  };
  const start = new Float64Array(4);
  apply(0, start, Float64Array.of(0), start);
  const own = draft.allocate(block, [...start].slice(0, isStair ? 3 : 4));
  const states = isStair ? [...own, targets[0]] : own;
  draft.initial[states[3]] = start[3];

  const site = {
    block,
    inputs: [~0],
    outputCount: 1,
    allocate: (values: readonly number[]) => draft.allocate(block, values),
  };
  const beyond = (bound: number, sign: number) => ({
    direction: "positive" as const,
    usesTime: false,
    guard: (_t: number, x: Float64Array, u: Float64Array) =>
      Math.abs(x[bound]) === UNBOUNDED ? -1 : sign * (u[0] - x[bound]),
  });
  const reactions = reactionsOf({ events: [beyond(0, -1), beyond(1, 1)], logic: { apply } }, site, states);
  if (isStair) return { reactions };

  const line = blendOp(block, targets[0], [
    [UNIT_SLOT, single(states[3])],
    [states[2], form],
  ]);
  const call: BlockFunction = (_t, x, u, result) => {
    const [extended, exact] = [u[0] + x[1] * u[1], map(u[1])];
    result[0] = Math.abs(extended - exact) <= ROUNDING * Math.abs(exact) ? exact : extended;
  };
  return { output: { ...line, call } satisfies CallOp, reactions };
}
