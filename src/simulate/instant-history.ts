import { jumpOps, type Plan } from "../diagram/plan.js";
import { TIME_SLOT, targetsOf } from "../diagram/program.js";
import { positionsOf } from "../lists.js";
import { Table } from "./table.js";

/**
 * The recorded slots just after every instant, from which any value in between follows. A row holds
 * the time, those slots, and the value just before of each one that both moves and jumps.
 */
export class InstantHistory {
  readonly table: Table;
  private readonly columns: ReadonlyMap<number, number>;
  private readonly beforeColumns: ReadonlyMap<number, number>;
  readonly slots: Int32Array;
  readonly jumping: Int32Array;

  constructor(
    private readonly plan: Plan,
    recorded: ReadonlySet<number>,
    /** The state vector just before time 0. */
    private readonly initial: Float64Array,
    rowsFor: (stride: number) => number,
  ) {
    const written = new Set(targetsOf(jumpOps(plan)));
    const slots = [...recorded];
    const jumping = slots.filter((slot) => plan.moving.has(slot) && written.has(slot));
    this.slots = new Int32Array(slots);
    this.jumping = new Int32Array(jumping);
    this.columns = positionsOf(slots, 1);
    this.beforeColumns = positionsOf(jumping, 1 + slots.length);
    const stride = 1 + slots.length + jumping.length;
    this.table = new Table(stride, rowsFor(stride));
  }

  columnOf(slot: number): number {
    return this.columns.get(slot) ?? Number.NaN;
  }

  /** Starts a row with the state before its instant. */
  open(state: Float64Array): void {
    const { table, jumping } = this;
    const base = table.reserve();
    const first = base + 1 + this.slots.length;
    table.data[base] = state[TIME_SLOT];
    for (let i = 0; i < jumping.length; i++) table.data[first + i] = state[jumping[i]];
  }

  /** Completes it with the state after. */
  close(state: Float64Array): void {
    const { table, slots } = this;
    const { data } = table;
    const first = table.rows++ * table.stride + 1;
    for (let i = 0; i < slots.length; i++) data[first + i] = state[slots[i]];
  }

  after(row: number, slot: number): number {
    return this.table.data[row * this.table.stride + this.columnOf(slot)];
  }

  /** A slot's value just before the instant of `row`. */
  before(row: number, slot: number): number {
    const { data, stride } = this.table;
    if (row === 0) return this.initial[slot];
    if (!this.plan.moving.has(slot)) return data[(row - 1) * stride + this.columnOf(slot)];
    return data[row * stride + (this.beforeColumns.get(slot) ?? this.columnOf(slot))];
  }
}
