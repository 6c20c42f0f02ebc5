import { describeValue, InputError, inField, quote, within } from "../errors.js";
import { readDuration, type Time } from "../expression/read.js";
import { mapped, mappedToDoubles } from "../lists.js";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import { type MatrixInput, type Rows, readRows, requireSize, toMatrix, zeros } from "../numerics/matrix.js";
import { unstableAmong } from "../numerics/stability.js";
import { toSeconds } from "../time/rational.js";

export interface StateSpace {
  readonly A: Rows;
  readonly B: Rows;
  readonly C: Rows;
  readonly D: Rows;
}

export interface ModelOptions {
  /** The sample period of a discrete model; leave it out for a continuous one. */
  readonly period?: Time;
}

/** A linear time-invariant system. However it was written, it is held in state space. */
export class Model implements StateSpace {
  readonly A: Rows;
  readonly B: Rows;
  readonly C: Rows;
  readonly D: Rows;
  /** In seconds; undefined for a continuous model. */
  readonly period: number | undefined;

  constructor({ A, B, C, D }: StateSpace, period: number | undefined) {
    this.A = frozen(A);
    this.B = frozen(B);
    this.C = frozen(C);
    this.D = frozen(D);
    this.period = period;
  }

  get order(): number {
    return this.A.length;
  }

  get inputs(): number {
    return (this.D[0] ?? this.B[0])?.length ?? 0;
  }

  get outputs(): number {
    return this.D.length;
  }

  poles(): Complex[] {
    return eigenvalues(toMatrix(this.A));
  }

  /** Whether every pole decays. One within rounding of the boundary counts as on it. */
  isStable(): boolean {
    return unstableAmong(this.poles(), this.period === undefined ? "continuous" : "discrete").length === 0;
  }
}

function frozen(rows: Rows): Rows {
  // Adding zero turns -0 into 0.
  return Object.freeze(mapped(rows, (row) => Object.freeze(mappedToDoubles(row, (entry) => entry + 0))));
}

export function isOptions(value: unknown): value is object {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** A stray argument must not pass, since it would leave a discrete model silently continuous. */
export function readPeriod(options: unknown = {}): number | undefined {
  if (!isOptions(options)) {
    throw new InputError(`expected options such as { period: 0.1 }, but got ${describeValue(options)}.`);
  }
  const stray = Object.keys(options).find((key) => key !== "period");
  if (stray !== undefined) throw new InputError(`unknown option ${quote(stray)}. Did you mean "period"?`);
  const { period } = options as ModelOptions;
  return period === undefined ? undefined : inField("period", () => toSeconds(readDuration(period)));
}

type Coefficients = MatrixInput | readonly number[] | number;

/** x' = A x + B u, y = C x + D u; with a period, x[k+1] = A x[k] + B u[k]. D defaults to zero. */
export function ss(A: Coefficients, B: Coefficients, C: Coefficients, options?: ModelOptions): Model;
export function ss(
  A: Coefficients,
  B: Coefficients,
  C: Coefficients,
  D?: Coefficients,
  options?: ModelOptions,
): Model;
export function ss(A: unknown, B: unknown, C: unknown, fourth?: unknown, fifth?: unknown): Model {
  const [D, options] = isOptions(fourth) && !("to2DArray" in fourth) ? [0, fourth] : [fourth ?? 0, fifth];
  const read = (name: string, value: unknown): Rows => inField(name, () => readRows(value));
  return within({ type: "ss" }, () => {
    const matrices = { A: read("A", A), B: read("B", B), C: read("C", C), D: read("D", D) };
    return new Model(fitStateSpace(matrices), readPeriod(options));
  });
}

/** Checks the sizes, after taking a one-row B as a column and a lone zero D as all zeros. */
export function fitStateSpace(given: StateSpace): StateSpace {
  const { A } = given;
  const n = A.length;
  inField("A", () => requireSize(A, n, n, "square"));
  const isLaidFlat = given.B.length === 1 && n > 1 && given.B[0].length === n;
  const B = isLaidFlat ? given.B[0].map((entry) => [entry]) : given.B;
  const inputs = (n > 0 ? B : given.D)[0]?.length ?? 0;
  const outputs = (n > 0 ? given.C : given.D).length;
  if (inputs === 0 || outputs === 0) {
    throw new InputError("a model needs at least one input and one output. Give B a column and C a row.");
  }
  const C = n === 0 && given.C.length === 0 ? zeros(outputs, 0) : given.C;
  const isLoneZero = given.D.length === 1 && given.D[0].length === 1 && given.D[0][0] === 0;
  const D = isLoneZero ? zeros(outputs, inputs) : given.D;
  inField("B", () => requireSize(B, n, inputs, "a row per state"));
  inField("C", () => requireSize(C, outputs, n, "a column per state"));
  inField("D", () => requireSize(D, outputs, inputs, "outputs by inputs"));
  return { A, B, C, D };
}
