import { Matrix } from "ml-matrix";
import { singularValues } from "./decompose.js";
import { realForm } from "./dense.js";
import type { Complex } from "./eigenvalues.js";
import { range } from "./matrix.js";

/** A dense complex matrix, row after row. */
export class ComplexMatrix {
  readonly re: Float64Array;
  readonly im: Float64Array;

  constructor(
    readonly rows: number,
    readonly columns: number,
  ) {
    this.re = new Float64Array(rows * columns);
    this.im = new Float64Array(rows * columns);
  }

  static from(re: Matrix, im?: Matrix): ComplexMatrix {
    const result = new ComplexMatrix(re.rows, re.columns);
    for (let i = 0, at = 0; i < re.rows; i++) {
      for (let j = 0; j < re.columns; j++, at++) {
        result.re[at] = re.get(i, j);
        if (im) result.im[at] = im.get(i, j);
      }
    }
    return result;
  }

  get(i: number, j: number): Complex {
    return { re: this.re[i * this.columns + j], im: this.im[i * this.columns + j] };
  }

  real(): Matrix {
    return Matrix.from1DArray(this.rows, this.columns, this.re);
  }

  imaginary(): Matrix {
    return Matrix.from1DArray(this.rows, this.columns, this.im);
  }

  toRows(): Complex[][] {
    return range(this.rows).map((i) => range(this.columns).map((j) => this.get(i, j)));
  }

  clone(): ComplexMatrix {
    const copy = new ComplexMatrix(this.rows, this.columns);
    copy.re.set(this.re);
    copy.im.set(this.im);
    return copy;
  }

  /** The conjugate transpose. */
  adjoint(): ComplexMatrix {
    const { rows, columns } = this;
    const result = new ComplexMatrix(columns, rows);
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++) {
        result.re[j * rows + i] = this.re[i * columns + j];
        result.im[j * rows + i] = -this.im[i * columns + j];
      }
    }
    return result;
  }

  times(other: ComplexMatrix): ComplexMatrix {
    const result = new ComplexMatrix(this.rows, other.columns);
    for (let i = 0, at = 0; i < this.rows; i++) {
      for (let k = 0; k < this.columns; k++, at++) result.addToRow(i, this.re[at], this.im[at], other, k);
    }
    return result;
  }

  /** Adds (re + j im) times row k of `source` to row i. */
  addToRow(i: number, re: number, im: number, source: ComplexMatrix, k: number): void {
    if (re === 0 && im === 0) return;
    const width = this.columns;
    for (let to = i * width, from = k * width, end = to + width; to < end; to++, from++) {
      const a = source.re[from];
      const b = source.im[from];
      this.re[to] += re * a - im * b;
      this.im[to] += re * b + im * a;
    }
  }

  /** X with this X = B, or undefined if elimination meets a zero pivot. */
  solve(B: ComplexMatrix): ComplexMatrix | undefined {
    const [A, X, n] = [this.clone(), B.clone(), this.rows];
    const size = (i: number, j: number): number => Math.abs(A.re[i * n + j]) + Math.abs(A.im[i * n + j]);
    for (let k = 0; k < n; k++) {
      let pivot = k;
      for (let i = k + 1; i < n; i++) if (size(i, k) > size(pivot, k)) pivot = i;
      if (size(pivot, k) === 0) return undefined;
      const factor = divide({ re: 1, im: 0 }, A.get(pivot, k));
      A.moveScaledRow(pivot, k, factor);
      X.moveScaledRow(pivot, k, factor);
      for (let i = k + 1; i < n; i++) {
        X.addToRow(i, -A.re[i * n + k], -A.im[i * n + k], X, k);
        A.addToRow(i, -A.re[i * n + k], -A.im[i * n + k], A, k);
      }
    }
    for (let k = n - 1; k > 0; k--) {
      for (let i = 0; i < k; i++) X.addToRow(i, -A.re[i * n + k], -A.im[i * n + k], X, k);
    }
    return X;
  }

  /** Swaps rows `from` and `to`, and multiplies the new row `to` by `factor`. */
  private moveScaledRow(from: number, to: number, factor: Complex): void {
    const { re, im, columns } = this;
    for (let source = from * columns, at = to * columns, end = at + columns; at < end; at++, source++) {
      const a = re[source];
      const b = im[source];
      re[source] = re[at];
      im[source] = im[at];
      re[at] = a * factor.re - b * factor.im;
      im[at] = a * factor.im + b * factor.re;
    }
  }

  /** Largest first. */
  singularValues(): number[] {
    if (Math.min(this.rows, this.columns) === 1) {
      return [this.re.reduce((norm, re, at) => Math.hypot(norm, re, this.im[at]), 0)];
    }
    return singularValues(realForm(this.real(), this.imaginary())).filter((_, i) => i % 2 === 0);
  }
}

export function multiply(a: Complex, b: Complex): Complex {
  return { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re };
}

export function divide(a: Complex, b: Complex): Complex {
  const size = modulus(b);
  const { re, im } = multiply(a, { re: b.re / size, im: -b.im / size });
  return { re: re / size, im: im / size };
}

export function modulus({ re, im }: Complex): number {
  return Math.hypot(re, im);
}

/** A few digits, for messages. */
export function describeComplex({ re, im }: Complex): string {
  const digits = (value: number): number => Number(value.toPrecision(5));
  return im === 0 ? `${digits(re)}` : `${digits(re)} ${im < 0 ? "-" : "+"} ${digits(Math.abs(im))}j`;
}
