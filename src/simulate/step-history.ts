import type { StepListener } from "./solver.js";
import { Table } from "./table.js";

const HEADER = 2;

/**
 * The solver's own polynomial over each step, kept as its values at Chebyshev points. A row holds
 * the step's start and length, then those values for each recorded state.
 */
export class StepHistory {
  readonly table: Table;
  private readonly kept: readonly { readonly slot: number; readonly component: number }[];
  /** Fractions of a step, from 0 to 1. */
  private readonly nodes: Float64Array;
  private readonly weights: Float64Array;

  constructor(slots: readonly number[], recorded: ReadonlySet<number>, degree: number) {
    this.kept = slots.flatMap((slot, component) => (recorded.has(slot) ? { slot, component } : []));
    this.nodes = Float64Array.from(
      { length: degree + 1 },
      (_, j) => (1 - Math.cos((Math.PI * j) / degree)) / 2,
    );
    this.weights = new Float64Array(degree + 1);
    this.table = new Table(HEADER + this.kept.length * this.nodes.length, 64);
  }

  /** `from` and `to` count from `origin`. */
  append(origin: number, ...[from, to, valueAt]: Parameters<StepListener>): void {
    if (this.kept.length === 0) return;
    let at = this.table.reserve();
    const { data } = this.table;
    data[at++] = origin + from;
    data[at++] = to - from;
    for (const { component } of this.kept) {
      for (const node of this.nodes) data[at++] = valueAt(component, from + node * (to - from));
    }
    this.table.rows++;
  }

  /** Sets the recorded states to their values at `time`, by barycentric interpolation. */
  read(time: number, state: Float64Array): void {
    const { nodes, weights, table } = this;
    const { data } = table;
    const base = Math.max(table.find(time), 0) * table.stride;
    const fraction = Math.min((time - data[base]) / data[base + 1], 1);
    let total = 0;
    for (let j = 0; j < nodes.length; j++) {
      if (Math.abs(fraction - nodes[j]) < Number.EPSILON ** 2) {
        weights.fill(0)[j] = 1;
        total = 1;
        break;
      }
      const sign = j % 2 === 0 ? 1 : -1;
      weights[j] = (j === 0 || j === nodes.length - 1 ? sign / 2 : sign) / (fraction - nodes[j]);
      total += weights[j];
    }
    let at = base + HEADER;
    for (const { slot } of this.kept) {
      let sum = 0;
      for (let j = 0; j < nodes.length; j++) sum += (weights[j] / total) * data[at++];
      state[slot] = sum;
    }
  }
}
