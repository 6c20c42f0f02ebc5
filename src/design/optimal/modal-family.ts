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
import { expm } from "../../numerics/expm.js";
import { increment } from "../../numerics/exponential-increment.js";
import { norm1, range } from "../../numerics/matrix.js";
import { type Polynomial, product, times, valueAt } from "../../numerics/polynomial.js";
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
import { energyFactor, MARGINAL, summedSquares, type Tracking } from "./tracking.js";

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
function persistentAmong(own: Complex[], { plant, signals, period }: Tracking): Complex[] {
  const reach = SAME_POLE * Math.min(norm1(balance(plant.A).matrix), 1 / period);
  const persistent = own.filter(({ re }) => re * period >= -MARGINAL);
  const available = eigenvalues(plant.A);
  for (const pole of persistent) {
    const match = available.findIndex(({ re, im }) => Math.hypot(re - pole.re, im - pole.im) <= reach);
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

/** The sampled plant n / d, delay included. */
interface SampledPlant {
  readonly n: Polynomial;
  readonly d: Polynomial;
  readonly poles: readonly Complex[];
  /** What was cancelled from n and d: a pole at zero that the samples do not show, or nothing. */
  readonly hidden: Polynomial;
  /** For each row of the cost factor, its numerator over d hidden, from the control. */
  readonly forced: readonly Polynomial[];
}

/** A numerator that is this small at a pole, beside its terms, cancels it. */
const CANCELLED = 1e-8;

function samplePlant({ plant, period, delay, costFactor }: Tracking): SampledPlant {
  const size = plant.A.rows;
  if (minimalRealization(modelOf(plant, undefined)).order < size || norm1(plant.B) * norm1(plant.C) === 0) {
    throw new InputError("has a hidden mode, which no controller moves. Cancel the common pole and zero.", {
      field: ["plant"],
    });
  }
  const continuous = eigenvalues(plant.A);
  const lasting = continuous.filter((pole) => modulus(sampled(pole, period)) > 0);
  const [aliasing] = pathologicalSampling(lasting, [period]);
  if (aliasing) throw new DesignError(aliasing);
  const poles = sampledPoles(continuous, period);

  const held = increment(above(beside(plant.A, plant.B), new Matrix(1, size + 1)), period);
  const outputs = above(plant.C, part(costFactor, 0, costFactor.rows, 0, size));
  const [top, ...rows] = numerators(
    part(held, 0, size, 0, size),
    part(held, 0, size, size),
    outputs,
    poles,
  ).map((row) => times(row, [-1, 1]));
  const [bottom, late] = [withPoles(poles), power([-1, 1], delay)];
  const isHidden =
    lasting.length < size && Math.abs(valueAt(top, -1)) <= CANCELLED * valueAt(top.map(Math.abs), 1);
  const shown = poles.filter((pole) => !isHidden || modulus(pole) > 0);
  // Dividing from the constant term keeps the small coefficients, which hold the slow response.
  const reduced = isHidden ? quotient(top.toReversed(), [1, 1]).toReversed() : top;
  return {
    n: times(reduced, late),
    d: times(withPoles(shown), power([1, 1], delay)),
    poles: shown,
    hidden: isHidden ? [1, 1] : [1],
    forced: rows.map((row, i) => times(plus(row, bottom, costFactor.get(i, size)), late)),
  };
}

/** The reference and, for each row of the cost factor, its free response; all over persistent times fading. */
function sampleSignals(
  tracking: Tracking,
): Record<"r" | "persistent" | "fading", Polynomial> & { free: Polynomial[] } {
  const { plant, reference, desired, signals, period, costFactor } = tracking;
  const own = eigenvalues(reference.A);
  const staying = persistentAmong(own, tracking);
  const [persistent, fading] = [
    staying,
    [...own.filter((pole) => !staying.includes(pole)), ...eigenvalues(desired.A)],
  ].map((poles) => sampledPoles(poles, period));
  const outputs = above(part(signals.C, 0, 1), part(costFactor, 0, costFactor.rows, plant.A.rows + 1));
  const [r, ...free] = numerators(increment(signals.A, period), signals.B, outputs, [
    ...persistent,
    ...fading,
  ]).map((row) => times(row, [1, 1]));
  return { r, free, persistent: withPoles(persistent), fading: withPoles(fading) };
}

/** Without `wanted`, the order is the sampled plant's. */
export function modalFamily(tracking: Tracking, wanted: number | undefined): ModalFamily {
  const { n, d, poles: plantPoles, hidden, forced } = samplePlant(tracking);
  const degree = d.length - 1;
  const order = wanted ?? degree;
  requireAssignable(order, degree);
  const { r, free, persistent, fading } = sampleSignals(tracking);
  const transient = times(fading, hidden);
  // Under the controller a / b, a row of the cost factor gives (a onA + b onB) / (characteristic transient) at
  // the samples. The poles that never decay are divided out here, once.
  const rows = forced.map((row, i) => {
    const own = times(free[i], hidden);
    const onA = quotient(plus(times(row, r), times(own, n)), persistent);
    const onB = times(own, quotient(d, persistent));
    const onXi = plus(times(d, onA), times(n, onB), -1);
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
      const coordinates = seriesCoordinates(times(characteristic, transient));
      if (!coordinates) return undefined;
      const { a, b } = solve(characteristic);
      const base: number[] = [];
      const columns = rows[0].shifts.map((): number[] => []);
      for (const { onA, onB, shifts } of rows) {
        base.push(...coordinates(plus(times(a, onA), times(b, onB))));
        for (const [k, column] of columns.entries()) column.push(...coordinates(shifts[k]));
      }
      const { x: xi, cost } = leastSquares(columns, base);
      return {
        cost,
        controller: () =>
          xi.length === 0 ? { a, b } : { a: plus(a, times(d, xi)), b: plus(b, times(n, xi), -1) },
      };
    },
  };
}
