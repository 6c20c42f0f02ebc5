/** An LU factorisation in storage that is used again and again, for solvers that must not allocate. */
export class ReusableLu {
  /** Row after row. Fill it, and then call `factor`. */
  readonly entries: Float64Array;
  private readonly pivots: Int32Array;

  constructor(private readonly size: number) {
    this.entries = new Float64Array(size * size);
    this.pivots = new Int32Array(size);
  }

  /** Gives false if the matrix is singular or not finite. */
  factor(): boolean {
    const { entries: a, size: n } = this;
    for (let k = 0; k < n; k++) {
      let pivot = k;
      for (let i = k + 1; i < n; i++) if (Math.abs(a[i * n + k]) > Math.abs(a[pivot * n + k])) pivot = i;
      if (a[pivot * n + k] === 0 || !Number.isFinite(a[pivot * n + k])) return false;
      this.pivots[k] = pivot;
      for (let j = 0; j < n && pivot !== k; j++) swap(a, k * n + j, pivot * n + j);
      for (let i = k + 1; i < n; i++) {
        const factor = a[i * n + k] / a[k * n + k];
        a[i * n + k] = factor;
        for (let j = k + 1; j < n && factor !== 0; j++) a[i * n + j] -= factor * a[k * n + j];
      }
    }
    return true;
  }

  /** Overwrites the right-hand side `x` with the solution. */
  solve(x: Float64Array): void {
    const { entries: a, size: n } = this;
    for (let i = 0; i < n; i++) {
      swap(x, i, this.pivots[i]);
      for (let j = 0; j < i; j++) x[i] -= a[i * n + j] * x[j];
    }
    for (let i = n - 1; i >= 0; i--) {
      for (let j = i + 1; j < n; j++) x[i] -= a[i * n + j] * x[j];
      x[i] /= a[i * n + i];
    }
  }
}

function swap(values: Float64Array, a: number, b: number): void {
  const kept = values[a];
  values[a] = values[b];
  values[b] = kept;
}
