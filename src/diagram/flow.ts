import { Matrix } from "ml-matrix";
import { connectedGroups } from "../numerics/graph.js";
import { renamed } from "./form.js";
import { readingNewValues } from "./instant.js";
import { evaluationsFor, type Plan, withSources } from "./plan.js";
import { keysRead, type Program, withForms } from "./program.js";

/** States that interact only with each other, and linearly: z' = matrix z, where z is `slots`. */
export interface LinearGroup {
  /** The states, then the held slots that drive them. */
  readonly slots: readonly number[];
  readonly stateCount: number;
  readonly matrix: Matrix;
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
  const sources = new Map([...plan.moving].map(([slot, op]) => [slot, withSources(plan, keysRead(op))]));
  const exact: LinearGroup[] = [];
  const numerical: number[] = [];
  for (const states of connectedGroups([...plan.moving.keys()], (slot) => sources.get(slot) ?? [])) {
    const group = allNumerical ? undefined : linearGroup(plan, states);
    if (group) exact.push(group);
    else numerical.push(...states);
  }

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

function linearGroup(plan: Plan, states: readonly number[]): LinearGroup | undefined {
  const forms = states.flatMap((slot) => {
    const op = plan.moving.get(slot);
    return op?.kind === "linear" ? [op.form] : [];
  });
  const slots = [...new Set([...states, ...forms.flatMap((form) => [...form.keys()])])];
  if (forms.length < states.length || slots.some((slot) => plan.varying.has(slot))) return undefined;
  const matrix = Matrix.zeros(slots.length, slots.length);
  for (const [i, form] of forms.entries()) {
    for (const [j, slot] of slots.entries()) matrix.set(i, j, form.get(slot) ?? 0);
  }
  return { slots, stateCount: states.length, matrix };
}
