import { InputError } from "../errors.js";
import { dependencyOrder, isCycle } from "../numerics/graph.js";
import { type Form, pendingAmong, solveLoop, substitute } from "./form.js";
import { loopError } from "./loops.js";
import { byTarget, keysRead, type Op } from "./program.js";

/** One scalar output of a block, in terms of its slots and `~channel` inputs. */
export interface Channel {
  readonly block: string;
  readonly definition: Form;
}

/**
 * Merges the static linear parts, solving their algebraic loops, so that each channel is a form of
 * slots alone. Also puts the nonlinear `evaluations` in an order in which they can run.
 */
export function resolveChannels(
  channels: readonly Channel[],
  evaluations: readonly Op[],
): { forms: Form[]; evaluations: Op[] } {
  const writers = byTarget(evaluations);
  const evaluationsOf = (channel: number): Op[] =>
    [...channels[channel].definition.keys()].flatMap((key) => writers.get(key) ?? []);
  const dependencies = channels.map(({ definition }, channel) =>
    pendingAmong([...definition.keys(), ...evaluationsOf(channel).flatMap(keysRead)]),
  );

  const forms = new Array<Form>(channels.length);
  const ordered = new Set<Op>();
  for (const group of dependencyOrder(channels.length, (channel) => dependencies[channel])) {
    const nonlinear = group.flatMap(evaluationsOf);
    let solved: Form[] | undefined = group.map((channel) =>
      substitute(channels[channel].definition, (key) => (key < 0 ? forms[~key] : undefined)),
    );
    if (isCycle(group, dependencies)) {
      const unknowns = group.map((channel) => ~channel);
      solved = nonlinear.length > 0 ? undefined : solveLoop(unknowns, solved);
    }
    if (!solved) {
      const blocks = group.map((channel) => channels[channel].block);
      throw loopError(blocks, nonlinear.length === 0, false);
    }
    for (const [i, channel] of group.entries())
      forms[channel] = requireFinite(solved[i], channels[channel].block);
    for (const op of nonlinear) ordered.add(op);
  }
  return { forms, evaluations: [...ordered] };
}

export function requireFinite(form: Form, block: string): Form {
  if ([...form.values()].every(Number.isFinite)) return form;
  throw new InputError("the gains that lead here overflow when multiplied. Rescale them.", { block });
}
