import { Matrix } from "ml-matrix";
import { counted, describeValue, InputError, placedIfInput } from "../errors.js";
import { requireRoom } from "./room.js";

/** A matrix as an array of rows. */
export type Rows = readonly (readonly number[])[];

/** An array of rows, or an `ml-matrix` object. */
export type MatrixInput = Rows | { to2DArray(): number[][] };

/** Matrices of a block are dense, so a signal wider than this would exhaust memory. */
export const WIDEST_SIGNAL = 4096;

export type NumberReader = (value: unknown) => number;

export function readFinite(value: unknown): number {
  if (typeof value === "number" && Number.isFinite(value)) return value;
  throw new InputError(`expected a finite number, but got ${describeValue(value)}.`);
}

/** Arrays, typed arrays and `ml-matrix` objects as an array; anything else gives undefined. */
export function asList(value: unknown): unknown[] | undefined {
  if (Array.isArray(value)) return Array.from(value);
  if (typeof value !== "object" || value === null) return undefined;
  if (ArrayBuffer.isView(value) && Symbol.iterator in value) return [...(value as Iterable<unknown>)];
  return "to2DArray" in value && typeof value.to2DArray === "function" ? value.to2DArray() : undefined;
}

export function readList<T>(value: unknown, readEntry: (entry: unknown) => T): T[] {
  const list = asList(value);
  if (!list) throw new InputError(`expected a list, but got ${describeValue(value)}.`);
  const entries: T[] = [];
  try {
    for (const entry of list) entries.push(readEntry(entry));
  } catch (error) {
    throw placedIfInput(error, { field: [entries.length] });
  }
  return entries;
}

/** A list; a lone entry counts as a list of one. */
export function readOneOrMany<T>(value: unknown, readEntry: (entry: unknown) => T): T[] {
  return readList(asList(value) ?? [value], readEntry);
}

export function isNested(value: unknown): boolean {
  return asList(value)?.some((entry) => asList(entry)) ?? false;
}

/** A list of numbers that is not empty; a lone number counts as a list of one. */
export function readVector(value: unknown, readEntry: NumberReader = readFinite): number[] {
  const vector = asList(value) ? readList(value, readEntry) : [readEntry(value)];
  if (vector.length === 0) throw new InputError("the list is empty. Give at least one number.");
  return vector;
}

/** Rows of equal length; a lone number counts as 1 by 1, and a flat list as one row. */
export function readRows(value: unknown, readEntry: NumberReader = readFinite): number[][] {
  const list = asList(value);
  if (list?.length === 0) return [];
  if (!isNested(list)) return [readVector(value, readEntry)];
  const rows = readList(list, (row) => readList(row, readEntry));
  const ragged = rows.findIndex((row) => row.length !== rows[0].length);
  if (ragged >= 0) {
    const found = counted(rows[ragged].length, "number");
    const reason = `this row has ${found} but the first has ${rows[0].length}. Make all rows equally long.`;
    throw new InputError(reason, { field: [ragged] });
  }
  return rows;
}

export function requireSize(rows: Rows, height: number, width: number, why: string): void {
  if (rows.length === height && rows.every((row) => row.length === width)) return;
  const found = `${rows.length} by ${rows[0]?.length ?? 0}`;
  throw new InputError(`must be ${height} by ${width} (${why}), but is ${found}.`);
}

export function zeros(height: number, width: number): number[][] {
  requireRoom(height, width);
  const rows: number[][] = [];
  for (let i = 0; i < height; i++) {
    const row: number[] = [];
    for (let j = 0; j < width; j++) row.push(0);
    rows.push(row);
  }
  return rows;
}

export function identity(size: number, scale = 1): number[][] {
  const rows = zeros(size, size);
  for (let i = 0; i < size; i++) rows[i][i] = scale;
  return rows;
}

/** Copies `part` into `target` with its top left corner at (top, left), and returns `target`. */
export function paste(target: number[][], part: Rows, top: number, left: number): number[][] {
  for (let i = 0; i < part.length; i++) {
    const row = part[i];
    for (let j = 0; j < row.length; j++) target[top + i][left + j] = row[j];
  }
  return target;
}

/** Takes the width too, because a matrix with no rows does not show it. */
export function toMatrix(rows: Rows, width: number = rows[0]?.length ?? 0): Matrix {
  return rows.length === 0 || width === 0 ? new Matrix(rows.length, width) : new Matrix(rows as number[][]);
}

/** The largest column sum. */
export function norm1(matrix: Matrix): number {
  let largest = 0;
  for (let j = 0; j < matrix.columns; j++) {
    let sum = 0;
    for (let i = 0; i < matrix.rows; i++) sum += Math.abs(matrix.get(i, j));
    largest = Math.max(largest, sum);
  }
  return largest;
}

export function isFiniteMatrix(matrix: Matrix): boolean {
  return Number.isFinite(norm1(matrix));
}

/** Every factorisation starts here, since those of ml-matrix never return on NaN. */
export function requireFiniteMatrix(matrix: Matrix): Matrix {
  if (isFiniteMatrix(matrix)) return matrix;
  throw new InputError("a matrix holds NaN, or numbers too large to work with. Rescale the model.");
}

export function range(count: number, first = 0): number[] {
  const numbers: number[] = [];
  for (let index = 0; index < count; index++) numbers.push(first + index);
  return numbers;
}
