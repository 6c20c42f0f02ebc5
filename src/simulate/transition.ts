import { type LinearGroup, rateSlot, statesOf } from "../diagram/flow.js";
import { formOver, single } from "../diagram/form.js";
import type { Plan } from "../diagram/plan.js";
import { linearOp, type Op } from "../diagram/program.js";
import { found, mapped } from "../lists.js";
import { part } from "../numerics/dense.js";
import { DenseOperator, LARGE } from "../numerics/dense-operator.js";
import type { Exponential } from "../numerics/expm.js";
import { range } from "../numerics/matrix.js";

/** A state is slow if a gap changes it by less than this share of itself. */
const SLOW = 2 ** -10;

/** A dense product does this many terms in the time that a sparse one takes for one. */
const DENSE_ADVANTAGE = 6;

/** The ops that carry a linear group over one gap, whose exponential is `flow`. */
export function transition(plan: Plan, group: LinearGroup, flow: Exponential): Op[] {
  const { slots, stateCount } = group;
  const states = statesOf(group);
  // Rounding 1 + distance would bias a slow state at every step, so its change is summed first.
  const isSlow = mapped(
    states,
    (_, i) => flow.diagonalMinusOne[i] !== 0 && Math.abs(flow.diagonalMinusOne[i]) < SLOW,
  );
  const weights = part(flow.matrix, 0, stateCount);
  for (const i of range(stateCount)) if (isSlow[i]) weights.set(i, i, flow.diagonalMinusOne[i]);
  const targets = mapped(states, (slot, i) => (isSlow[i] ? rateSlot(plan, slot) : slot));
  const additions = found(range(stateCount), (i) =>
    isSlow[i]
      ? linearOp(plan.owners[states[i]], states[i], formOver([1, 1], [states[i], ~targets[i]]))
      : undefined,
  );

  const rows = weights.to2DArray();
  const terms = rows.reduce((count, row) => count + row.filter((weight) => weight !== 0).length, 0);
  if (stateCount < LARGE || DENSE_ADVANTAGE * terms < weights.size) {
    const sums = mapped(rows, (row, i) => linearOp(plan.owners[states[i]], targets[i], formOver(row, slots)));
    return [...sums, ...additions];
  }
  const operator = new DenseOperator(weights);
  const product: Op = {
    kind: "call",
    block: plan.owners[states[0]],
    call: (_t, x, _u, result) => operator.apply(x, result),
    usesTime: false,
    x: slots.map(single),
    u: [],
    targets,
    resultSize: stateCount,
    picks: range(stateCount),
  };
  return [product, ...additions];
}
