import { Matrix } from "ml-matrix";
import { counted, DesignError, InputError, inField, within } from "../errors.js";
import { balanceShifted } from "../numerics/balance.js";
import { describeComplex, divide, modulus, multiply } from "../numerics/complex-matrix.js";
import { pseudoInverse, singularValues, svd } from "../numerics/decompose.js";
import { add, beside, eye, frobenius, mul, part, realForm, sub } from "../numerics/dense.js";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import { range, readOneOrMany } from "../numerics/matrix.js";
import { dynamicsOf } from "./dynamics.js";
import { factorsWithRoots } from "./factored.js";
import type { Model } from "./model.js";
import { modesOutside, reachOf } from "./structure.js";
import { type Roots, readRoot } from "./transfer.js";

/** The gain K for which A - B K has `poles`, which may repeat. Complex ones come with their conjugates. */
export function place(model: Model, poles: Roots): number[][] {
  return within({ type: "place" }, () => {
    const { A, B } = dynamicsOf(model);
    const wanted = inField("poles", () => readOneOrMany(poles, readRoot));
    return placePoles(A, B, wanted).to2DArray();
  });
}

const REMEDY = "Move them less far, add an input, or use lqr().";

/** Assigns one pole or pair at a time, each with a small gain, and deflates it away by a rotation. */
export function placePoles(A: Matrix, B: Matrix, poles: readonly Complex[], remedy = REMEDY): Matrix {
  const n = A.rows;
  inField("poles", () => {
    if (poles.length !== n)
      throw new InputError(
        `has ${counted(poles.length, "pole")} for ${counted(n, "state")}. Give one for each.`,
      );
    factorsWithRoots(poles);
  });
  const fixed = modesOutside(A, reachOf(A, B));
  if (fixed.length > 0) {
    throw new DesignError(
      `the input does not reach the modes at ${fixed.map(describeComplex).join(", ")}. Take a minimal realization, add an input, or change the period.`,
    );
  }
  // In units where the poles are centred and of size 1, and so is each input, sizes can be compared.
  const centre = n === 0 ? 0 : A.trace() / n;
  const { matrix, scales } = balanceShifted(A, centre);
  const unit = Math.max(frobenius(matrix), ...poles.map(({ re, im }) => Math.hypot(re - centre, im))) || 1;
  const input = B.clone().divColumnVector([...scales]);
  const sizes = range(B.columns).map((j) => frobenius(input.getColumnVector(j)) || 1);
  let [a, b, basis] = [matrix.div(unit), input.divRowVector(sizes), eye(n)];
  const gain = new Matrix(B.columns, n);
  for (const { re, im } of poles.filter((pole) => pole.im >= 0)) {
    const { vectors, inputs } = assignable(a, b, { re: (re - centre) / unit, im: im / unit });
    gain.sub(mul(inputs, pseudoInverse(vectors, 0), basis.transpose()));
    const rest = part(svd(vectors.transpose()).V, 0, a.rows, vectors.columns);
    [a, b, basis] = [mul(rest.transpose(), a, rest), mul(rest.transpose(), b), mul(basis, rest)];
  }
  gain
    .mul(unit)
    .divColumnVector(sizes)
    .divRowVector([...scales]);
  const found = eigenvalues(sub(A, mul(B, gain)));
  for (const middle of [centre, 0]) verify(found, poles, middle, remedy);
  return gain;
}

/** An eigenvector v, or its real and imaginary parts, and the input w with (A - pole I) v + B w = 0. */
function assignable(A: Matrix, B: Matrix, pole: Complex): { vectors: Matrix; inputs: Matrix } {
  const [n, m] = [B.rows, B.columns];
  const re = beside(sub(A, eye(n, pole.re)), B);
  const pencil = pole.im === 0 ? re : realForm(re, beside(eye(n, -pole.im), new Matrix(n, m)));
  const free = part(svd(pencil).V, 0, pencil.columns, pencil.rows);
  const parts = pencil.rows / n;
  const stateRows = range(parts).flatMap((k) => range(n, k * (n + m)));
  // The longest v for a unit [v; w] needs the least gain. Mixtures keep a pair's two parts independent.
  const axes = mul(free, svd(free.selection(stateRows, range(free.columns))).V);
  const columns = range(axes.columns).map((j) => axes.getColumnVector(j));
  const mixtures =
    parts === 1 ? [] : columns.flatMap((x, i) => columns.slice(0, i).map((y) => add(x, y).div(Math.SQRT2)));
  const [{ whole }] = [...columns, ...mixtures]
    .map((column) => Matrix.from1DArray(parts, n + m, column.to1DArray()).transpose())
    .map((each) => ({ whole: each, size: singularValues(part(each, 0, n))[parts - 1] }))
    .sort((x, y) => y.size - x.size);
  return { vectors: part(whole, 0, n), inputs: part(whole, n, m) };
}

const POLYNOMIAL_TOLERANCE = 1e-6;

/** Repeated poles scatter under rounding, so their polynomials are compared, on a circle around them. */
function verify(found: readonly Complex[], wanted: readonly Complex[], centre: number, remedy: string): void {
  const radius = 2 * Math.max(0, ...wanted.map(({ re, im }) => Math.hypot(re - centre, im))) || 1;
  for (const angle of [0.3, 1.5, 2.8]) {
    const from = ({ re, im }: Complex): Complex => ({
      re: centre + radius * Math.cos(angle) - re,
      im: radius * Math.sin(angle) - im,
    });
    const ratio = found.reduce((total, pole, i) => multiply(total, divide(from(pole), from(wanted[i]))), {
      re: 1,
      im: 0,
    });
    if (modulus({ re: ratio.re - 1, im: ratio.im }) <= POLYNOMIAL_TOLERANCE) continue;
    throw new DesignError(`these poles are too sensitive to place in double precision. ${remedy}`);
  }
}
