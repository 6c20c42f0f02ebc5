/** Rows of doubles in one growing array, in order of their first column, which is a time. */
export class Table {
  data: Float64Array;
  rows = 0;

  constructor(
    readonly stride: number,
    expectedRows: number,
  ) {
    this.data = new Float64Array(stride * Math.max(expectedRows, 1));
  }

  /** Makes room for one more row and gives its offset. It counts once `rows` is raised. */
  reserve(): number {
    const base = this.rows * this.stride;
    if (base === this.data.length) {
      const larger = new Float64Array(2 * base);
      larger.set(this.data);
      this.data = larger;
    }
    return base;
  }

  timeOf(row: number): number {
    return this.data[row * this.stride];
  }

  /** The last row at or before `time`; -1 if there is none. */
  find(time: number): number {
    let [low, high] = [-1, this.rows];
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if (this.timeOf(middle) <= time) low = middle;
      else high = middle;
    }
    return low;
  }

  keepLastRow(): void {
    if (this.rows <= 1) return;
    this.data.copyWithin(0, (this.rows - 1) * this.stride, this.rows * this.stride);
    this.rows = 1;
  }
}
