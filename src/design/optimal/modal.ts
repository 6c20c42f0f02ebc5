import { counted, DesignError, InputError } from "../../errors.js";
import { exactlyOne, numbersParam, param } from "../../expression/parameters.js";
import { dynamicsOf, modelOf, rowsOfDynamics } from "../../lti/dynamics.js";
import { factorsWithRoots } from "../../lti/factored.js";
import type { Model } from "../../lti/model.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { type Roots, readRoot, tf } from "../../lti/transfer.js";
import { describeComplex, divide, modulus, multiply } from "../../numerics/complex-matrix.js";
import { beside, eye, scale } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { range, readOneOrMany } from "../../numerics/matrix.js";
import { checkpoint } from "../../numerics/search.js";
import { defineMethod } from "../method.js";
import { substituted } from "./bilinear-polynomials.js";
import { type ModalFamily, modalFamily } from "./modal-family.js";
import { searchPoles } from "./modal-search.js";
import { regionHolding } from "./pole-region.js";
import {
  HIGHEST_ORDER,
  judgeLoop,
  nonNegativeParam,
  readTracking,
  TRACKING,
  type Tracking,
  type TrackingCost,
} from "./tracking.js";

/** The cost is measured on the closed loop, and the poles are those assigned. */
export interface ModalDesign extends TrackingCost {
  /** Takes the measurement and the reference. */
  readonly controller: PeriodicController;
  /** The same from the error r - y, and its coefficients in z, highest power first. */
  readonly model: Model;
  readonly num: number[];
  readonly den: number[];
}

/** How far the closed loop's cost and characteristic polynomial may lie from the predicted ones. */
const TOLERANCE = 1e-6;

/** Repeated poles scatter under rounding, so the polynomials are compared, on the unit circle beside each pole. */
function arePlaced(found: readonly Complex[], wanted: readonly Complex[]): boolean {
  return wanted.every((near) => {
    const angle = Math.atan2(near.im, near.re);
    const from = ({ re, im }: Complex): Complex => ({ re: Math.cos(angle) - re, im: Math.sin(angle) - im });
    const ratio = found.reduce(
      (total, pole, i) => multiply(total, divide(from(pole), from(wanted[i] ?? { re: 0, im: 0 }))),
      { re: 1, im: 0 },
    );
    return modulus({ re: ratio.re - 1, im: ratio.im }) <= TOLERANCE;
  });
}

/** Undefined unless the closed loop bears the polynomials out. */
function verifiedFor(tracking: Tracking, family: ModalFamily, poles: Complex[]): ModalDesign | undefined {
  const { period } = tracking;
  const fit = family.bestFor(poles);
  if (!fit || !Number.isFinite(fit.cost)) return undefined;
  const { a, b } = fit.controller();
  // Realised in z - 1, the controller keeps its digits when sampling is fast.
  const about = dynamicsOf(tf(substituted(a, [1, 0], [1, 2]), substituted(b, [1, 0], [1, 2])));
  const own = { ...about, A: about.A.add(eye(about.A.rows)) };
  const loop = judgeLoop(tracking, own);
  if (!(Math.abs(loop.cost - fit.cost) <= TOLERANCE * fit.cost && arePlaced(loop.poles, poles)))
    return undefined;
  const [num, den] = [a, b].map((p) => substituted(p, [1, -1], [1, 1]));
  const both = { ...own, B: beside(scale(own.B, -1), own.B), D: beside(scale(own.D, -1), own.D) };
  return {
    controller: {
      schedule: { frame: period, samples: 1, updates: 1 },
      references: 1,
      ...rowsOfDynamics(both),
    },
    model: modelOf(own, period),
    num: num.map((coefficient) => coefficient / den[0]),
    den: den.map((coefficient) => coefficient / den[0]),
    cost: loop.cost,
    poles,
    ...regionHolding(poles, period),
  };
}

const polesParam = numbersParam<Roots, Complex[]>("list", "list", (value) => {
  const poles = readOneOrMany(value, readRoot);
  factorsWithRoots(poles);
  const outside = poles.find((pole) => modulus(pole) >= 1);
  if (!outside) return poles;
  throw new InputError(
    `the pole ${describeComplex(outside)} is not stable. Give poles in z, inside the unit circle.`,
  );
});

function filledUp(poles: Complex[], { poleCount, order }: ModalFamily): Complex[] {
  if (poles.length <= poleCount)
    return [...poles, ...range(poleCount - poles.length).map(() => ({ re: 0, im: 0 }))];
  throw new InputError(
    `has ${counted(poles.length, "pole")}, but a controller of order ${order} gives the loop ${poleCount}. Drop some, or raise the order.`,
    { field: ["poles"] },
  );
}

const MOST_STARTS = 1000;

export const designModal = defineMethod({
  method: "modal",
  summary:
    "The scalar controller of a given order with the least continuous tracking cost and all poles in a region. Gives controller, model, num, den, cost, poles, decay, dampingSlope.",
  parameters: {
    ...TRACKING,
    order: param
      .count(
        HIGHEST_ORDER,
        0,
      )("The controller's order; by default the plant's, delay included.")
      .optional(),
    decay: param.positive("Every pole has Re s at most minus this.").optional(),
    dampingSlope: nonNegativeParam("Every pole has |Im s / Re s| at most this; by default any.").optional(),
    poles: polesParam("Fixes the poles, in z, instead of a region. Those left out are 0.").optional(),
    starts: param.count(MOST_STARTS)("Local searches for each number of complex pairs.", 8),
    seed: param.number("Picks their starting points.", 0),
  },
  design({ order, decay, dampingSlope, poles, starts, seed, ...given }, control): ModalDesign {
    const tracking = readTracking(given);
    if (exactlyOne({ decay, poles }) === "poles" && dampingSlope !== undefined)
      throw new InputError("bounds a search, but the poles are fixed. Drop one of the two.", {
        field: ["dampingSlope"],
      });
    const family = modalFamily(tracking, order);
    const region = { decay: decay ?? 0, dampingSlope: dampingSlope ?? Number.POSITIVE_INFINITY };
    const candidates = poles
      ? [filledUp(poles, family)]
      : searchPoles(family, region, { period: tracking.period, seed, starts, control });
    for (const candidate of candidates) {
      const design = verifiedFor(tracking, family, candidate);
      if (!design) continue;
      checkpoint(control, 1);
      return design;
    }
    throw new DesignError(
      "these poles are too sensitive to place in double precision: the closed loop does not bear the design out. Move them less far from the plant's, lower the order, or add a controlWeight.",
    );
  },
});
