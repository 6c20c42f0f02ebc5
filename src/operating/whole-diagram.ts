import type { Behaviour, Block, LinearBehaviour, Netlist } from "../diagram/block.js";
import { Diagram, netlistOf, splitAddress } from "../diagram/diagram.js";
import { flatten, type Leaf, topLevelSignals } from "../diagram/flatten.js";
import { newStateVector, rateSlot, splitFlow } from "../diagram/flow.js";
import { compileInstant, readingNewValues } from "../diagram/instant.js";
import { compileFlat, type Plan } from "../diagram/plan.js";
import { TIME_SLOT, targetsOf } from "../diagram/program.js";
import { channelCount, inferWidths } from "../diagram/widths.js";
import { InputError, quote, within } from "../errors.js";
import { isLinear } from "../lift/region.js";
import { rowsOfDynamics } from "../lti/dynamics.js";
import { identity, paste, zeros } from "../numerics/matrix.js";
import { runRegardless } from "../simulate/interpreter.js";
import { simulate } from "../simulate/simulate.js";
import { findEquilibrium } from "./equilibrium.js";
import { equationsAt, slopesAt } from "./plant.js";

/** A diagram at rest. */
export interface Equilibrium {
  /** The state of each block that has one. */
  readonly states: Readonly<Record<string, readonly number[]>>;
  /** The output of each block outside subsystems. */
  readonly signals: Readonly<Record<string, readonly number[]>>;
}

type Widths = Readonly<Record<string, number>>;

function countOf(ports: Leaf["inputs"], widths: Widths): number {
  return Object.values(ports).reduce<number>((total, width) => total + channelCount(width, widths), 0);
}

function constantLeaf(leaf: Leaf, values: readonly number[]): Leaf {
  return { ...leaf, behaviour: () => ({ kind: "linear", x0: [1], C: values.map((value) => [value]) }) };
}

/** What a block does near rest: rounding, play and rate limits vanish there, and a delay passes its input. */
function smoothed(leaf: Leaf, widths: Widths): Behaviour {
  const own = leaf.behaviour(widths);
  const [inputs, outputs] = [countOf(leaf.inputs, widths), countOf(leaf.outputs, widths)];
  const isStair = own.kind === "channelwise" && own.isStair;
  if (isLinear(own) || (!isStair && equationsAt(own, inputs, outputs, 0)))
    return own.kind === "function" ? { ...own, events: [] } : own;
  if (leaf.ideal) return leaf.ideal(widths);
  throw new InputError("it switches, so it has no slope to linearize by. Replace it by a smooth block.");
}

/** Solves for the states at which nothing flows and no tick changes anything, with the sources held as at `time`. */
export class DiagramAtRest {
  private readonly plan: Plan;
  private readonly state: Float64Array;
  private readonly behaviours = new Map<string, Behaviour>();

  constructor(
    private readonly diagram: Diagram,
    private readonly time: number,
  ) {
    const flat = flatten(netlistOf(diagram));
    const widths = inferWidths(flat);
    const leaves = new Map<string, Leaf>();
    for (const [block, leaf] of flat.leaves) {
      within({ block, type: leaf.type }, () => {
        const own = widths.get(block) ?? {};
        if (Object.keys(leaf.inputs).length === 0)
          return leaves.set(block, constantLeaf(leaf, sourceAt(leaf, time)));
        const behaviour = smoothed(leaf, own);
        this.behaviours.set(block, behaviour);
        const still =
          behaviour.kind === "delay"
            ? lagOf(behaviour.initial.length)
            : behaviour.kind === "channelwise"
              ? { ...behaviour, segment: undefined }
              : behaviour;
        return leaves.set(block, { ...leaf, behaviour: () => still });
      });
    }
    this.plan = compileFlat({ ...flat, leaves });
    this.state = this.solve();
  }

  private solve(): Float64Array {
    const { plan } = this;
    const { derivatives } = splitFlow(plan, true);
    const evaluations = readingNewValues([...plan.heldEvaluations, ...new Set(plan.varying.values())]);
    const ticks = plan.agenda.periodic.map(({ ops }) => ({
      slots: targetsOf(ops),
      program: compileInstant(plan, ops, false).program,
    }));
    const moving = [...plan.moving.keys()];
    const free = [...new Set([...moving, ...ticks.flatMap(({ slots }) => slots)])];
    const stateOf = (values: readonly number[]): Float64Array => {
      const state = newStateVector(plan);
      state[TIME_SLOT] = this.time;
      for (const [i, slot] of free.entries()) state[slot] = values[i];
      runRegardless(evaluations, state);
      return state;
    };
    const residual = (values: readonly number[]): number[] => {
      const state = stateOf(values);
      runRegardless(derivatives, state);
      const changes = ticks.flatMap(({ slots, program }) => {
        const after = state.slice();
        runRegardless(program, after);
        return slots.map((slot) => after[slot] - state[slot]);
      });
      return [...moving.map((slot) => state[rateSlot(plan, slot)]), ...changes];
    };
    const subjects = [...moving, ...ticks.flatMap(({ slots }) => slots)];
    return stateOf(
      findEquilibrium(
        residual,
        free.map((slot) => plan.initial[slot]),
        (i) => `a state of block ${quote(plan.owners[subjects[i]])}`,
      ),
    );
  }

  private valuesOf(forms: readonly ReadonlyMap<number, number>[]): number[] {
    return forms.map((form) =>
      [...form].reduce((total, [slot, weight]) => total + weight * this.state[slot], 0),
    );
  }

  equilibrium(): Equilibrium {
    const { plan, state } = this;
    const withStates = [...plan.blocks].filter(
      ([block, { states }]) => states.length > 0 && (this.behaviours.get(block)?.kind ?? "delay") !== "delay",
    );
    return {
      states: Object.fromEntries(
        withStates.map(([block, { states }]) => [block, states.map((slot) => state[slot])]),
      ),
      signals: Object.fromEntries(
        topLevelSignals(plan.diagram).map((name) => [name, this.valuesOf(plan.signal(name).forms)]),
      ),
    };
  }

  /** The same wiring, for small deviations from rest. Every source is zero. */
  linearized(netlist: Netlist = netlistOf(this.diagram), prefix = ""): Diagram {
    const result = new Diagram();
    for (const [name, block] of netlist.blocks) {
      const path = prefix + name;
      const inner = (contents: Netlist): Block => ({
        ...block,
        contents: netlistOf(this.linearized(contents, `${path}/`)),
      });
      result.add(name, "contents" in block ? inner(block.contents) : this.linearLeaf(path, block));
    }
    for (const [input, { block, port }] of netlist.drivers)
      result.connect(`${block}.${port}`, `${splitAddress(input).block}.${splitAddress(input).port}`);
    return result;
  }

  private linearLeaf(path: string, leaf: Leaf): Block {
    const placed = this.plan.blocks.get(path);
    const behaviour = this.behaviours.get(path);
    if (!placed || !behaviour) return constantLeaf(leaf, zeros(1, placed?.outputs.length ?? 0)[0]);
    const atZero = (own: Behaviour): Block => ({
      type: leaf.type,
      inputs: leaf.inputs,
      outputs: leaf.outputs,
      behaviour: () => own,
    });
    if (behaviour.kind === "delay") return atZero({ ...behaviour, initial: behaviour.initial.map(() => 0) });
    const equations =
      behaviour.kind === "linear"
        ? undefined
        : equationsAt(behaviour, placed.inputChannels.length, placed.outputs.length, this.time);
    if (!equations) return atZero({ ...(behaviour as LinearBehaviour), x0: placed.states.map(() => 0) });

    const point = [
      ...placed.states.map((slot) => this.state[slot]),
      ...this.valuesOf(placed.inputChannels.map((channel) => this.plan.channels[channel].form)),
    ];
    const { A, B, C, D } = rowsOfDynamics(slopesAt(equations, point));
    if (behaviour.kind !== "discrete") return atZero({ kind: "linear", x0: A.map(() => 0), A, B, C, D });
    const [n, size] = [A.length, A.length + C.length];
    const jump = { when: behaviour.clock, A: paste(zeros(size, size), [...A, ...C], 0, 0), B: [...B, ...D] };
    return atZero({
      kind: "linear",
      x0: zeros(1, size)[0],
      C: paste(zeros(C.length, size), identity(C.length), 0, n),
      jumps: [jump],
    });
  }
}

/** At rest a delay is any lag of gain 1, and unlike a wire that closes no algebraic loop. */
function lagOf(n: number): LinearBehaviour {
  return { kind: "linear", x0: zeros(1, n)[0], A: identity(n, -1), B: identity(n), C: identity(n) };
}

function sourceAt(leaf: Leaf, time: number): number[] {
  const alone = new Diagram();
  alone.add("source", leaf);
  const run = simulate(alone, { until: time || Number.EPSILON, every: time || Number.EPSILON });
  return run.signals.flatMap((name) => run.signal(name).at(time));
}
