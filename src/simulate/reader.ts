import { keysOf } from "../diagram/draft.js";
import { type Flow, statesOf } from "../diagram/flow.js";
import type { Form } from "../diagram/form.js";
import { readingNewValues } from "../diagram/instant.js";
import { evaluationsFor, type Plan, withSources } from "../diagram/plan.js";
import { type Program, TIME_SLOT } from "../diagram/program.js";
import { found, gather, mapped } from "../lists.js";
import type { Complex } from "../numerics/eigenvalues.js";
import type { Backend } from "./backend.js";
import { CheckedKernel } from "./checked-kernel.js";
import type { Engine } from "./engine.js";
import type { GroupFlow } from "./exact-flow.js";
import { overflowError } from "./failure.js";

/** What a signal is computed from between instants. */
export interface SignalSources {
  /** The block that puts it out. */
  readonly block: string;
  readonly forms: readonly Form[];
  /** The slots whose history it needs. */
  readonly slots: readonly number[];
  /** Indices into the exact groups. */
  readonly groups: readonly number[];
  readonly isIntegrated: boolean;
  readonly evaluations: Program;
}

export function sourceFinder(plan: Plan, flow: Flow): (name: string) => SignalSources {
  const groupOf = new Map<number, number>();
  for (let index = 0; index < flow.exact.length; index++)
    for (const slot of statesOf(flow.exact[index])) groupOf.set(slot, index);
  const numerical = new Set(flow.numerical);
  return (name) => {
    const { block, forms } = plan.signal(name);
    const read = keysOf(forms);
    const stored = [...withSources(plan, read)].filter((slot) => !plan.varying.has(slot));
    const groups = [...new Set(found(stored, (slot) => groupOf.get(slot)))];
    return {
      block,
      forms,
      slots: [...new Set(gather(groups, (index) => flow.exact[index].slots).concat(stored))],
      groups,
      isIntegrated: stored.some((slot) => numerical.has(slot)),
      evaluations: readingNewValues(evaluationsFor(plan, read)),
    };
  };
}

/** Computes one signal at any time from the engine's history. */
export class SignalReader {
  readonly groups: readonly GroupFlow[];
  /** Where each of its slots stands in a row of the history. */
  readonly columns: readonly number[];
  /** Whether its equations change from stretch to stretch. */
  readonly isGated: boolean;
  private readonly evaluations: CheckedKernel | undefined;
  private readonly terms: readonly { readonly slots: number[]; readonly weights: number[] }[];

  constructor(
    readonly sources: SignalSources,
    readonly engine: Engine,
    /** A state vector to work in, which readers share. */
    readonly scratch: Float64Array,
    backend: Backend,
  ) {
    this.groups = mapped(sources.groups, (index) => engine.exact.groups[index]);
    this.isGated = this.groups.some(({ group }) => group.gates.length > 0);
    this.columns = mapped(sources.slots, (slot) => engine.history.columnOf(slot));
    this.evaluations =
      sources.evaluations.length > 0 ? new CheckedKernel(sources.evaluations, backend) : undefined;
    this.terms = mapped(sources.forms, (form) => ({ slots: [...form.keys()], weights: [...form.values()] }));
  }

  get width(): number {
    return this.terms.length;
  }

  /** The modes of its exact flows in the stretch that starts at `row`. */
  modesAt(row: number): Complex[] {
    this.load(row, this.engine.history.table.timeOf(row));
    return gather(this.groups, (group) => group.variantAt(this.scratch).modes);
  }

  /** Puts into `scratch` the slots at `time`, which lies in the stretch that starts at `row`. */
  load(row: number, time: number): void {
    const { scratch, columns } = this;
    const { slots, isIntegrated, block } = this.sources;
    const { data, stride } = this.engine.history.table;
    for (let i = 0; i < slots.length; i++) scratch[slots[i]] = data[row * stride + columns[i]];
    const elapsed = time - data[row * stride];
    if (elapsed === 0) return;
    for (const group of this.groups) if (!group.advance(scratch, elapsed)) throw overflowError(time, block);
    if (isIntegrated) this.engine.numerical?.history.read(time, scratch);
  }

  read(row: number, time: number, values: number[] = []): number[] {
    this.load(row, time);
    return this.evaluate(time, values);
  }

  /** The value just before the instant of `row`. */
  readBefore(row: number): number[] {
    const { history } = this.engine;
    for (const slot of this.sources.slots) this.scratch[slot] = history.before(row, slot);
    return this.evaluate(history.table.timeOf(row), []);
  }

  private evaluate(time: number, values: number[]): number[] {
    const { scratch, terms } = this;
    scratch[TIME_SLOT] = time;
    this.evaluations?.run(scratch);
    for (let channel = 0; channel < terms.length; channel++) {
      const { slots, weights } = terms[channel];
      let sum = 0;
      for (let i = 0; i < slots.length; i++) sum += weights[i] * scratch[slots[i]];
      if (!Number.isFinite(sum)) throw overflowError(time, this.sources.block);
      values[channel] = sum;
    }
    return values;
  }
}
