import { Matrix } from "ml-matrix";
import { counted, DesignError, InputError, inField } from "../../errors.js";
import { factorsWithRoots } from "../../lti/factored.js";
import type { StateSpace } from "../../lti/model.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { conditionNumber, norm2, pseudoInverse, RANK_TOLERANCE, svd } from "../../numerics/decompose.js";
import { mul, part, rowsOf, solveRight, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { filled } from "../../numerics/small-matrices.js";
import { halves, type Mode } from "./modes.js";

/** A desired eigenvector; null leaves an entry free. */
export type Desired = readonly (Complex | null)[];

/** The rows of [A - pole I, B], acting on the parts of [v; w] end to end. Its null space is what can be assigned. */
export function pencilAt({ A, B }: StateSpace, pole: Complex): number[][] {
  const real = A.map((row, i) => row.with(i, row[i] - pole.re).concat(B[i]));
  if (pole.im === 0) return real;
  const cross = (i: number, sign: number): number[] => filled(real[0].length).with(i, sign * pole.im);
  return [
    ...real.map((row, i) => row.concat(cross(i, 1))),
    ...real.map((row, i) => cross(i, -1).concat(row)),
  ];
}

/** Orthonormal columns that span the null space of rows that are independent. */
export function complementOf(rows: number[][]): Matrix {
  const { V } = svd(new Matrix(rows));
  return part(V, 0, V.rows, rows.length);
}

/** A projection that keeps less than this share of the desired vector has vanished. */
const VANISHED = 1e-9;

/** For each pole the reachable vector nearest to the desired one. A mode's parts are [v; w], with w its updates. */
export function assignModes(
  model: StateSpace,
  poles: readonly Complex[],
  vectors: readonly Desired[],
): Mode[] {
  const [n, width] = [model.A.length, model.A.length + model.B[0].length];
  inField("poles", () => {
    if (poles.length !== n)
      throw new InputError(
        `has ${counted(poles.length, "pole")} for ${counted(n, "state")}. Give one for each.`,
      );
    factorsWithRoots(poles);
  });
  const upper = poles.filter(({ im }) => im >= 0);
  if (vectors.length !== upper.length) {
    throw new InputError(
      `has ${counted(vectors.length, "vector")}, not ${upper.length}. Give one for each real pole, and one for each pair.`,
      {
        field: ["vectors"],
      },
    );
  }
  return upper.map((pole, index) => {
    const [desired, field] = [vectors[index], ["vectors", index]];
    if (desired.length !== n)
      throw new InputError(`has ${desired.length} entries. Give ${n}, with null for a free one.`, { field });
    if (pole.im === 0 && desired.some((entry) => entry?.im))
      throw new InputError(`is complex, but its pole ${describeComplex(pole)} is real. Make it real.`, {
        field,
      });
    if (!desired.some((entry) => entry?.re || entry?.im))
      throw new InputError("asks for nothing but zeros. Set an entry to 1.", { field });
    const sides = pole.im === 0 ? (["re"] as const) : (["re", "im"] as const);
    const asked = sides.flatMap((side, k) =>
      desired.flatMap((entry, i) => (entry ? { row: k * width + i, value: entry[side] } : [])),
    );
    const basis = complementOf(pencilAt(model, pole));
    const shown = rowsOf(
      basis,
      asked.map(({ row }) => row),
    );
    const target = Matrix.columnVector(asked.map(({ value }) => value));
    const mix = mul(pseudoInverse(shown), target);
    if (norm2(shown) > RANK_TOLERANCE && norm2(mul(shown, mix)) > VANISHED * norm2(target))
      return { pole, parts: halves(mul(basis, mix).to1DArray(), sides.length) };
    throw new DesignError(
      `no reachable eigenvector of the pole ${describeComplex(pole)} has any part along the desired one. Change it, or update the inputs more often.`,
    );
  });
}

/** The assigned poles must be found again to within this, in z. */
const POLE_TOLERANCE = 1e-7;

/** Vectors worse than this are dependent. */
const DEPENDENT = 1e12;

/** The gain, in v = -gain x, that has these modes. */
export function gainWithModes({ A, B }: Dynamics, modes: readonly Mode[]): Matrix {
  const n = A.rows;
  const columns = modes.flatMap(({ parts }) => {
    const length = Math.hypot(...parts.flatMap((each) => each.slice(0, n)));
    return parts.map((each) => each.map((entry) => entry / length));
  });
  const both = new Matrix(columns).transpose();
  const V = part(both, 0, n);
  const gain = conditionNumber(V) < DEPENDENT ? solveRight(part(both, n, B.columns), V)?.mul(-1) : undefined;
  const found = gain ? eigenvalues(sub(A, mul(B, gain))) : [];
  const isFound = ({ pole }: Mode): boolean =>
    found.some(({ re, im }) => Math.hypot(re - pole.re, im - pole.im) <= POLE_TOLERANCE);
  if (gain && modes.every(isFound)) return gain;
  const remedy =
    B.columns < n
      ? `Ask for others, or update more often: ${n} updates per frame in all reach any vectors.`
      : "Ask for independent ones.";
  throw new DesignError(
    `the reachable eigenvectors are dependent, or nearly so, and no gain has them all. ${remedy}`,
  );
}

function entriesOf({ parts: [re, im] }: Mode, n: number): Complex[] {
  return range(n).map((i) => ({ re: re[i], im: im?.[i] ?? 0 }));
}

/** Of unit length, with its largest entry real and positive. */
export function eigenvectorOf(mode: Mode, n: number): Complex[] {
  const entries = entriesOf(mode, n);
  const sizes = entries.map(({ re, im }) => Math.hypot(re, im));
  const largest = Math.max(...sizes);
  const [pivot, factor] = [entries[sizes.indexOf(largest)], largest * Math.hypot(...sizes)];
  return entries.map(({ re, im }) => ({
    re: (re * pivot.re + im * pivot.im) / factor,
    im: (im * pivot.re - re * pivot.im) / factor,
  }));
}

/** The sum, over all poles, of the squared distance from the desired entries to the nearest multiple of the vector. */
export function vectorError(modes: readonly Mode[], vectors: readonly Desired[]): number {
  return modes.reduce((total, { parts }, index) => {
    let [wanted, got, alongRe, alongIm] = [0, 0, 0, 0];
    for (const [i, entry] of vectors[index].entries()) {
      if (!entry) continue;
      const [re, im] = [parts[0][i], parts[1]?.[i] ?? 0];
      wanted += entry.re ** 2 + entry.im ** 2;
      got += re ** 2 + im ** 2;
      alongRe += re * entry.re + im * entry.im;
      alongIm += re * entry.im - im * entry.re;
    }
    return total + parts.length * Math.max(wanted - (got > 0 ? (alongRe ** 2 + alongIm ** 2) / got : 0), 0);
  }, 0);
}
