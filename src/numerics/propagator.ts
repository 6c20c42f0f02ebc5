import type { Matrix } from "ml-matrix";
import { balance, unbalance } from "./balance.js";
import { type Exponential, exponential, squared } from "./expm.js";
import { isFiniteMatrix, norm1 } from "./matrix.js";

/** The series covers times over which the norm of A t stays below this. */
const SERIES_REACH = 0.25;

/** Far more terms than that norm needs; the series stops when a term changes nothing. */
const MOST_TERMS = 40;

/**
 * Applies exp(A t) to a vector for any t >= 0 without forming it: t is split into powers of two,
 * whose exponentials are kept, and a short remainder, which a Taylor series covers.
 */
export class Propagator {
  private readonly size: number;
  private readonly entries: Float64Array;
  private readonly balanced: Matrix;
  private readonly scales: readonly number[];
  private readonly shortest: number;
  /** exp(A * shortest * 2^k), row by row. */
  private readonly rungs: Float64Array[] = [];
  private top: Exponential | undefined;
  private topOverflows = false;
  private readonly term: Float64Array;
  private readonly product: Float64Array;

  constructor(A: Matrix) {
    this.size = A.rows;
    this.entries = Float64Array.from(A.to1DArray());
    ({ matrix: this.balanced, scales: this.scales } = balance(A));
    this.shortest = 2 ** Math.floor(Math.log2(SERIES_REACH / norm1(this.balanced)));
    this.term = new Float64Array(this.size);
    this.product = new Float64Array(this.size);
  }

  /** How many exponentials it holds. */
  get exponentials(): number {
    return this.rungs.length;
  }

  advance(x: Float64Array, time: number): void {
    let left = time;
    while (!this.topOverflows && this.shortest * 2 ** this.rungs.length <= left) this.addRung();
    for (let k = this.rungs.length - 1; k >= 0; k--) {
      // Only the top rung repeats, and only for an unstable A whose longer exponentials overflow.
      for (const span = this.shortest * 2 ** k; left >= span; left -= span) {
        this.multiply(this.rungs[k], x);
        const settled = this.topOverflows && this.isSettled(x);
        x.set(this.product);
        if (settled) left = span + (left % span);
      }
    }
    if (left > 0) this.addSeries(x, left);
  }

  /** Whether repeating the last product is pointless, because it changed nothing or overflowed. */
  private isSettled(x: Float64Array): boolean {
    return !this.product.every(Number.isFinite) || this.product.every((value, i) => value === x[i]);
  }

  private addRung(): void {
    this.top = this.top ? squared(this.top) : exponential(this.balanced, this.shortest);
    const rung = unbalance(this.top.matrix, this.scales);
    if (this.rungs.length > 0 && !isFiniteMatrix(rung)) this.topOverflows = true;
    else this.rungs.push(Float64Array.from(rung.to1DArray()));
  }

  private addSeries(x: Float64Array, time: number): void {
    const { term, product, size } = this;
    term.set(x);
    for (let order = 1, changed = true; changed && order <= MOST_TERMS; order++) {
      this.multiply(this.entries, term, time / order);
      changed = false;
      for (let i = 0; i < size; i++) {
        term[i] = product[i];
        const sum = x[i] + product[i];
        if (sum !== x[i]) changed = true;
        x[i] = sum;
      }
    }
  }

  private multiply(entries: Float64Array, x: Float64Array, scale = 1): void {
    const { product, size } = this;
    for (let i = 0, at = 0; i < size; i++) {
      let sum = 0;
      for (let j = 0; j < size; j++) sum += scale * entries[at++] * x[j];
      product[i] = sum;
    }
  }
}
