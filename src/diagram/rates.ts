import type { BlockFunction } from "./block.js";
import type { Draft } from "./draft.js";
import { type Form, single, substitute } from "./form.js";
import { opEvaluator } from "./op-evaluator.js";
import { type CallOp, keysRead, type Op } from "./program.js";

/** A central difference over this share of the operands is good to about ten digits. */
const DIFFERENCE_STEP = 1e-5;

const STILL: Form = new Map();

/** Gives the rate of change of a form, adding to the draft whatever evaluations that takes. */
export function rateFinder(draft: Draft): (form: Form) => Form {
  const added = new Map<Op, readonly number[]>();
  const rateOf = (form: Form): Form => substitute(form, rateOfSlot);

  const rateOfSlot = (slot: number): Form => {
    const derivative = draft.moving.get(slot);
    if (derivative?.kind === "linear") return derivative.form;
    const op = derivative ?? draft.writers.get(slot);
    if (!op || !draft.anyVaries([slot])) return STILL;
    const slots =
      added.get(op) ??
      draft.allocate(
        op.block,
        op.targets.map(() => 0),
      );
    if (!added.has(op)) draft.addEvaluation({ ...(derivative ?? alongFlow(op)), targets: slots });
    added.set(op, slots);
    return single(slots[op.targets.indexOf(slot)]);
  };

  /** The derivative of an output along the motion of its operands. */
  const alongFlow = (op: Op): CallOp => {
    const keys = [...new Set(keysRead(op))];
    const evaluate = opEvaluator(op, keys);
    const [moved, other] = [new Float64Array(keys.length), new Float64Array(op.targets.length)];
    const call: BlockFunction = (t, x, u, result) => {
      const pace = x.reduce((most, value, i) => Math.max(most, Math.abs(u[i]) / (1 + Math.abs(value))), 1);
      const h = DIFFERENCE_STEP / pace;
      for (const side of [1, -1]) {
        for (let i = 0; i < x.length; i++) moved[i] = x[i] + side * h * u[i];
        evaluate(t + side * h, moved, side > 0 ? result : other);
      }
      for (let i = 0; i < result.length; i++) result[i] = (result[i] - other[i]) / (2 * h);
    };
    const [x, u, picks] = [keys.map(single), keys.map(rateOfSlot), op.targets.map((_, i) => i)];
    return {
      kind: "call",
      block: op.block,
      call,
      usesTime: true,
      x,
      u,
      targets: op.targets,
      resultSize: picks.length,
      picks,
    };
  };
  return rateOf;
}
