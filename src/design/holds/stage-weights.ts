import { Matrix } from "ml-matrix";
import { DesignError, within } from "../../errors.js";
import { readCount } from "../../expression/parameters.js";
import type { Model } from "../../lti/model.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import { controllability, observability } from "../../lti/structure.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { above, beside, mul, solve } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { Polynomial } from "../../numerics/polynomial.js";
import { ONE, type Rational, ratio, toRational, toSeconds, ZERO } from "../../time/rational.js";
import { refusal } from "./parameters.js";
import { factorial, momentsOf } from "./polynomial-hold.js";
import { asChain, polynomialWith } from "./sampled-zeros.js";

/** The coefficients of the next polynomial overflow. */
const HIGHEST_EULER_FROBENIUS = 170;

/** The polynomial whose roots the sampling zeros of a zero-order hold tend to, highest power first. */
export function eulerFrobenius(relativeDegree: number): number[] {
  const count = within({ type: "eulerFrobenius", field: ["relativeDegree"] }, () =>
    readCount(relativeDegree, HIGHEST_EULER_FROBENIUS),
  );
  return range(count - 1, 2).reduce(
    (lower, n) => range(n).map((k) => (k + 1) * (lower[k] ?? 0) + (n - k) * (lower[k - 1] ?? 0)),
    [1],
  );
}

/** A sum this small beside its terms is zero. */
const CANCELLED = 1e-12;

function sumsToZero(values: readonly number[]): boolean {
  return Math.abs(values.reduce((a, b) => a + b)) <= CANCELLED * Math.max(...values.map(Math.abs));
}

/**
 * The r weights under which 1/s^r samples to target(z) / (z - 1)^r, found by matching the first r
 * samples of the pulse response. The system is ill-conditioned but rational, so it is solved exactly.
 */
export function limitWeights(target: Polynomial): number[] {
  if (sumsToZero(target))
    throw refusal(
      "target",
      "the target must not vanish at z = 1, or the hold would pass no constant. Move that zero.",
    );
  const r = target.length;
  const exact = target.map(toRational);
  const total = exact.reduce((a, b) => a.add(b));
  let response = exact.map((coefficient) => coefficient.div(total));
  // Each running sum divides the series by 1 - 1/z.
  for (let pass = 0; pass < r; pass++)
    response = response.map((_, k, all) => all.slice(0, k + 1).reduce((a, b) => a.add(b), ZERO));
  const stepResponse = (sample: number, stage: number): Rational =>
    ratio(BigInt(sample * r - stage) ** BigInt(r), BigInt(r) ** BigInt(r) * BigInt(factorial(r)));
  const rows = response.map((wanted, k) => [
    ...range(r).map((stage) => stepResponse(k + 1, stage).sub(stepResponse(k + 1, stage + 1))),
    wanted,
  ]);
  for (let i = 0; i < r; i++) {
    const next = rows.findIndex((row, k) => k >= i && row[i].n !== 0n);
    [rows[i], rows[next]] = [rows[next], rows[i]];
    const factor = ONE.div(rows[i][i]);
    const pivot = rows[i].map((entry) => entry.mul(factor));
    for (const [k, row] of rows.entries())
      rows[k] = k === i ? pivot : row.map((entry, j) => entry.sub(row[i].mul(pivot[j])));
  }
  return rows.map((row) => toSeconds(row[r]));
}

export function notAssignable(reason: string): DesignError {
  return new DesignError(`the zeros are not assignable: ${reason}`);
}

/** A weight per state, of mean 1, under which the numerator of a scalar plant is a multiple of `target`. */
export function exactWeights(plant: Model, T: number, target: Polynomial): number[] {
  const hidden = [...controllability(plant).hiddenModes, ...observability(plant).hiddenModes];
  if (hidden.length > 0)
    throw notAssignable(`the mode at ${describeComplex(hidden[0])} cancels. Take a minimal realization.`);
  const [pathological] = pathologicalSampling(plant.poles(), [T]);
  if (pathological) throw notAssignable(pathological);

  const n = plant.order;
  const { A, B, C } = asChain(plant);
  const stage = momentsOf(A, B, T / n, 1);
  const { Ad } = momentsOf(A, B, T, 1);
  const columns = [stage.moments];
  while (columns.length < n) columns.unshift(mul(stage.Ad, columns[0]));
  // By Horner's rule, these rows turn a column of B into the coefficients of the numerator.
  const den = polynomialWith(
    plant.poles().map(({ re, im }) => ({
      re: Math.exp(re * T) * Math.cos(im * T),
      im: Math.exp(re * T) * Math.sin(im * T),
    })),
  );
  const rows = [C];
  for (let k = 1; k < n; k++) rows.push(mul(rows[k - 1], Ad).add(C.clone().mul(den[k])));
  const weights = solve(
    mul(above(...rows), beside(...columns)),
    Matrix.columnVector([...target]),
  )?.to1DArray();
  if (!weights)
    throw notAssignable("some modes die out within a stage. Shorten the period, or drop those modes.");
  if (sumsToZero(weights))
    throw notAssignable(
      "the weights would have mean 0. Move the target away from z = 1, or lengthen the period.",
    );
  const mean = weights.reduce((a, b) => a + b) / n;
  return weights.map((weight) => weight / mean);
}
