import { InputError, quote } from "../errors.js";
import { reachable } from "../numerics/graph.js";
import { type Agenda, buildAgenda, type Entry } from "./agenda.js";
import type { Behaviour, Endpoint } from "./block.js";
import { type Channel, requireFinite, resolveChannels } from "./channels.js";
import { expandDelays } from "./delays.js";
import { type Diagram, netlistOf } from "./diagram.js";
import { type FlatDiagram, findSignal, flatten } from "./flatten.js";
import { type Form, renamed, substitute } from "./form.js";
import { layOut, type PlacedBlock } from "./layout.js";
import { byTarget, keysRead, type Op, withForms } from "./program.js";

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
  /** A form for each channel of an output. */
  formsOf(output: Endpoint): readonly Form[];
  /** The output that carries the named signal, and a form per channel. */
  signal(name: string): Endpoint & { readonly forms: readonly Form[] };
}

export function compile(source: Diagram): Plan {
  return compileFlat(flatten(netlistOf(source)));
}

export function compileFlat(diagram: FlatDiagram): Plan {
  if (diagram.leaves.size === 0) throw new InputError("the diagram has no blocks. Add one.");
  const { blocks, initial, owners, channelsOf } = layOut(diagram);
  const channels = blocks.flatMap(({ path, outputs }) =>
    outputs.map((definition) => ({ block: path, definition })),
  );
  const { forms, evaluations } = resolveChannels(
    channels,
    blocks.flatMap((block) => block.evaluations),
  );

  const wired = (op: Op, input: (form: Form) => Form = (form) => form): Op =>
    withForms(op, (form) =>
      requireFinite(
        substitute(form, (key) => (key < 0 ? input(forms[~key]) : undefined)),
        op.block,
      ),
    );
  const afterInstant = (form: Form): Form => renamed(form, (slot) => ~slot);

  const derivatives = blocks.flatMap((block) => block.derivatives).map((op) => wired(op));
  const moving = byTarget(derivatives.filter((op) => op.kind !== "linear" || op.form.size > 0));
  const outputs = evaluations.map((evaluation) => wired(evaluation));
  const entries: Entry[] = blocks.flatMap(({ path, ticks }) =>
    ticks.map(({ timing, ops, readsBefore }) => ({
      block: path,
      timing,
      ops: ops.map((op) => (readsBefore ? wired(op) : wired(op, afterInstant))),
    })),
  );
  const delays = blocks.flatMap(({ path, delay, states, inputChannels }) =>
    delay
      ? { block: path, time: delay, targets: states, forms: inputChannels.map((channel) => forms[channel]) }
      : [],
  );
  expandDelays(delays, { initial, owners, moving, evaluations: byTarget(outputs), entries });

  const varying = new Map<number, Op>();
  const heldEvaluations: Op[] = [];
  for (const op of outputs) {
    const varies =
      (op.kind === "call" && op.usesTime) ||
      keysRead(op).some((slot) => moving.has(slot) || varying.has(slot));
    if (varies) for (const slot of op.targets) varying.set(slot, op);
    else heldEvaluations.push(op);
  }

  const formsOf = (output: Endpoint): Form[] => channelsOf(output).map((channel) => forms[channel]);
  const plan: Plan = {
    diagram,
    blocks: new Map(blocks.map((block) => [block.path, block])),
    initial,
    owners,
    channels: channels.map((channel, index) => ({ ...channel, form: forms[index] })),
    moving,
    varying,
    heldEvaluations,
    agenda: buildAgenda(entries),
    formsOf,
    signal(name) {
      const output = findSignal(diagram, name);
      return { ...output, forms: formsOf(output) };
    },
  };
  refuseSwitchingBetweenTicks(plan);
  return plan;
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

function outputSwitches(behaviour: Behaviour | undefined): boolean | undefined {
  if (behaviour?.kind === "function") return behaviour.switches?.output;
  return behaviour?.kind === "channelwise" && behaviour.switches;
}

/** An integrator would step across such a switch and lose accuracy without a sign. */
function refuseSwitchingBetweenTicks(plan: Plan): void {
  if (plan.varying.size === 0) return;
  for (const derivative of new Set(plan.moving.values())) {
    for (const slot of withSources(plan, keysRead(derivative))) {
      const block = plan.owners[slot];
      if (!(plan.varying.has(slot) && outputSwitches(plan.blocks.get(block)?.behaviour))) continue;
      throw new InputError(
        `it acts on a signal that changes between ticks, and drives the continuous state of ${quote(derivative.block)}, ` +
          "so it would switch at times that are not located. Put a sampler or a zoh before or after it.",
        { block, type: plan.diagram.leaves.get(block)?.type },
      );
    }
  }
}
