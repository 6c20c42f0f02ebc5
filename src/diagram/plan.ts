import { InputError } from "../errors.js";
import { reachable } from "../numerics/graph.js";
import { type Agenda, buildAgenda, type Entry } from "./agenda.js";
import type { Endpoint } from "./block.js";
import { type Channel, orderEvaluations, requireFinite, resolveChannels } from "./channels.js";
import { expandDelays } from "./delays.js";
import { type Diagram, netlistOf } from "./diagram.js";
import { Draft, readsTime } from "./draft.js";
import { type FlatDiagram, findSignal, flatten } from "./flatten.js";
import { type Form, renamed, substitute } from "./form.js";
import { layOut, type PlacedBlock } from "./layout.js";
import { byTarget, type CallOp, keysRead, type Op, withForms } from "./program.js";
import { rateFinder } from "./rates.js";
import { joinReactions, type Reactions, untimedOps, withOps } from "./reactions.js";
import { locateSwitches } from "./switches.js";
import type { Transport } from "./transport.js";

/**
 * A checked diagram as equations over one state vector. A slot is one of three sorts: moving (it has
 * a derivative), varying (a nonlinear output of something that moves) or held (the rest).
 */
export interface Plan {
  readonly diagram: FlatDiagram;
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

export function compile(source: Diagram): Plan {
  return compileFlat(flatten(netlistOf(source)));
}

function afterInstant(form: Form): Form {
  return renamed(form, (slot) => ~slot);
}

export function compileFlat(diagram: FlatDiagram): Plan {
  if (diagram.leaves.size === 0) throw new InputError("the diagram has no blocks. Add one.");
  const { blocks, initial, owners, channelsOf } = layOut(diagram);
  const channels = blocks.flatMap(({ path, outputs }) =>
    outputs.map((definition) => ({ block: path, definition })),
  );
  const forms = resolveChannels(channels);
  const wired = <T extends Op>(op: T, input: (form: Form) => Form = (form) => form): T =>
    withForms(op, (form) =>
      requireFinite(
        substitute(form, (key) => (key < 0 ? input(forms[~key]) : undefined)),
        op.block,
      ),
    );

  const derivatives = blocks.flatMap((block) => block.derivatives).map((op) => wired(op));
  const moving = byTarget(derivatives.filter((op) => op.kind !== "linear" || op.form.size > 0));
  const entries: Entry[] = blocks.flatMap(({ path, ticks }) =>
    ticks.map(({ timing, ops, readsBefore }) => ({
      block: path,
      timing,
      ops: ops.map((op) => (readsBefore ? wired(op) : wired(op, afterInstant))),
    })),
  );
  const draft = new Draft(initial, owners, moving, entries);
  for (const op of orderEvaluations(
    channels,
    blocks.flatMap((block) => block.evaluations),
    wired,
  ))
    draft.addEvaluation(op);
  draft.reactions.push(withOps(joinReactions(blocks.map((block) => block.reactions)), wired, wired));
  const delays = blocks.flatMap(({ path, delay, states, inputChannels }) =>
    delay
      ? { block: path, time: delay, targets: states, forms: inputChannels.map((channel) => forms[channel]) }
      : [],
  );
  expandDelays(delays, draft);
  followSegments(draft);
  const reactions = finishReactions(draft);

  const formsOf = (output: Endpoint): Form[] => channelsOf(output).map((channel) => forms[channel]);
  return {
    diagram,
    blocks: new Map(blocks.map((block) => [block.path, block])),
    initial,
    owners,
    channels: channels.map((channel, index) => ({ ...channel, form: forms[index] })),
    moving,
    ...sortEvaluations(draft),
    agenda: buildAgenda(entries),
    reactions,
    transports: draft.transports,
    formsOf,
    signal(name) {
      const output = findSignal(diagram, name);
      return { ...output, forms: formsOf(output) };
    },
  };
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
  return [...[...agenda.periodic, ...agenda.once].flatMap(({ ops }) => ops), ...untimedOps(reactions)];
}

/** `slots`, with all that the varying ones among them are computed from. */
export function withSources(plan: Plan, slots: Iterable<number>): Set<number> {
  return reachable(slots, (slot) => {
    const op = plan.varying.get(slot);
    return op ? keysRead(op) : [];
  });
}

/** The evaluations that bring the varying ones among `slots` up to date, in running order. */
export function evaluationsFor(plan: Plan, slots: Iterable<number>): Op[] {
  const needed = withSources(plan, slots);
  return [...new Set([...plan.varying].flatMap(([slot, op]) => (needed.has(slot) ? op : [])))];
}
