import { InputError } from "../errors.js";
import { found, gather, mapped } from "../lists.js";
import { dependencyOrder, isCycle, reachable } from "../numerics/graph.js";
import { pendingAmong, renamed, solveLoop } from "./form.js";
import { loopOp, singularLoop } from "./loops.js";
import { evaluationsFor, type Plan } from "./plan.js";
import { keysRead, linearOp, type Op, type Program, targetsOf, withForms } from "./program.js";

/** What happens at one instant. */
export interface Instant {
  /** Evaluates the varying slots that samplers read just before the instant. */
  readonly prelude: Program;
  readonly program: Program;
}

/**
 * Orders the ops that are `due` by data flow, together with the nonlinear outputs that they affect
 * or need, and solves the loops that they close (timing rules 3 and 5).
 */
export function compileInstant(plan: Plan, offered: readonly Op[], isFirst: boolean): Instant {
  const written = new Set<number>();
  const loads = gather(plan.transports, ({ load }) => load);
  const due = offered.concat(plan.reactions.logic, loads).filter(({ block, targets, yields }) => {
    if (targets.some((slot) => written.has(slot))) {
      if (yields) return false;
      throw new InputError("two of its jumps set one state at the same instant. Move them apart.", { block });
    }
    for (const slot of targets) written.add(slot);
    return true;
  });
  const affected: Op[] = [];
  for (const op of plan.heldEvaluations) {
    if (!isFirst && !keysRead(op).some((slot) => written.has(slot))) continue;
    affected.push(op);
    for (const slot of op.targets) written.add(slot);
  }

  const read = plan.varying.size > 0 ? gather(due, keysRead) : [];
  const needed = evaluationsFor(plan, pendingAmong(read));
  const ops = readingNewValues(affected.concat(needed), due);
  const prelude = evaluationsFor(
    plan,
    read.filter((key) => key >= 0),
  );
  return { prelude: readingNewValues(prelude), program: inDataFlowOrder(plan, ops) };
}

/** Makes `evaluations` read every slot that the program writes at its new value; `others` say which they want. */
export function readingNewValues(evaluations: readonly Op[], others: readonly Op[] = []): Op[] {
  if (evaluations.length + others.length === 0) return [];
  const written = new Set(targetsOf(evaluations.concat(others)));
  const newest = (slot: number): number => (written.has(slot) ? ~slot : slot);
  const wanted = (key: number): number => (key < 0 ? newest(~key) : key);
  return mapped(evaluations, (op) => withForms(op, (form) => renamed(form, newest))).concat(
    mapped(others, (op) => withForms(op, (form) => renamed(form, wanted))),
  );
}

function inDataFlowOrder(plan: Plan, ops: readonly Op[]): Program {
  const writers = new Map<number, number>();
  for (let index = 0; index < ops.length; index++)
    for (const slot of ops[index].targets) writers.set(~slot, index);
  const dependencies = mapped(ops, (op) => found(keysRead(op), (key) => writers.get(key)));
  return gather(
    dependencyOrder(ops.length, (index) => dependencies[index]),
    (group) => {
      const members = mapped(group, (index) => ops[index]);
      if (!isCycle(group, dependencies)) return members;
      const forms = members.flatMap((op) => (op.kind === "linear" ? [op.form] : []));
      if (forms.length < members.length) return [loopOp(members, blocksOnLoop(plan, members), true)];
      const unknowns = members.map((op) => ~op.targets[0]);
      const solved = solveLoop(unknowns, forms);
      if (!solved) throw singularLoop(blocksOnLoop(plan, members), true);
      return members.map((op, i) => linearOp(op.block, op.targets[0], solved[i]));
    },
  );
}

/** The blocks of `loop`, and the static ones between them, which compilation has merged away. */
function blocksOnLoop(plan: Plan, loop: readonly Op[]): string[] {
  const slots = targetsOf(loop);
  const carriesLoop = (channel: number): boolean =>
    slots.some((slot) => plan.channels[channel].form.has(slot));
  const inputs = loop.flatMap((op) => plan.blocks.get(op.block)?.inputChannels ?? []);
  const between = reachable(inputs.filter(carriesLoop), (channel) =>
    pendingAmong(plan.channels[channel].definition.keys()).filter(carriesLoop),
  );
  return [...loop.map((op) => op.block), ...[...between].map((channel) => plan.channels[channel].block)];
}
