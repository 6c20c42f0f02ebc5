import { describeValue, InputError, inField } from "../errors.js";
import { readDuration, readTime } from "../expression/read.js";
import { type Rows, range, readFinite, readList, readRows, requireSize } from "../numerics/matrix.js";
import type { Rational } from "../time/rational.js";
import type {
  Behaviour,
  BlockFunction,
  DiscreteBehaviour,
  Feedthrough,
  FunctionBehaviour,
  Jump,
  LinearBehaviour,
} from "./block.js";
import { type Form, single, sumOf, weighted } from "./form.js";
import { type CallOp, linearOp, type Op, UNIT_SLOT } from "./program.js";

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
  /** Set if the states are to follow the inputs this much later. */
  readonly delay?: Rational;
}

/** A block's place in the diagram. */
export interface Site {
  readonly block: string;
  /** A key for each input channel. */
  readonly inputs: readonly number[];
  readonly outputCount: number;
  /** Reserves consecutive slots that start at `initial`. */
  allocate(initial: readonly number[]): number[];
}

const NONE = { states: [], evaluations: [], derivatives: [], ticks: [] };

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
      const map = requireFunction("map", behaviour.map);
      const slots = allocateZeros(site);
      const evaluations = slots.map(
        (slot, i): Op => ({ kind: "map", block, targets: [slot], form: single(inputs[i]), map }),
      );
      return { ...NONE, outputs: slots.map(single), evaluations };
    }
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
        'its behaviour needs a kind: "linear", "channelwise", "function", "discrete" or "delay".',
      );
  }
}

function requireFunction<F>(name: string, value: F | undefined): F {
  if (typeof value === "function") return value;
  throw new InputError(`expected a function, but got ${describeValue(value)}.`, { field: [name] });
}

function allocateStates(site: Site, x0: readonly number[] = []): number[] {
  return site.allocate(inField("x0", () => readList(x0, readFinite)));
}

function allocateZeros(site: Site): number[] {
  return site.allocate(new Array<number>(site.outputCount).fill(0));
}

function sized(name: string, rows: Rows | undefined, height: number, width: number): Rows {
  if (rows === undefined) return [];
  return inField(name, () => {
    requireSize(rows, height, width, "from the block's states and ports");
    return readRows(rows);
  });
}

function readTiming(when: Jump["when"]): Timing {
  if ("at" in when) return { offset: inField("at", () => readTime(when.at)), phase: readTime(0) };
  return {
    period: inField("period", () => readDuration(when.period)),
    offset: inField("offset", () => readTime(when.offset ?? 0)),
    phase: inField("phase", () => readTime(when.phase ?? 0)),
  };
}

function linearEquations(behaviour: LinearBehaviour, site: Site): Equations {
  const { block, inputs, outputCount } = site;
  const states = allocateStates(site, behaviour.x0);
  const [n, m] = [states.length, inputs.length];
  const A = sized("A", behaviour.A, n, n);
  const B = sized("B", behaviour.B, n, m);
  const C = sized("C", behaviour.C, outputCount, n);
  const D = sized("D", behaviour.D, outputCount, m);

  const tickOf = (jump: Jump): Tick => {
    const A = sized("A", jump.A, n, n);
    const B = sized("B", jump.B, n, m);
    const [add = []] = sized("add", jump.add && [jump.add], 1, n);
    const ops = states.flatMap((state, i) => {
      const kept = jump.A ? weighted(A[i], states) : single(state);
      const form = sumOf([...kept, ...weighted(B[i], inputs), [UNIT_SLOT, add[i] ?? 0]]);
      return form.size === 1 && form.get(state) === 1 ? [] : [linearOp(block, state, form)];
    });
    return { timing: readTiming(jump.when), ops, readsBefore: jump.side === "before" };
  };
  const row = (onStates: Rows, onInputs: Rows, i: number): Form =>
    sumOf([...weighted(onStates[i], states), ...weighted(onInputs[i], inputs)]);
  return {
    states,
    outputs: range(outputCount).map((i) => row(C, D, i)),
    evaluations: [],
    derivatives: states.map((state, i) => linearOp(block, state, row(A, B, i))),
    ticks: inField("jumps", () => (behaviour.jumps ?? []).map((jump, k) => inField(k, () => tickOf(jump)))),
  };
}

/** A call that reads every input and writes its whole result to `targets`. */
function callOp(
  site: Site,
  call: BlockFunction,
  states: readonly number[],
  targets: readonly number[],
): CallOp {
  const [x, u] = [states.map(single), site.inputs.map(single)];
  const resultSize = targets.length;
  return {
    kind: "call",
    block: site.block,
    call,
    usesTime: true,
    x,
    u,
    targets,
    resultSize,
    picks: range(resultSize),
  };
}

/** Splits an output call by the inputs that each channel uses, so that an apparent loop is none. */
function splitByFeedthrough(whole: CallOp, feedthrough: Feedthrough = true): CallOp[] {
  const rows =
    typeof feedthrough === "boolean" ? whole.picks.map(() => whole.u.map(() => feedthrough)) : feedthrough;
  const sizes = rows.map((row) => row.map(Number));
  sized("feedthrough", sizes, whole.resultSize, whole.u.length);
  const groups = new Map<string, number[]>();
  for (const [i, row] of sizes.entries()) groups.set(String(row), [...(groups.get(String(row)) ?? []), i]);
  return [...groups.values()].map((picks) => ({
    ...whole,
    picks,
    targets: picks.map((i) => whole.targets[i]),
    u: whole.u.map((form, j) => (rows[picks[0]][j] ? form : undefined)),
  }));
}

function functionEquations(behaviour: FunctionBehaviour, site: Site): Equations {
  const { output, feedthrough, usesTime = true } = behaviour;
  const states = allocateStates(site, behaviour.x0);
  const derivatives =
    states.length > 0 || behaviour.derivative
      ? [callOp(site, requireFunction("derivative", behaviour.derivative), states, states)]
      : [];
  if (typeof output === "object") {
    const outputs = sized("output", output, site.outputCount, states.length).map((row) =>
      sumOf(weighted(row, states)),
    );
    return { ...NONE, states, derivatives, outputs };
  }
  const slots = allocateZeros(site);
  const whole = { ...callOp(site, requireFunction("output", output), states, slots), usesTime };
  return {
    ...NONE,
    states,
    derivatives,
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
  return { ...NONE, states, outputs: held.map(single), ticks: [{ timing, ops, readsBefore: false }] };
}
