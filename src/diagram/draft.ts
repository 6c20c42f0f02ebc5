import { gather, mapped } from "../lists.js";
import { reachable } from "../numerics/graph.js";
import type { Entry } from "./agenda.js";
import type { Form } from "./form.js";
import { keysRead, type Op } from "./program.js";
import type { Reactions } from "./reactions.js";
import type { Transport } from "./transport.js";

/** A plan in the making, which the passes for delays, switches and rates add to. */
export class Draft {
  /** In running order, and by each of their targets. */
  readonly evaluations: Op[] = [];
  readonly writers = new Map<number, Op>();
  readonly reactions: Reactions[] = [];
  readonly transports: Transport[] = [];

  constructor(
    readonly initial: number[],
    readonly owners: string[],
    readonly moving: Map<number, Op>,
    readonly entries: Entry[],
  ) {}

  allocate(block: string, values: readonly number[]): number[] {
    return mapped(values, (value) => {
      this.owners.push(block);
      return this.initial.push(value) - 1;
    });
  }

  /** An op that reads no other evaluation may go first. */
  addEvaluation(op: Op, place: "first" | "last" = "last"): void {
    if (place === "first") this.evaluations.unshift(op);
    else this.evaluations.push(op);
    for (const slot of op.targets) this.writers.set(slot, op);
  }

  /** `slots`, and all that they follow between instants. */
  upstreamOf(slots: Iterable<number>): Set<number> {
    return reachable(slots, (slot) => {
      const op = this.moving.get(slot) ?? this.writers.get(slot);
      return op ? keysRead(op) : [];
    });
  }

  /** Whether any of `slots` can change between instants. */
  anyVaries(slots: Iterable<number>): boolean {
    return [...this.upstreamOf(slots)].some(
      (slot) => this.moving.has(slot) || readsTime(this.writers.get(slot)),
    );
  }
}

export function readsTime(op: Op | undefined): boolean {
  return op?.kind === "call" && op.usesTime;
}

export function keysOf(forms: readonly Form[]): number[] {
  return gather(forms, (form) => [...form.keys()]);
}
