import { InputError } from "../errors.js";
import { mapped } from "../lists.js";
import { dependencyOrder, isCycle } from "../numerics/graph.js";
import { type Form, pendingAmong, solveLoop, substitute } from "./form.js";
import { loopOp, singularLoop } from "./loops.js";
import { byTarget, keysRead, type Op } from "./program.js";

/** One scalar output of a block, in terms of its slots and `~channel` inputs. */
export interface Channel {
  readonly block: string;
  readonly definition: Form;
}

/** Merges the static linear parts, solving their algebraic loops, so that each channel is a form of slots alone. */
export function resolveChannels(channels: readonly Channel[]): Form[] {
  const dependencies = mapped(channels, ({ definition }) => pendingAmong(definition.keys()));
  const forms = new Array<Form>(channels.length);
  for (const group of dependencyOrder(channels.length, (channel) => dependencies[channel])) {
    const known = mapped(group, (channel) =>
      substitute(channels[channel].definition, (key) => (key < 0 ? forms[~key] : undefined)),
    );
    const solved = isCycle(group, dependencies)
      ? solveLoop(
          group.map((channel) => ~channel),
          known,
        )
      : known;
    if (!solved)
      throw singularLoop(
        group.map((channel) => channels[channel].block),
        false,
      );
    for (let i = 0; i < group.length; i++)
      forms[group[i]] = requireFinite(solved[i], channels[group[i]].block);
  }
  return forms;
}

/** The nonlinear `evaluations`, wired, in an order in which they can run. Those on one loop become one op. */
export function orderEvaluations(
  channels: readonly Channel[],
  evaluations: readonly Op[],
  wired: (op: Op) => Op,
): Op[] {
  if (evaluations.length === 0) return [];
  const writers = byTarget(evaluations);
  const evaluationsOf = (channel: number): Op[] =>
    [...channels[channel].definition.keys()].flatMap((key) => writers.get(key) ?? []);
  const dependencies = channels.map(({ definition }, channel) =>
    pendingAmong([...definition.keys(), ...evaluationsOf(channel).flatMap(keysRead)]),
  );
  const done = new Set<Op>();
  return dependencyOrder(channels.length, (channel) => dependencies[channel]).flatMap((group) => {
    const members = [...new Set(group.flatMap(evaluationsOf))].filter((op) => !done.has(op));
    for (const op of members) done.add(op);
    if (members.length === 0 || !isCycle(group, dependencies)) return members.map((op) => wired(op));
    return loopOp(
      members.map((op) => wired(op)),
      group.map((channel) => channels[channel].block),
      false,
    );
  });
}

export function requireFinite(form: Form, block: string): Form {
  for (const weight of form.values()) {
    if (!Number.isFinite(weight))
      throw new InputError("the gains that lead here overflow when multiplied. Rescale them.", { block });
  }
  return form;
}
