/** Rows of doubles in one growing array, in order of their first column, which is a time. */
export class Table {
  data = new Float64Array(0);
  rows = 0;

  constructor(
    readonly stride: number,
    private readonly expectedRows: number,
  ) {}

  /** Makes room for more rows and gives the offset of the first. They count once `rows` is raised. */
  reserve(count = 1): number {
    const base = this.rows * this.stride;
    if (base + count * this.stride > this.data.length) this.grow(count);
    return base;
  }

  private grow(count: number): void {
    const larger = new Float64Array(
      this.stride * Math.max(2 * this.rows, this.expectedRows, this.rows + count),
    );
    larger.set(this.data);
    this.data = larger;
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

  /** As `find`, but quick if that is row `hint` or the next. */
  findNear(time: number, hint: number): number {
    for (let row = hint; row < hint + 2 && row < this.rows && this.timeOf(row) <= time; row++) {
      if (row + 1 === this.rows || this.timeOf(row + 1) > time) return row;
    }
    return this.find(time);
  }

  keepLastRow(): void {
    if (this.rows <= 1) return;
    this.data.copyWithin(0, (this.rows - 1) * this.stride, this.rows * this.stride);
    this.rows = 1;
  }
}
