import type { Matrix } from "ml-matrix";
import type { Form } from "../diagram/form.js";
import { range } from "../numerics/matrix.js";
import type { Backend, RowKernel } from "./backend.js";
import type { GroupFlow } from "./exact-flow.js";
import type { Grid } from "./grid.js";
import type { SignalReader } from "./reader.js";

/** A longer stretch restarts from the history this often, which bounds both the table and its rounding. */
const ROWS = 64;

/**
 * Writes one signal on the recording grid. Where it is linear in exactly propagated states z, the
 * points of a stretch are the precomputed rows c exp(A j every), j = 0, 1, ..., times one z.
 */
export class GridWriter {
  private readonly kernels: readonly RowKernel[] | undefined;
  private readonly values: number[] = [];

  constructor(
    private readonly reader: SignalReader,
    private readonly grid: Grid,
    stepOf: (group: GroupFlow) => Matrix,
    backend: Backend,
    /** Room for one row of the history, which writers share. */
    private readonly shifted: Float64Array,
  ) {
    const { forms, slots, isIntegrated, evaluations } = reader.sources;
    if (isIntegrated || evaluations.length > 0) return;
    this.kernels = forms.map((form) => {
      const rows = outputRows(form, reader, stepOf);
      const used = range(slots.length).filter((i) => rows.some((row) => row[i] !== 0));
      const columns = used.map((i) => reader.engine.history.columnOf(slots[i]));
      return backend.rowKernel(columns, Float64Array.from(rows.flatMap((row) => used.map((i) => row[i]))));
    });
  }

  get width(): number {
    return this.reader.width;
  }

  /** Writes the points `from` up to `to` into `channels`, each from its beginning. */
  write(from: number, to: number, channels: readonly Float64Array[]): void {
    const { grid } = this;
    const { table } = this.reader.engine.history;
    let row = table.find(grid.timeOf(from));
    let first = grid.countBefore(table.timeOf(row));
    for (let index = from; index < to; row++) {
      const next = row + 1 < table.rows ? grid.countBefore(table.timeOf(row + 1)) : to;
      for (const stop = Math.min(next, to); index < stop; ) {
        const firstRow = (index - first) % ROWS;
        const count = Math.min(stop - index, ROWS - firstRow, Math.max(grid.regularCount - index, 1));
        if (
          index >= grid.regularCount ||
          !this.writeByRows(row, index, firstRow, count, channels, index - from)
        ) {
          this.writeOneByOne(row, index, count, channels, index - from);
        }
        index += count;
      }
      first = next;
    }
  }

  private writeByRows(
    row: number,
    index: number,
    firstRow: number,
    count: number,
    channels: readonly Float64Array[],
    at: number,
  ): boolean {
    const { kernels, reader } = this;
    if (!kernels) return false;
    const { table } = reader.engine.history;
    const start = this.grid.clock.timeOf(index - firstRow);
    const isShifted = reader.groups.length > 0 && start !== table.timeOf(row);
    if (isShifted) this.shift(row, start);
    const source = isShifted ? this.shifted : table.data;
    const base = isShifted ? 0 : row * table.stride;
    for (let c = 0; c < kernels.length; c++) {
      if (!kernels[c](source, base, firstRow, count, channels[c], at)) return false;
    }
    return true;
  }

  private shift(row: number, time: number): void {
    const { reader } = this;
    reader.load(row, time);
    for (const slot of reader.sources.slots)
      this.shifted[reader.engine.history.columnOf(slot)] = reader.scratch[slot];
  }

  private writeOneByOne(
    row: number,
    index: number,
    count: number,
    channels: readonly Float64Array[],
    at: number,
  ): void {
    for (let point = 0; point < count; point++) {
      const values = this.reader.read(row, this.grid.timeOf(index + point), this.values);
      for (let c = 0; c < channels.length; c++) channels[c][at + point] = values[c];
    }
  }
}

/** Each row has a weight per slot of the reader. */
function outputRows(form: Form, reader: SignalReader, stepOf: (group: GroupFlow) => Matrix): number[][] {
  const { slots } = reader.sources;
  const position = new Map(slots.map((slot, i) => [slot, i]));
  const steps = reader.groups.map((flow) => ({
    matrix: stepOf(flow),
    stateCount: flow.group.stateCount,
    at: flow.group.slots.map((slot) => position.get(slot) ?? 0),
  }));
  const rows = [slots.map((slot) => form.get(slot) ?? 0)];
  while (rows.length < ROWS) {
    const last = rows[rows.length - 1];
    const next = [...last];
    for (const { matrix, stateCount, at } of steps) {
      for (let j = 0; j < at.length; j++) {
        let sum = j < stateCount ? 0 : next[at[j]];
        for (let i = 0; i < stateCount; i++) sum += last[at[i]] * matrix.get(i, j);
        next[at[j]] = sum;
      }
    }
    rows.push(next);
  }
  return rows;
}
