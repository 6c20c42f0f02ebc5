import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { factorsWithRoots } from "../../lti/factored.js";
import { balance } from "../../numerics/balance.js";
import { modulus } from "../../numerics/complex-matrix.js";
import { conditionNumber, svd } from "../../numerics/decompose.js";
import { above, add, beside, eye, mul, part, scale, solve } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { expm } from "../../numerics/expm.js";
import { range } from "../../numerics/matrix.js";
import { type Polynomial, padded, product } from "../../numerics/polynomial.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { reorder, schur } from "../../numerics/schur.js";
import { convolutionIntegral } from "../../numerics/van-loan.js";
import { equilibrated } from "./plant.js";

/**
 * The unstable part of the sampled plant, which is all that the compensator sees. Polynomials are in
 * w = (z - 1) / unit, since fast sampling crowds their roots together at z = 1.
 */
export interface UnstablePart {
  readonly unit: number;
  /** Monic, with the roots exp(p T), and with their reciprocals. */
  readonly poles: Polynomial;
  readonly mirrored: Polynomial;
  /** The plant's state per unit of the hold's input, which makes the first sample z^(r-1) / poles(z). */
  readonly state: Matrix;
  /** w x = A x + B v, and the samples at the start and middle of the frame are C x, but for the direct term. */
  readonly model: Omit<Dynamics, "D">;
}

/** A linear system that is worse than this, whatever its units, counts as singular. */
const SINGULAR = 1e12;

function solveRegular(A: Matrix, B: Matrix): Matrix | undefined {
  return conditionNumber(A) < SINGULAR ? solve(A, B) : undefined;
}

/** exp(p T) - 1, without the cancellation. */
function offsetOf({ re, im }: Complex, T: number): Complex {
  const [growth, angle] = [Math.expm1(re * T), im * T];
  return { re: growth * Math.cos(angle) - 2 * Math.sin(angle / 2) ** 2, im: (growth + 1) * Math.sin(angle) };
}

/** The rows C, C A, C A^2, ... for one output. */
function powers(C: Matrix, A: Matrix): Matrix {
  const rows = [C];
  while (rows.length < A.rows) rows.push(mul(rows[rows.length - 1], A));
  return above(...rows);
}

/** The lower triangular matrix that multiplies a series by `p`. */
function convolution(p: Polynomial, height: number, width: number): Matrix {
  return new Matrix(range(height).map((i) => range(width).map((j) => p[i - j] ?? 0)));
}

export function unstablePart(plant: Dynamics, unstable: readonly Complex[], T: number): UnstablePart {
  const r = unstable.length;
  const { matrix, scales } = balance(plant.A);
  const form = schur(matrix);
  reorder(form, ({ re }) => re > 0);
  const spanning = [form.U.real(), form.U.imaginary()].map((each) => part(each, 0, each.rows, 0, r));
  const basis = part(svd(beside(...spanning)).U, 0, matrix.rows, 0, r);
  const embedding = basis.clone().mulColumnVector([...scales]);
  const [own, first] = [mul(basis.transpose(), matrix, basis), mul(plant.C, embedding)];

  const unit = Math.max(...unstable.map((pole) => modulus(offsetOf(pole, T))));
  const withRoots = (time: number): Polynomial =>
    product(
      factorsWithRoots(
        unstable.map((pole) => offsetOf(pole, time)).map(({ re, im }) => ({ re: re / unit, im: im / unit })),
      ),
    );
  const [poles, mirrored] = [withRoots(T), withRoots(-T)];
  const A = convolutionIntegral(own, own, new Matrix(r, r), T).div(unit);
  const numerator = product([[1 / unit], ...range(r - 1).map(() => [1, 1 / unit])]);
  const B = solveRegular(
    mul(convolution(poles, r, r), powers(first, A)),
    Matrix.columnVector([...numerator]),
  );
  if (!B) {
    throw new DesignError(
      "samples a frame apart cannot tell the unstable modes apart: they alias, or the output hardly shows one. Change the frame.",
    );
  }
  const C = above(first, mul(first, expm(own, T / 2)));
  return { unit, poles, mirrored, state: mul(embedding, B).mul(unit), model: { A, B, C } };
}

/** A system in w, as one in z. */
export function inZ({ A, B, C, D }: Dynamics, unit: number): Dynamics {
  return { A: add(eye(A.rows), scale(A, unit)), B: scale(B, unit), C, D };
}

/** The observer form of numerators / denominator, with a column of coefficients per input. */
function observerForm(numerators: Matrix, denominator: Polynomial): Dynamics {
  const n = numerators.rows;
  const A = new Matrix(
    range(n).map((i) => range(n).map((j) => (j === 0 ? -denominator[i + 1] : Number(j === i + 1)))),
  );
  return { A, B: numerators, C: Matrix.eye(1, n), D: new Matrix(1, numerators.columns) };
}

/** (sqrt(high / low) + 1) / (sqrt(high / low) - 1): the one scale that makes the loop strictly proper. */
export function properScale(low: number, high: number): number {
  return 1 + 2 / (Math.sqrt(high / low) - 1);
}

/**
 * The open loop, under negative feedback, that is stable for all gains from `low` to `high`, and the
 * compensator of order r that gives it. `direct` is what the hold has done to the output by mid-frame.
 */
export function lawFor(
  { unit, poles, mirrored, model }: UnstablePart,
  direct: number,
  low: number,
  high: number,
): { loop: Dynamics; compensator: Dynamics; conditionNumber: number } {
  const r = poles.length - 1;
  const g = properScale(low, high);
  const [less, more] = [-1, 1].map((sign) => {
    const mixed = mirrored.map((each, i) => g * each + sign * poles[i]);
    return product([mixed, mixed]);
  });
  // The leading terms cancel by the choice of g.
  const wanted = Matrix.columnVector(
    less.map((each, i) => (high * each - low * more[i]) / (4 * low * high * g)).slice(1),
  );
  const blocks = [0, direct].map((feedthrough, sample) => {
    const series = mul(powers(part(model.C, sample, 1), model.A), model.B).to1DArray();
    const numerator = mul(convolution(poles, r + 1, r + 1), Matrix.columnVector([feedthrough, ...series]));
    return convolution(padded(numerator.to1DArray(), r + 1), 2 * r, r);
  });
  const sylvester = beside(...blocks);
  const condition = conditionNumber(equilibrated(sylvester));
  const solution = condition < SINGULAR ? solve(sylvester, wanted) : undefined;
  if (!solution) {
    throw new DesignError(
      "with this hold the mid-frame sample adds nothing to the first, so no compensator gives the loop. Change the number of steps, or the frame.",
    );
  }
  const numerators = beside(part(solution, 0, r), part(solution, r, r));
  return {
    loop: inZ(observerForm(wanted, product([poles, mirrored])), unit),
    compensator: inZ(observerForm(numerators, mirrored), unit),
    conditionNumber: condition,
  };
}
