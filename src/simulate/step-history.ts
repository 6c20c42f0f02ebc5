import type { Clock } from "../time/clock.js";
import { polynomialAt, type Solver } from "./solvers/solver.js";
import { Table } from "./table.js";

const HEADER = 2;

/** The solver's own polynomial over each step. A row holds the step's start and length, then each recorded state's. */
export class StepHistory {
  readonly table: Table;
  private readonly slots: Int32Array;
  private readonly components: Int32Array;
  /** The row that was read last; reading mostly moves forward a little. */
  private row = 0;

  constructor(
    slots: readonly number[],
    recorded: ReadonlySet<number>,
    private readonly solver: Solver,
  ) {
    this.slots = Int32Array.from(slots.filter((slot) => recorded.has(slot)));
    this.components = Int32Array.from(
      slots.flatMap((slot, component) => (recorded.has(slot) ? component : [])),
    );
    this.table = new Table(HEADER + this.slots.length * (solver.degree + 1), 64);
  }

  /** Keeps the solver's latest step. */
  append(start: number, length: number): void {
    const { components, table } = this;
    const { polynomial, degree } = this.solver;
    if (components.length === 0) return;
    let at = table.reserve();
    const { data } = table;
    data[at++] = start;
    data[at++] = length;
    for (let i = 0; i < components.length; i++) {
      for (let from = components[i] * (degree + 1), end = from + degree; from <= end; from++)
        data[at++] = polynomial[from];
    }
    table.rows++;
  }

  /** The time from which the latest step holds. */
  get latestStart(): number {
    const { table } = this;
    return table.rows > 0 ? table.timeOf(table.rows - 1) : Number.NEGATIVE_INFINITY;
  }

  has(slot: number): boolean {
    return this.slots.includes(slot);
  }

  /**
   * Adds `weight` times a state to `out`, at the ticks `from` up to `to`, which all come before `latestStart`.
   * Gives whether all sums are finite.
   */
  addOnGrid(
    slot: number,
    weight: number,
    clock: Clock,
    from: number,
    to: number,
    out: Float64Array,
  ): boolean {
    const { data, stride } = this.table;
    const { degree } = this.solver;
    const first = HEADER + this.slots.indexOf(slot) * (degree + 1);
    let base = Math.max(this.table.find(clock.timeOf(from)), 0) * stride;
    let allFinite = true;
    for (let index = from; index < to; index++) {
      const time = clock.timeOf(index);
      while (data[base + stride] <= time) base += stride;
      const share = (time - data[base]) / data[base + 1];
      const sum = out[index - from] + weight * polynomialAt(data, base + first, degree, Math.min(share, 1));
      out[index - from] = sum;
      if (0 * sum !== 0) allFinite = false;
    }
    return allFinite;
  }

  /** Sets the recorded states to their values at `time`. */
  read(time: number, state: Float64Array): void {
    const { table, slots } = this;
    const { degree } = this.solver;
    this.row = Math.max(table.findNear(time, this.row), 0);
    const base = this.row * table.stride;
    const share = Math.min((time - table.data[base]) / table.data[base + 1], 1);
    for (let i = 0; i < slots.length; i++)
      state[slots[i]] = polynomialAt(table.data, base + HEADER + i * (degree + 1), degree, share);
  }
}
