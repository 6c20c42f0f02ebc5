import { Matrix } from "ml-matrix";
import { found, gather, positionsOf } from "../lists.js";
import { connectedGroups } from "../numerics/graph.js";
import { requireFewCoupled } from "../numerics/room.js";
import { keysOf } from "./draft.js";
import { type Form, renamed, scaled, substitute, sumOf } from "./form.js";
import { readingNewValues } from "./instant.js";
import { evaluationsFor, type Plan, withSources } from "./plan.js";
import { keysRead, type Op, type Program, UNIT_SLOT, withForms } from "./program.js";

/** States that interact only with each other, and linearly: z' = matrix z, where z is `slots`. */
export interface LinearGroup {
  /** The states, then the held slots that drive them. */
  readonly slots: readonly number[];
  readonly stateCount: number;
  /** The held slots on which the matrix depends. If there are any, `matrix` is only the first of many. */
  readonly gates: readonly number[];
  readonly matrix: Matrix;
  matrixAt(state: ArrayLike<number>): Matrix;
}

/** How a plan moves between instants. */
export interface Flow {
  readonly exact: readonly LinearGroup[];
  /** The states that need numerical integration. */
  readonly numerical: readonly number[];
  /** Writes the derivative of each numerical state to its `rateSlot`. */
  readonly derivatives: Program;
}

/** A state vector is twice as long as the plan's slots: the upper half is room for their changes. */
export function newStateVector(plan: Plan): Float64Array {
  const state = new Float64Array(2 * plan.initial.length);
  state.set(plan.initial);
  return state;
}

export function rateSlot(plan: Plan, slot: number): number {
  return slot + plan.initial.length;
}

export function statesOf({ slots, stateCount }: LinearGroup): number[] {
  return slots.slice(0, stateCount);
}

export function splitFlow(plan: Plan, allNumerical: boolean): Flow {
  const sources = new Map<number, Set<number>>();
  plan.moving.forEach((op, slot) => void sources.set(slot, withSources(plan, keysRead(op))));
  const exact: LinearGroup[] = [];
  const numerical: number[] = [];
  for (const states of connectedGroups([...plan.moving.keys()], (slot) => sources.get(slot) ?? [])) {
    const read = new Set<number>();
    for (const slot of states) for (const source of sources.get(slot) ?? []) read.add(source);
    const group = allNumerical ? undefined : linearGroup(plan, states, [...read]);
    if (group) exact.push(group);
    else numerical.push(...states);
  }

  if (numerical.length === 0) return { exact, numerical, derivatives: [] };
  const ops = [...new Set(numerical.flatMap((slot) => plan.moving.get(slot) ?? []))];
  const rates = ops.map((op) => ({
    ...withForms(op, (form) => renamed(form, (slot) => ~slot)),
    targets: op.targets.map((slot) => rateSlot(plan, slot)),
  }));
  return {
    exact,
    numerical,
    derivatives: readingNewValues(evaluationsFor(plan, ops.flatMap(keysRead)), rates),
  };
}

function linearGroup(
  plan: Plan,
  states: readonly number[],
  sources: readonly number[],
): LinearGroup | undefined {
  const derivatives = found(states, (slot) => plan.moving.get(slot));
  const ops = derivatives.concat(found(sources, (slot) => plan.varying.get(slot)));
  if (!ops.every((op) => op.kind === "linear" || (op.kind === "call" && op.isBlend))) return undefined;
  const slots = [...new Set(states.concat(sources.filter((slot) => !plan.varying.has(slot))))];
  requireFewCoupled(slots.length, plan.owners[states[0]]);
  const gates = [...new Set(gather(ops, (op) => (op.kind === "call" ? keysOf(op.x) : undefined)))].filter(
    (slot) => slot !== UNIT_SLOT,
  );
  const columns = positionsOf(slots);

  const matrixAt = (state: ArrayLike<number>): Matrix => {
    const gateValue = (gate: number): number => (gate === UNIT_SLOT ? 1 : state[gate]);
    const formOf = (op: Op): Form => {
      if (op.kind !== "call" && gates.length === 0) return op.form;
      const terms =
        op.kind === "call"
          ? sumOf(op.u.flatMap((form, i) => scaled(form ?? new Map(), gateValue(keysOf([op.x[i]])[0]))))
          : op.form;
      return substitute(terms, (slot) => {
        const inner = plan.varying.get(slot);
        return inner && formOf(inner);
      });
    };
    const matrix = new Matrix(slots.length, slots.length);
    for (let i = 0; i < derivatives.length; i++)
      formOf(derivatives[i]).forEach(
        (weight, slot) => void matrix.set(i, columns.get(slot) ?? Number.NaN, weight),
      );
    return matrix;
  };
  return { slots, stateCount: states.length, gates, matrix: matrixAt(plan.initial), matrixAt };
}
