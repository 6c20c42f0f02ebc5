import { InputError, quote } from "../errors.js";
import { range } from "../numerics/matrix.js";
import { NewtonSolver, sizeOf } from "../numerics/newton.js";
import type { BlockFunction } from "./block.js";
import { readsTime } from "./draft.js";
import { single } from "./form.js";
import { opEvaluator } from "./op-evaluator.js";
import { type CallOp, keysRead, type Op, targetsOf } from "./program.js";

const MOST_NAMED = 12;

function describeLoop(
  blocks: Iterable<string>,
  atTick: boolean,
): { first: string; loop: string; cure: string } {
  const names = [...new Set(blocks)].sort();
  const listed = names.slice(0, MOST_NAMED).map(quote).join(", ");
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  const remedy = atTick ? 'a unit-delay, or a sampler with "side: before"' : "a lag such as 1/(0.001*s+1)";
  return {
    first: names[0],
    loop: `the algebraic loop through ${listed}${more}${atTick ? ", closed when its clocks tick together," : ""}`,
    cure: `Check its signs and gains, or break it with ${remedy}.`,
  };
}

/** The error for a linear algebraic loop through `blocks` that cannot be solved. */
export function singularLoop(blocks: Iterable<string>, atTick: boolean): InputError {
  const { first, loop, cure } = describeLoop(blocks, atTick);
  return new InputError(`${loop} has no unique solution, because the gain around it is 1. ${cure}`, {
    block: first,
  });
}

/** Thrown by a block's function with a message that is complete as it stands. */
export class LoopFailure extends Error {}

/** Other solutions are looked for this many times the first one's size away, and differ by at least this share. */
const FAR = 100;
const DISTINCT = 1e-6;

/**
 * One op that solves a nonlinear loop of `members` by iteration. It always starts afresh, so its result
 * depends on its inputs alone. At a tick the members read each other's new values.
 */
export function loopOp(members: readonly Op[], blocks: Iterable<string>, atTick: boolean): CallOp {
  const targets = targetsOf(members);
  const unknowns = targets.map((slot) => (atTick ? ~slot : slot));
  const given = [...new Set(members.flatMap(keysRead))].filter((key) => !unknowns.includes(key));
  const n = unknowns.length;
  const values = new Float64Array(n + given.length);
  const parts = members.map((op) => ({
    evaluate: opEvaluator(op, [...unknowns, ...given]),
    results: new Float64Array(op.targets.length),
    first: targets.indexOf(op.targets[0]),
  }));
  let time = 0;
  const solver = new NewtonSolver(n, (x, result) => {
    values.set(x);
    for (const { evaluate, results, first } of parts) {
      evaluate(time, values, results);
      result.set(results, first);
    }
  });

  const { loop, cure } = describeLoop(blocks, atTick);
  const other = new Float64Array(n);
  const call: BlockFunction = (t, _x, u, result) => {
    time = t;
    values.set(u, n);
    if (![0, 1, -1].some((start) => solver.solve(result.fill(start)))) {
      throw new LoopFailure(`${loop} has no solution that iteration can find. ${cure}`);
    }
    const size = 1 + sizeOf(result);
    for (const side of [FAR, -FAR]) {
      // Far beyond the start, the inputs drown in rounding and anything seems to fit.
      if (
        !solver.solve(other.fill(side * size)) ||
        sizeOf(other) > FAR ** 3 * size ||
        other.every((value, i) => Math.abs(value - result[i]) <= DISTINCT * size)
      )
        continue;
      throw new LoopFailure(
        `${loop} has no unique solution: both [${result.join(", ")}] and [${other.join(", ")}] fit. ${cure}`,
      );
    }
  };
  const { block } = members.find((op) => op.kind !== "linear") ?? members[0];
  return {
    kind: "call",
    block,
    call,
    usesTime: members.some(readsTime),
    x: [],
    u: given.map(single),
    targets,
    resultSize: n,
    picks: range(n),
  };
}
