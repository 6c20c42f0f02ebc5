import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { dynamicsOf, rowsOfDynamics } from "../../lti/dynamics.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { beside, blockMatrix, eye, mul, scale, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { largestModulus, unstableAmong } from "../../numerics/stability.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import {
  DECOUPLING,
  type DecouplingHolds,
  describeHolds,
  designDecoupling,
  diagonalOf,
} from "./decoupling.js";
import { fixedModesOf } from "./fixed-modes.js";
import { perChannel, polynomialsParam, refusal, requireAbsent } from "./parameters.js";

const PARAMETERS = {
  ...DECOUPLING,
  theta: param.vector("Each agent's bandwidth in rad/s."),
  lambda: param.vector("Each agent's fast gain, between 0 and 2. Its fast pole is near 1 - lambda.", 1),
  polynomial: polynomialsParam(
    "Holds to use instead of designed ones, as the ghf block takes them.",
  ).optional(),
  initialOutput: param.vector("The plant's output at the first sample, for a start without a jolt.", 0),
  allowUnstable: param.flag("Returns an unstable design with a warning, for analysis.", false),
};

export interface TwoTimeScale extends DecouplingHolds {
  /** in1 is the plant's output, and in2 the reference. */
  readonly controller: PeriodicController;
  /** The poles in s that no continuous decentralized controller can move. */
  readonly fixedModes: Complex[];
  readonly poles: Complex[];
  readonly spectralRadius: number;
  readonly stable: boolean;
  readonly warnings: string[];
}

function listed(roots: readonly Complex[]): string {
  return roots.map(describeComplex).join(", ") || "infinity";
}

/** A scalar tracking controller per input and output, behind holds that decouple the agents. */
export const twoTimeScale = defineMethod({
  method: "two-time-scale",
  summary:
    "A decentralized tracking controller whose holds decouple the agents and can move a fixed mode. Gives controller, polynomial, fixedModes, zeros, poles, peakGain.",
  parameters: PARAMETERS,
  design(given): TwoTimeScale {
    const { plant, polynomial } = given;
    const diagonal = diagonalOf(given);
    const [m, T] = [plant.inputs, toSeconds(given.period)];
    const [theta, lambda, initial] = (["theta", "lambda", "initialOutput"] as const).map((field) =>
      perChannel(field, given[field], m, "agent"),
    );
    if (theta.some((each) => each <= 0))
      throw refusal("theta", "must be positive. Give each bandwidth in rad/s.");
    if (lambda.some((each) => each <= 0 || each >= 2))
      throw refusal("lambda", "must lie between 0 and 2, or the fast motion diverges. Try 1.");
    if (polynomial)
      requireAbsent({ zeros: given.zeros }, 'the given holds fix the zeros. Remove it, or "polynomial".');
    const holds = polynomial
      ? describeHolds(given, perChannel("polynomial", polynomial, m, "agent"))
      : designDecoupling(given);

    // The last update and the wanted output enter only as a sum, which leaves one state p per agent:
    // u = p - fast y, and p gains slow (r - y) each period.
    const gains = lambda.map((each, i) => each / diagonal[i]);
    const fast = Matrix.diag(gains);
    const slow = Matrix.diag(gains.map((gain, i) => -gain * Math.expm1(-theta[i] * T)));
    const { A, B, C } = dynamicsOf(holds.model);
    const increment = blockMatrix([
      [sub(A, eye(A.rows), mul(B, fast, C)), B],
      [mul(slow, C).neg(), 0],
    ]);
    const poles = eigenvalues(increment).map(({ re, im }) => ({ re: re + 1, im }));
    const unstable = unstableAmong(poles, "discrete");

    const faults: string[] = [];
    if (!holds.inverseStable) {
      faults.push(
        `the zero dynamics are unstable, with zeros at ${listed(unstableAmong(holds.zeros, "discrete"))}. Place them with "zeros", or change the period.`,
      );
    }
    if (unstable.length > 0) {
      faults.push(
        `the closed loop is unstable, with poles at ${listed(unstable)}. Bring lambda nearer to 1, lower theta, or shorten the period.`,
      );
    }
    if (faults.length > 0 && !given.allowUnstable) throw new DesignError(faults[0]);

    const once = gains.map(() => 1);
    const law = {
      A: eye(m),
      B: beside(scale(slow, -1), slow),
      C: eye(m),
      D: beside(scale(fast, -1), new Matrix(m, m)),
    };
    return {
      controller: {
        schedule: { frame: T, samples: once, updates: once },
        references: once,
        hold: holds.hold,
        ...rowsOfDynamics(law),
        x0: initial.map((output, i) => gains[i] * output),
      },
      fixedModes: fixedModesOf(plant),
      ...holds,
      poles,
      spectralRadius: largestModulus(poles),
      stable: unstable.length === 0,
      warnings: [...faults, ...pathologicalSampling(plant.poles(), [T])],
    };
  },
});
