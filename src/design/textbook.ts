import { type Given, numbersParam, param } from "../expression/parameters.js";
import { DISCRETIZATION, discretize } from "../lti/discretize.js";
import { modelParam } from "../lti/dynamics.js";
import { WEIGHTS } from "../lti/equations.js";
import { place } from "../lti/place.js";
import { kalman, lqr, NOISES, sampledLqr } from "../lti/regulators.js";
import type { Roots } from "../lti/transfer.js";
import { linearizePlant } from "../operating/linearize.js";
import { TRIM } from "../operating/plant.js";
import { type DesignMethod, defineMethod } from "./method.js";

const plant = modelParam("The plant.");
const period = param.duration("Designs for samples this far apart, through a zero-order hold.").optional();
const { method: rule, ...DISCRETE } = DISCRETIZATION;

/** The toolbox's designs, for scenario files. Code calls the functions of the main entry point. */
export const TEXTBOOK_METHODS: readonly DesignMethod[] = [
  defineMethod({
    method: "discretize",
    summary: "The discrete equivalent of a continuous model. Gives model.",
    parameters: {
      model: modelParam("The continuous model."),
      period: param.duration("Seconds between samples."),
      rule,
      ...DISCRETE,
    },
    design: ({ model, period, rule, ...options }) => ({
      model: discretize(model, period, { ...options, method: rule } as Given<typeof DISCRETIZATION>),
    }),
  }),
  defineMethod({
    method: "linearize",
    summary: "Trims a nonlinear plant and gives its linear model there. Gives model, x, u, y.",
    parameters: TRIM,
    design: linearizePlant,
  }),
  defineMethod({
    method: "place",
    summary: "The state feedback u = -gain x with given poles. Gives gain.",
    parameters: {
      plant,
      poles: numbersParam<Roots, unknown>(
        "list",
        "list",
        (value) => value,
      )("Numbers, or {re, im} with its conjugate; in z if there is a period."),
      period,
    },
    design: ({ plant, poles, period }) => ({
      gain: place(period ? discretize(plant, period) : plant, poles as Roots),
    }),
  }),
  defineMethod({
    method: "lqr",
    summary:
      "The state feedback u = -gain x of least quadratic cost; with a period, of least continuous cost. Gives gain, X, poles.",
    parameters: { plant, ...WEIGHTS, period },
    design({ plant, period, ...given }) {
      const weights = given as Given<typeof WEIGHTS>;
      return period ? sampledLqr(plant, { ...weights, period }) : lqr(plant, weights);
    },
  }),
  defineMethod({
    method: "kalman",
    summary: "The steady Kalman gain. Gives gain, filterGain, covariance, poles.",
    parameters: { plant, ...NOISES },
    design: ({ plant, ...noises }) => kalman(plant, noises as Given<typeof NOISES>),
  }),
];
