import { Matrix } from "ml-matrix";
import { BAND, simdModule } from "./simd-module.js";

/** Below this size the plain loops are as fast. */
export const LARGE = 32;

const PAGE_BYTES = 2 ** 16;
/** Operators share the kernel's memory. Past this many doubles they all move out, and return as needed. */
const MOST_RESIDENT = 2 ** 22;

class Arena {
  readonly module = simdModule();
  heap = new Float64Array(0);
  generation = 0;
  private used = 0;

  reserve(memory: WebAssembly.Memory, count: number): number {
    if (this.used + count > MOST_RESIDENT) {
      this.generation++;
      this.used = 0;
    }
    const start = this.used;
    this.used += count;
    if (this.used > this.heap.length) {
      memory.grow(Math.max(0, Math.ceil((8 * this.used - memory.buffer.byteLength) / PAGE_BYTES)));
      this.heap = new Float64Array(memory.buffer);
    }
    return start;
  }

  /** Gives back the latest reservation. */
  release(start: number): void {
    this.used = start;
  }
}

let arena: Arena | undefined;

/** Multiplies vectors by one large matrix. Each sum runs from left to right, with SIMD or without, so the bits agree. */
export class DenseOperator {
  private readonly rows: number;
  private readonly columns: number;
  private readonly paddedRows: number;
  private readonly packed: Float64Array;
  private start = 0;
  private generation = -1;

  constructor(matrix: Matrix) {
    const { rows, columns } = matrix;
    this.rows = rows;
    this.columns = columns;
    this.paddedRows = BAND * Math.ceil(rows / BAND);
    this.packed = new Float64Array(this.paddedRows * columns);
    for (let i = 0; i < rows; i++) {
      for (let j = 0, at = this.firstOf(i); j < columns; j++, at += BAND) this.packed[at] = matrix.get(i, j);
    }
  }

  private firstOf(row: number): number {
    return (row - (row % BAND)) * this.columns + (row % BAND);
  }

  apply(x: Float64Array, out: Float64Array): void {
    const { rows, columns, paddedRows, packed } = this;
    arena ??= new Arena();
    if (!arena.module) {
      for (let i = 0; i < rows; i++) {
        let sum = 0;
        for (let j = 0, at = this.firstOf(i); j < columns; j++, at += BAND) sum += packed[at] * x[j];
        out[i] = sum;
      }
      return;
    }
    if (this.generation !== arena.generation) {
      this.start = arena.reserve(
        arena.module.memory,
        packed.length + paddedRows + BAND * Math.ceil(columns / BAND),
      );
      this.generation = arena.generation;
      arena.heap.set(packed, this.start);
    }
    const { heap } = arena;
    const result = this.start + packed.length;
    const input = result + paddedRows;
    heap.set(x, input);
    arena.module.product(8 * this.start, 8 * input, 8 * (input + columns), 8 * result, 8 * input);
    for (let i = 0; i < rows; i++) out[i] = heap[result + i];
  }

  /** This matrix times another, for an operator that has not been applied yet. */
  private times(right: Matrix): Matrix {
    const result = new Matrix(this.rows, right.columns);
    const [x, out] = [new Float64Array(this.columns), new Float64Array(this.rows)];
    for (let j = 0; j < right.columns; j++) {
      for (let k = 0; k < x.length; k++) x[k] = right.get(k, j);
      this.apply(x, out);
      for (let i = 0; i < out.length; i++) result.set(i, j, out[i]);
    }
    arena?.release(this.start);
    return result;
  }

  /** The same bits as `left.mmul(right)`, sooner where both are large. */
  static product(left: Matrix, right: Matrix): Matrix {
    const isLarge = Math.min(left.rows, left.columns, right.columns) >= LARGE && left.columns === right.rows;
    return isLarge ? new DenseOperator(left).times(right) : left.mmul(right);
  }
}
