import type { Matrix } from "ml-matrix";
import { balance, unbalance } from "./balance.js";
import { type Exponential, exponential, squared } from "./expm.js";
import { reachable } from "./graph.js";
import { isFiniteMatrix, norm1, range } from "./matrix.js";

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
  /** The propagator of the states that were last found not to be at rest. */
  private part: { readonly key: string; readonly propagator: Propagator } | undefined;
  private readonly term: Float64Array;
  private readonly product: Float64Array;

  constructor(private readonly A: Matrix) {
    this.size = A.rows;
    this.entries = new Float64Array(A.to1DArray());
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
    while (!this.topOverflows && this.spanOf(this.rungs.length) <= left) this.addRung();
    if (left >= this.spanOf(this.rungs.length)) left = this.advanceUnstable(x, left);
    for (let k = this.rungs.length - 1; k >= 0; k--) {
      if (left < this.spanOf(k)) continue;
      this.multiply(this.rungs[k], x);
      x.set(this.product);
      left -= this.spanOf(k);
    }
    if (left > 0) this.addSeries(x, left);
  }

  private spanOf(rung: number): number {
    return this.shortest * 2 ** rung;
  }

  /**
   * Covers a time whose exponential overflows, which x need not do if the unstable modes are at rest.
   * Gives the time that is left for the rungs.
   */
  private advanceUnstable(x: Float64Array, time: number): number {
    const all = range(this.size);
    const excited = all.filter((i) => x[i] !== 0);
    const live = [...reachable(excited, (j) => all.filter((i) => this.A.get(i, j) !== 0))].sort(
      (a, b) => a - b,
    );
    if (live.length === 0) return 0;
    if (live.length < this.size) {
      if (this.part?.key !== String(live)) {
        this.part = { key: String(live), propagator: new Propagator(this.A.selection(live, live)) };
      }
      const values = Float64Array.from(live, (i) => x[i]);
      this.part.propagator.advance(values, time);
      for (const [k, i] of live.entries()) x[i] = values[k];
      return 0;
    }
    // Each product grows an unstable mode by 1e150 or more, so rounding alone overflows in a few.
    const top = this.rungs.length - 1;
    let left = time;
    for (; left >= this.spanOf(top); left -= this.spanOf(top)) {
      this.multiply(this.rungs[top], x);
      const isSettled = this.product.every((value, i) => value === x[i]);
      x.set(this.product);
      if (isSettled || !x.every(Number.isFinite)) return left % this.spanOf(top);
    }
    return left;
  }

  private addRung(): void {
    this.top = this.top ? squared(this.top) : exponential(this.balanced, this.shortest);
    const rung = unbalance(this.top.matrix, this.scales);
    if (this.rungs.length > 0 && !isFiniteMatrix(rung)) this.topOverflows = true;
    else this.rungs.push(new Float64Array(rung.to1DArray()));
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
