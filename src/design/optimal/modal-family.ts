import { Matrix } from "ml-matrix";
import { DesignError, InputError } from "../../errors.js";
import { modelOf } from "../../lti/dynamics.js";
import { factorsWithRoots } from "../../lti/factored.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import { minimalRealization } from "../../lti/structure.js";
import { balance } from "../../numerics/balance.js";
import { describeComplex, modulus } from "../../numerics/complex-matrix.js";
import { above, beside, mul, part, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { expm, exponential } from "../../numerics/expm.js";
import { norm1, range } from "../../numerics/matrix.js";
import { type Polynomial, product } from "../../numerics/polynomial.js";
import {
  leastSquares,
  plus,
  power,
  quotient,
  seriesCoordinates,
  substituted,
  withPoles,
} from "./bilinear-polynomials.js";
import { diophantine, requireAssignable, shifted } from "./polynomial-design.js";
import { energyFactor, summedSquares, type Tracking } from "./tracking.js";

/** A mode that shrinks by this much in one period is gone by the next sample. */
const VANISHED = 1e-9;

function sampled({ re, im }: Complex, period: number): Complex {
  const radius = Math.exp(re * period);
  return radius < VANISHED
    ? { re: 0, im: 0 }
    : { re: radius * Math.cos(im * period), im: radius * Math.sin(im * period) };
}

/** The poles in z. All modes that vanish within a period act as one delay, and so count once. */
function sampledPoles(poles: readonly Complex[], period: number): Complex[] {
  const all = poles.map((pole) => sampled(pole, period));
  const delay = all.find((pole) => modulus(pole) === 0);
  return all.filter((pole) => modulus(pole) > 0 || pole === delay);
}

/** exp(A t) - I, which keeps its digits when t is short. */
function increment(A: Matrix, time: number): Matrix {
  const { matrix, diagonalMinusOne } = exponential(A, time);
  for (const [i, entry] of diagonalMinusOne.entries()) matrix.set(i, i, entry);
  return matrix;
}

/** Row by row, the numerator in w of C (zI - I - change)^-1 B over `withPoles(poles)`, but for a factor 1 - w. */
function numerators(change: Matrix, B: Matrix, C: Matrix, poles: readonly Complex[]): Polynomial[] {
  const characteristic = product(factorsWithRoots(poles.map(({ re, im }) => ({ re: re - 1, im }))));
  const terms = [B];
  for (const coefficient of characteristic.slice(1, -1))
    terms.push(mul(change, terms[terms.length - 1]).add(B.clone().mul(coefficient)));
  return mul(C, beside(...terms))
    .to2DArray()
    .map((row) => substituted(row, [2, 0], [-1, 1]));
}

/** Rounding scatters a threefold pole by about this share of its matrix. */
const SAME_POLE = 1e-5;

/** The reference's poles that never decay, after checking that the error can decay all the same. */
function persistentPoles({ plant, reference, signals, period }: Tracking): Complex[] {
  const reach = (A: Matrix): number => SAME_POLE * Math.min(norm1(balance(A).matrix), 1 / period);
  const own = eigenvalues(reference.A);
  const persistent = own.filter(({ re }) => re >= -reach(reference.A) * SAME_POLE);
  const available = eigenvalues(plant.A);
  for (const pole of persistent) {
    const match = available.findIndex(
      ({ re, im }) => Math.hypot(re - pole.re, im - pole.im) <= reach(plant.A),
    );
    if (match < 0) {
      throw new InputError(
        `its pole at ${describeComplex(pole)} never decays and the plant lacks it, so the cost is infinite. Add that pole to the plant (an integrator, for a step), or use a reference that decays, such as 1/(s + 0.01).`,
        { field: ["reference"] },
      );
    }
    available.splice(match, 1);
  }
  const step = expm(signals.A, period);
  const lag = energyFactor(signals.A, sub(part(signals.C, 0, 1), part(signals.C, 1, 1)), period);
  if (Number.isFinite(summedSquares(lag, step, signals.B, eigenvalues(step)))) return persistent;
  throw new InputError(
    "changes the part of the reference that never decays, so the cost is infinite. Make it 1 at the reference's poles: for a step, at s = 0.",
    { field: ["desired"] },
  );
}

/** The controller a / b, in w, and its cost. */
export interface Fit {
  readonly cost: number;
  controller(): { a: Polynomial; b: Polynomial };
}

/** The controllers of one order. */
export interface ModalFamily {
  readonly order: number;
  readonly poleCount: number;
  /** Those of the sampled plant, without its delay. */
  readonly plantPoles: readonly Complex[];
  /** The one of least cost with these closed-loop poles. Undefined unless they are stable. */
  bestFor(poles: readonly Complex[]): Fit | undefined;
}

/** Without `wanted`, the order is the plant's. */
export function modalFamily(tracking: Tracking, wanted: number | undefined): ModalFamily {
  const { plant, reference, desired, signals, period, delay, costFactor } = tracking;
  const size = plant.A.rows;
  const continuous = eigenvalues(plant.A);
  if (minimalRealization(modelOf(plant, undefined)).order < size || norm1(plant.B) * norm1(plant.C) === 0) {
    throw new InputError("has a hidden mode, which no controller moves. Cancel the common pole and zero.", {
      field: ["plant"],
    });
  }
  const lasting = continuous.filter((pole) => modulus(sampled(pole, period)) > 0);
  const [aliasing] = pathologicalSampling(lasting, [period]);
  if (aliasing) throw new DesignError(aliasing);
  const plantPoles = sampledPoles(continuous, period);
  const degree = plantPoles.length + delay;
  const order = wanted ?? degree;
  requireAssignable(order, degree);

  // Each row of the cost factor, applied to the state at the samples, is (forced r a / characteristic + free).
  const held = increment(above(beside(plant.A, plant.B), new Matrix(1, size + 1)), period);
  const rowsOn = (C: Matrix): Polynomial[] =>
    numerators(part(held, 0, size, 0, size), part(held, 0, size, size), C, plantPoles).map((row) =>
      product([row, [-1, 1]]),
    );
  const [undelayed, late] = [withPoles(plantPoles), power([-1, 1], delay)];
  const [n, d] = [product([rowsOn(plant.C)[0], late]), product([undelayed, power([1, 1], delay)])];
  const forced = rowsOn(part(costFactor, 0, costFactor.rows, 0, size)).map((row, i) =>
    product([plus(row, undelayed, costFactor.get(i, size)), late]),
  );
  const persistent = persistentPoles(tracking);
  const decaying = [reference, desired].flatMap(({ A }) => eigenvalues(A));
  for (const { re, im } of persistent)
    decaying.splice(
      decaying.findIndex((pole) => pole.re === re && pole.im === im),
      1,
    );
  const [staying, fading] = [persistent, decaying].map((poles) => sampledPoles(poles, period));
  const outputs = above(part(signals.C, 0, 1), part(costFactor, 0, costFactor.rows, size + 1));
  const [r, ...free] = numerators(increment(signals.A, period), signals.B, outputs, [
    ...staying,
    ...fading,
  ]).map((row) => product([row, [1, 1]]));

  // Over one denominator each row is a onA + b onB, and the poles that never decay cancel from both.
  const [cancelled, transient] = [withPoles(staying), withPoles(fading)];
  const rows = forced.map((row, i) => {
    const onA = quotient(plus(product([row, r]), product([free[i], n])), cancelled);
    const onB = product([free[i], quotient(d, cancelled)]);
    const onXi = plus(product([d, onA]), product([n, onB]), -1);
    const shifts = range(order - degree + 1).map((k) =>
      shifted(onXi, order - degree - k, order + onA.length),
    );
    return { onA, onB, shifts };
  });
  const solve = diophantine(n, d, order);
  if (!solve) throw new DesignError("the sampled plant has a pole and a zero in common. Change the period.");
  return {
    order,
    poleCount: order + degree,
    plantPoles,
    bestFor(poles) {
      const characteristic = withPoles(poles);
      const coordinates = seriesCoordinates(product([characteristic, transient]));
      if (!coordinates) return undefined;
      const { a, b } = solve(characteristic);
      const base: number[] = [];
      const columns = rows[0].shifts.map((): number[] => []);
      for (const { onA, onB, shifts } of rows) {
        base.push(...coordinates(plus(product([a, onA]), product([b, onB]))));
        for (const [k, column] of columns.entries()) column.push(...coordinates(shifts[k]));
      }
      const { x: xi, cost } = leastSquares(columns, base);
      return {
        cost,
        controller: () =>
          xi.length === 0 ? { a, b } : { a: plus(a, product([d, xi])), b: plus(b, product([n, xi]), -1) },
      };
    },
  };
}
