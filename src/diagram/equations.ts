import { InputError, inField } from "../errors.js";
import { readDuration, readTime } from "../expression/read.js";
import { mapped } from "../lists.js";
import { type Rows, range, readFinite, readList } from "../numerics/matrix.js";
import { type Rational, ZERO } from "../time/rational.js";
import type {
  Behaviour,
  DiscreteBehaviour,
  FunctionBehaviour,
  Jump,
  LinearBehaviour,
  ParallelBehaviour,
} from "./block.js";
import { blendOp, callOp, requireFunction, type Site, sized, splitByFeedthrough } from "./calls.js";
import { addWeighted, type Form, formOver, single } from "./form.js";
import { linearOp, type Op, UNIT_SLOT } from "./program.js";
import { joinReactions, NO_REACTIONS, type Reactions, reactionsOf } from "./reactions.js";

/** Once at `offset` if there is no period. */
export interface Timing {
  readonly period?: Rational;
  readonly offset: Rational;
  readonly phase: Rational;
}

export interface Tick {
  readonly timing: Timing;
  readonly ops: readonly Op[];
  readonly readsBefore: boolean;
}

/** Any behaviour in one shape. Its forms hold slots, and `~channel` for each input. */
export interface Equations {
  readonly states: readonly number[];
  readonly outputs: readonly Form[];
  /** Nonlinear outputs, each written to a slot of its own. */
  readonly evaluations: readonly Op[];
  /** Each target is the state whose derivative it gives. */
  readonly derivatives: readonly Op[];
  readonly ticks: readonly Tick[];
  readonly reactions: Reactions;
  /** Set if the states are to follow the inputs this much later. */
  readonly delay?: Rational;
}

const NONE = { states: [], evaluations: [], derivatives: [], ticks: [], reactions: NO_REACTIONS };

/** Also checks the behaviour, since a user's block may declare anything. */
export function equationsOf(behaviour: Behaviour, site: Site): Equations {
  switch (behaviour?.kind) {
    case "linear":
      return linearEquations(behaviour, site);
    case "function":
      return functionEquations(behaviour, site);
    case "discrete":
      return discreteEquations(behaviour, site);
    case "channelwise": {
      if (site.inputs.length !== site.outputCount) {
        throw new InputError("a channelwise block needs as many output channels as input channels.");
      }
      const { block, inputs } = site;
      const { segment, isStair } = behaviour;
      const map = requireFunction("map", behaviour.map);
      const slots = allocateZeros(site);
      const evaluations = slots.map(
        (slot, i): Op => ({
          kind: "map",
          block,
          targets: [slot],
          form: single(inputs[i]),
          map,
          segment,
          isStair,
        }),
      );
      return { ...NONE, outputs: slots.map(single), evaluations };
    }
    case "parallel":
      return parallelEquations(behaviour, site);
    case "delay": {
      const states = site.allocate(sized("initial", [behaviour.initial], 1, site.outputCount)[0]);
      if (site.inputs.length !== states.length)
        throw new InputError("a delay needs as many output channels as input channels.");
      return {
        ...NONE,
        states,
        outputs: states.map(single),
        delay: inField("time", () => readDuration(behaviour.time)),
      };
    }
    default:
      throw new InputError(
        'its behaviour needs a kind: "linear", "channelwise", "function", "discrete", "delay" or "parallel".',
      );
  }
}

function allocateStates(site: Site, x0: readonly number[] = []): number[] {
  return site.allocate(inField("x0", () => readList(x0, readFinite)));
}

function allocateZeros(site: Site): number[] {
  return site.allocate(new Array<number>(site.outputCount).fill(0));
}

function readTiming(when: Jump["when"]): Timing {
  if ("at" in when) return { offset: inField("at", () => readTime(when.at)), phase: ZERO };
  return {
    period: inField("period", () => readDuration(when.period)),
    offset: inField("offset", () => readTime(when.offset ?? 0)),
    phase: inField("phase", () => readTime(when.phase ?? 0)),
  };
}

function linearEquations(behaviour: LinearBehaviour, site: Site): Equations {
  const { block, inputs, outputCount } = site;
  const states = allocateStates(site, behaviour.x0);
  const n = states.length;
  const m = inputs.length;
  const A = sized("A", behaviour.A, n, n);
  const B = sized("B", behaviour.B, n, m);
  const C = sized("C", behaviour.C, outputCount, n);
  const D = sized("D", behaviour.D, outputCount, m);

  const tickOf = (jump: Jump): Tick => {
    const A = sized("A", jump.A, n, n);
    const B = sized("B", jump.B, n, m);
    const add = sized("add", jump.add && [jump.add], 1, n).at(0);
    const ops: Op[] = [];
    for (let i = 0; i < n; i++) {
      const form = addWeighted(jump.A ? formOver(A[i], states) : formOver([1], [states[i]]), B[i], inputs);
      if (add?.[i]) form.set(UNIT_SLOT, add[i]);
      if (form.size !== 1 || form.get(states[i]) !== 1) ops.push(linearOp(block, states[i], form));
    }
    return { timing: readTiming(jump.when), ops, readsBefore: jump.side === "before" };
  };
  const row = (onStates: Rows, onInputs: Rows, i: number): Form =>
    addWeighted(formOver(onStates[i], states), onInputs[i], inputs);
  const gated = mapped(behaviour.gated ?? [], (term) =>
    inField("gated", () => {
      const matrices = {
        A: sized("A", term.A, n, n),
        B: sized("B", term.B, n, m),
        C: sized("C", term.C, outputCount, n),
        D: sized("D", term.D, outputCount, m),
      };
      if (states[term.gate] !== undefined && row(A, B, term.gate).size === 0)
        return { gate: states[term.gate], ...matrices };
      throw new InputError("a gate must be the index of a state that has no derivative.");
    }),
  );
  const gatedTerms = (onStates: "A" | "C", onInputs: "B" | "D", i: number): [number, Form][] =>
    mapped(gated, (term): [number, Form] => [term.gate, row(term[onStates], term[onInputs], i)]).filter(
      ([, form]) => form.size > 0,
    );
  const evaluations: Op[] = [];
  return {
    states,
    outputs: mapped(range(outputCount), (i) => {
      const terms = gatedTerms("C", "D", i);
      if (terms.length === 0) return row(C, D, i);
      const [slot] = site.allocate([0]);
      evaluations.push(blendOp(block, slot, [[UNIT_SLOT, row(C, D, i)], ...terms]));
      return single(slot);
    }),
    evaluations,
    derivatives: mapped(states, (state, i) => {
      const terms = gatedTerms("A", "B", i);
      return terms.length === 0
        ? linearOp(block, state, row(A, B, i))
        : blendOp(block, state, [[UNIT_SLOT, row(A, B, i)], ...terms]);
    }),
    reactions: reactionsOf(behaviour, site, states),
    ticks: inField("jumps", () => mapped(behaviour.jumps ?? [], (jump, k) => inField(k, () => tickOf(jump)))),
  };
}

function functionEquations(behaviour: FunctionBehaviour, site: Site): Equations {
  const { output, feedthrough, usesTime = true } = behaviour;
  const states = allocateStates(site, behaviour.x0);
  const derivatives =
    states.length > 0 || behaviour.derivative
      ? [callOp(site, requireFunction("derivative", behaviour.derivative), states, states)]
      : [];
  const reactions = reactionsOf(behaviour, site, states);
  if (typeof output === "object") {
    const outputs = sized("output", output, site.outputCount, states.length).map((row) =>
      formOver(row, states),
    );
    return { ...NONE, states, derivatives, outputs, reactions };
  }
  const slots = allocateZeros(site);
  const whole = { ...callOp(site, requireFunction("output", output), states, slots), usesTime };
  return {
    ...NONE,
    states,
    derivatives,
    reactions,
    outputs: slots.map(single),
    evaluations: splitByFeedthrough(whole, feedthrough),
  };
}

function discreteEquations(behaviour: DiscreteBehaviour, site: Site): Equations {
  const { initial, update } = behaviour;
  const states = allocateStates(site, behaviour.x0);
  const held = initial
    ? site.allocate(sized("initial", [initial], 1, site.outputCount)[0])
    : allocateZeros(site);
  const output = callOp(site, requireFunction("output", behaviour.output), states, held);
  const ops = splitByFeedthrough(output, behaviour.feedthrough);
  if (update) ops.push(callOp(site, requireFunction("update", update), states, states));
  const timing = inField("clock", () => readTiming(behaviour.clock ?? {}));
  const reactions = reactionsOf({ randomKey: behaviour.randomKey }, site, states);
  return {
    ...NONE,
    states,
    reactions,
    outputs: held.map(single),
    ticks: [{ timing, ops, readsBefore: false }],
  };
}

function parallelEquations({ parts }: ParallelBehaviour, site: Site): Equations {
  const n = site.outputCount;
  if (parts?.length !== n || site.inputs.length % n !== 0 || parts.some((part) => part?.kind === "delay")) {
    throw new InputError(
      "a parallel block needs a part, which is no delay, for each output channel, and equally wide inputs.",
    );
  }
  const all = parts.map((part, i) =>
    equationsOf(part, { ...site, inputs: site.inputs.filter((_, j) => j % n === i), outputCount: 1 }),
  );
  return {
    states: all.flatMap((own) => own.states),
    outputs: all.flatMap((own) => own.outputs),
    evaluations: all.flatMap((own) => own.evaluations),
    derivatives: all.flatMap((own) => own.derivatives),
    ticks: all.flatMap((own) => own.ticks),
    reactions: joinReactions(all.map((own) => own.reactions)),
  };
}
