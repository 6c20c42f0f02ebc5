import { statesOf } from "../diagram/flow.js";
import type { Form } from "../diagram/form.js";
import { positionsOf } from "../lists.js";
import { range } from "../numerics/matrix.js";
import type { Backend, RowKernel, Stretches } from "./backend.js";
import type { GroupFlow } from "./exact-flow.js";
import type { Grid } from "./grid.js";
import type { SignalReader } from "./reader.js";
import type { Table } from "./table.js";

/** A longer stretch restarts from the history this often, which bounds both the table and its rounding. */
const ROWS = 64;

/**
 * Writes one signal on the recording grid. Where it is linear in exactly propagated states z, the
 * points of a stretch are the precomputed rows c exp(A j every), j = 0, 1, ..., times one z.
 */
export class GridWriter {
  private readonly kernels: readonly RowKernel[] | undefined;
  private readonly table: Table;
  private readonly stretches: Stretches;
  private readonly values: number[] = [];

  constructor(
    private readonly reader: SignalReader,
    private readonly grid: Grid,
    backend: Backend,
    /** Room for one row of the history, which writers share. */
    private readonly shifted: Float64Array,
  ) {
    const { history } = reader.engine;
    const { forms, isIntegrated, evaluations } = reader.sources;
    this.table = history.table;
    this.stretches = { source: shifted, base: 0, repeats: 0, firstRow: 0, count: 0, at: 0 };
    const kernelOf = (form: Form): RowKernel => {
      const groups = reader.groups.filter(({ group }) => statesOf(group).some((slot) => form.has(slot)));
      const slots = [...new Set([...groups.flatMap(({ group }) => group.slots), ...form.keys()])];
      const rows = outputRows(form, groups, slots, grid.clock.periodSeconds);
      const used = range(slots.length).filter((i) => rows.some((row) => row[i] !== 0));
      const weights = Float64Array.from(rows.flatMap((row) => used.map((i) => row[i])));
      return backend.rowKernel({
        stride: history.table.stride,
        columns: used.map((i) => history.columnOf(slots[i])),
        weights,
        safeSize:
          Number.MAX_VALUE / weights.reduce((most, weight) => Math.max(most, 2 * Math.abs(weight)), 1),
      });
    };
    this.kernels = isIntegrated || reader.isGated || evaluations.length > 0 ? undefined : forms.map(kernelOf);
  }

  /** Writes the points `from` up to `to` into `channels`, which are blank, each from its beginning. */
  write(from: number, to: number, channels: readonly Float64Array[]): void {
    const { grid, table, stretches } = this;
    const start = this.writeBySteps(from, to, channels);
    let row = table.find(grid.timeOf(start));
    for (let index = start; index < to; ) {
      const time = grid.timeOf(index);
      while (row + 1 < table.rows && table.timeOf(row + 1) <= time) row++;
      const next = row + 1 < table.rows ? grid.countBefore(table.timeOf(row + 1)) : to;
      const firstRow = (index - grid.countBefore(table.timeOf(row))) % ROWS;
      const count = Math.min(Math.min(next, to, grid.regularCount) - index, ROWS - firstRow);
      const repeats = count > 0 ? this.countAlike(row, index, count, Math.min(to, grid.regularCount)) : 1;
      stretches.firstRow = firstRow;
      stretches.count = count;
      stretches.repeats = repeats;
      stretches.at = index - from;

      // A count of zero is the end of the run, where that is no multiple of the spacing.
      const points = Math.max(count, 1);
      if (count === 0 || !this.writeByRows(row, grid.timeOf(index - firstRow), channels)) {
        for (let point = 0; point < repeats * points; point++) {
          this.reader.read(row + Math.floor(point / points), grid.timeOf(index + point), this.values);
          for (let c = 0; c < channels.length; c++) channels[c][index - from + point] = this.values[c];
        }
      }
      index += repeats * points;
      row += repeats - 1;
    }
  }

  /** Writes a sum of integrated states straight from the solver's steps. Gives the first point that is left. */
  private writeBySteps(from: number, to: number, channels: readonly Float64Array[]): number {
    const { sources, engine } = this.reader;
    const steps = engine.numerical?.history;
    if (!steps || sources.evaluations.length > 0 || !sources.slots.every((slot) => steps.has(slot)))
      return from;
    const end = Math.min(to, this.grid.regularCount, this.grid.countBefore(steps.latestStart));
    if (end <= from) return from;
    for (const [c, form] of sources.forms.entries()) {
      for (const [slot, weight] of form)
        if (!steps.addOnGrid(slot, weight, this.grid.clock, from, end, channels[c])) return from;
    }
    return end;
  }

  /** How many stretches from `row` on start on a grid point and hold just `count` of them; at least 1. */
  private countAlike(row: number, index: number, count: number, end: number): number {
    const { clock } = this.grid;
    const { data, stride, rows } = this.table;
    const most = Math.min(rows - row - 1, Math.floor((end - index) / count));
    let edge = 0;
    while (edge <= most && data[(row + edge) * stride] === clock.timeOf(index + edge * count)) edge++;
    return Math.max(edge - 1, 1);
  }

  /** `start` is the time of output row 0. */
  private writeByRows(row: number, start: number, channels: readonly Float64Array[]): boolean {
    const { kernels, reader, table, stretches, shifted } = this;
    if (!kernels) return false;
    const isShifted = reader.groups.length > 0 && start !== table.timeOf(row);
    if (isShifted) {
      reader.load(row, start);
      for (const slot of reader.sources.slots)
        shifted[reader.engine.history.columnOf(slot)] = reader.scratch[slot];
    }
    stretches.source = isShifted ? shifted : table.data;
    stretches.base = isShifted ? 0 : row * table.stride;
    for (let c = 0; c < kernels.length; c++) if (!kernels[c](stretches, channels[c])) return false;
    return true;
  }
}

/** Each row has a weight for each of `slots`. */
function outputRows(
  form: Form,
  groups: readonly GroupFlow[],
  slots: readonly number[],
  spacing: number,
): number[][] {
  const position = positionsOf(slots);
  const steps = groups.map((flow) => ({
    matrix: flow.over(spacing).matrix.to2DArray(),
    stateCount: flow.group.stateCount,
    at: flow.group.slots.map((slot) => position.get(slot) ?? 0),
  }));
  const rows = [slots.map((slot) => form.get(slot) ?? 0)];
  while (rows.length < ROWS) {
    const last = rows[rows.length - 1];
    const next = [...last];
    for (const { matrix, stateCount, at } of steps) {
      const sums = at.map((position, j) => (j < stateCount ? 0 : next[position]));
      for (let i = 0; i < stateCount; i++) {
        const weight = last[at[i]];
        const row = matrix[i];
        for (let j = 0; j < sums.length; j++) sums[j] += weight * row[j];
      }
      for (let j = 0; j < sums.length; j++) next[at[j]] = sums[j];
    }
    rows.push(next);
  }
  return rows;
}
