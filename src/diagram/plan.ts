import { InputError } from "../errors.js";
import { found, gather, mapped } from "../lists.js";
import { reachable } from "../numerics/graph.js";
import { type Agenda, buildAgenda } from "./agenda.js";
import type { Endpoint } from "./block.js";
import { type Channel, orderEvaluations, requireFinite, resolveChannels } from "./channels.js";
import { expandDelays } from "./delays.js";
import { type Diagram, netlistOf } from "./diagram.js";
import { Draft, readsTime } from "./draft.js";
import { type FlatDiagram, findSignal, flatten } from "./flatten.js";
import { type Form, renamed, substitute } from "./form.js";
import { FIRST_VALUES, type Layout, layOut, type PlacedBlock } from "./layout.js";
import { byTarget, type CallOp, keysRead, type Op, withForms } from "./program.js";
import { rateFinder } from "./rates.js";
import { joinReactions, NO_REACTIONS, type Reactions, untimedOps, withOps } from "./reactions.js";
import { locateSwitches } from "./switches.js";
import type { Transport } from "./transport.js";

/**
 * A checked diagram as equations over one state vector. A slot is one of three sorts: moving (it has
 * a derivative), varying (a nonlinear output of something that moves) or held (the rest).
 */
export interface Plan {
  readonly diagram: FlatDiagram;
  readonly layout: Layout;
  readonly blocks: ReadonlyMap<string, PlacedBlock>;
  readonly initial: readonly number[];
  readonly owners: readonly string[];
  readonly channels: readonly (Channel & { readonly form: Form })[];
  /** The derivative of each moving slot. */
  readonly moving: ReadonlyMap<number, Op>;
  /** The evaluation of each varying slot, in running order. */
  readonly varying: ReadonlyMap<number, Op>;
  /** Nonlinear outputs of held signals, in running order. They change at instants only. */
  readonly heldEvaluations: readonly Op[];
  readonly agenda: Agenda;
  readonly reactions: Reactions;
  readonly transports: readonly Transport[];
  /** A form for each channel of an output. */
  formsOf(output: Endpoint): readonly Form[];
  /** The output that carries the named signal, and a form per channel. */
  signal(name: string): Endpoint & { readonly forms: readonly Form[] };
}

/** An `earlier` plan of a similar diagram only saves work. */
export function compile(source: Diagram, earlier?: Plan): Plan {
  return compileFlat(flatten(netlistOf(source)), earlier);
}

function afterInstant(form: Form): Form {
  return renamed(form, (slot) => ~slot);
}

export function compileFlat(diagram: FlatDiagram, earlier?: Plan): Plan {
  if (diagram.leaves.size === 0) throw new InputError("the diagram has no blocks. Add one.");
  const layout = layOut(diagram, earlier?.layout);
  const { blocks } = layout;
  const channels = gather(blocks, ({ path, outputs }) =>
    mapped(outputs, (definition) => ({ block: path, definition })),
  );
  const forms = resolveChannels(channels);
  const draft = draftOf(blocks, channels, forms);
  followSegments(draft);
  const reactions = finishReactions(draft);
  const { varying, heldEvaluations } = sortEvaluations(draft);

  const byPath = new Map<string, PlacedBlock>();
  for (const block of blocks) byPath.set(block.path, block);
  const formsOf = (output: Endpoint): Form[] =>
    mapped(layout.numbering.channelsOf(output), (channel) => forms[channel]);
  return {
    diagram,
    layout,
    blocks: byPath,
    initial: draft.initial,
    owners: draft.owners,
    channels: mapped(channels, ({ block, definition }, index) => ({ block, definition, form: forms[index] })),
    moving: draft.moving,
    varying,
    heldEvaluations,
    agenda: buildAgenda(draft.entries, earlier?.agenda),
    reactions,
    transports: draft.transports,
    formsOf,
    signal(name) {
      const output = findSignal(diagram, name);
      return { block: output.block, port: output.port, forms: formsOf(output) };
    },
  };
}

/** The blocks' equations, with each input replaced by the form of the channel that feeds it. */
function draftOf(
  blocks: readonly PlacedBlock[],
  channels: readonly Channel[],
  forms: readonly Form[],
): Draft {
  const formOf = (key: number): Form | undefined => (key < 0 ? forms[~key] : undefined);
  const newFormOf = (key: number): Form | undefined => (key < 0 ? afterInstant(forms[~key]) : undefined);
  const wired = <T extends Op>(op: T, input = formOf): T =>
    withForms(op, (form) => requireFinite(substitute(form, input), op.block));

  const derivatives = gather(blocks, (block) => mapped(block.derivatives, (op) => wired(op)));
  const moving = byTarget(derivatives.filter((op) => op.kind !== "linear" || op.form.size > 0));
  const draft = new Draft(FIRST_VALUES.slice(), ["", ""], moving, []);
  for (const { path, initial } of blocks) draft.allocate(path, initial);
  for (const { path, ticks } of blocks) {
    for (const { timing, ops, readsBefore } of ticks)
      draft.entries.push({
        block: path,
        timing,
        ops: mapped(ops, (op) => wired(op, readsBefore ? formOf : newFormOf)),
      });
  }
  const evaluations = gather(blocks, (block) => block.evaluations);
  for (const op of orderEvaluations(channels, evaluations, wired)) draft.addEvaluation(op);
  for (const { reactions } of blocks)
    if (reactions !== NO_REACTIONS) draft.reactions.push(withOps(reactions, wired, wired));
  const delays = found(
    blocks,
    ({ path, delay, states, inputChannels }) =>
      delay && {
        block: path,
        time: delay,
        targets: states,
        forms: inputChannels.map((channel) => forms[channel]),
      },
  );
  if (delays.length > 0) expandDelays(delays, draft);
  return draft;
}

/** Switches are located only where something continuous follows them; a sampler needs just the map's value. */
function followSegments(draft: Draft): void {
  if (!draft.evaluations.some((op) => op.kind === "map" && op.segment)) return;
  const probes = [...draft.reactions.flatMap(({ guards }) => guards), ...draft.transports].map(
    ({ probe }) => probe,
  );
  const followed = draft.upstreamOf([...new Set(draft.moving.values()), ...probes].flatMap(keysRead));
  const ops = draft.evaluations.splice(0);
  for (const op of ops) {
    if (
      op.kind !== "map" ||
      !op.segment ||
      !followed.has(op.targets[0]) ||
      !draft.anyVaries(op.form.keys())
    ) {
      draft.addEvaluation(op);
      continue;
    }
    const { output, reactions } = locateSwitches(op, op.segment, draft);
    const fed = (own: CallOp): CallOp => ({ ...own, u: [op.form] });
    draft.reactions.push(withOps(reactions, fed, fed));
    draft.writers.delete(op.targets[0]);
    if (output) draft.addEvaluation(output);
  }
}

/** Appends rates and earlier values to the inputs of those that use them, and lets logic see the instant's new values. */
function finishReactions(draft: Draft): Reactions {
  if (draft.reactions.length === 0) return NO_REACTIONS;
  const rateOf = rateFinder(draft);
  const inputsOf = ({ u, usesRates }: CallOp, now: (form: Form) => Form): CallOp["u"] => {
    const present = u.map((form) => form && now(form));
    return usesRates ? [...present, ...u.map((form) => form && now(rateOf(form))), ...u] : present;
  };
  return withOps(
    joinReactions(draft.reactions),
    (op) => ({ ...op, u: inputsOf(op, (form) => form) }),
    (op) => ({
      ...op,
      x: op.x.map((form) => renamed(form, (slot) => (op.owned?.includes(slot) ? slot : ~slot))),
      u: inputsOf(op, afterInstant),
    }),
  );
}

function sortEvaluations({ evaluations, moving }: Draft): Pick<Plan, "varying" | "heldEvaluations"> {
  const varying = new Map<number, Op>();
  const heldEvaluations: Op[] = [];
  for (const op of evaluations) {
    const varies = readsTime(op) || keysRead(op).some((slot) => moving.has(slot) || varying.has(slot));
    if (varies) for (const slot of op.targets) varying.set(slot, op);
    else heldEvaluations.push(op);
  }
  return { varying, heldEvaluations };
}

/** Whether all of its instants are on its agenda. */
export function isScheduled({ reactions, transports }: Plan): boolean {
  return reactions.guards.length + reactions.logic.length + transports.length === 0;
}

/** Every op that sets a slot at an instant. */
export function jumpOps({ agenda, reactions }: Plan): Op[] {
  const timed = [...agenda.periodic, ...agenda.once];
  return gather(timed, ({ ops }) => ops).concat(untimedOps(reactions));
}

/** `slots`, with all that the varying ones among them are computed from. */
export function withSources(plan: Plan, slots: Iterable<number>): Set<number> {
  if (plan.varying.size === 0) return new Set(slots);
  return reachable(slots, (slot) => {
    const op = plan.varying.get(slot);
    return op ? keysRead(op) : [];
  });
}

/** The evaluations that bring the varying ones among `slots` up to date, in running order. */
export function evaluationsFor(plan: Plan, slots: Iterable<number>): Op[] {
  if (plan.varying.size === 0) return [];
  const needed = withSources(plan, slots);
  return [...new Set([...plan.varying].flatMap(([slot, op]) => (needed.has(slot) ? op : [])))];
}
