import type { Matrix } from "ml-matrix";
import { DesignError, InputError } from "../../errors.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { periodicH2Norm } from "../../lti/periodic-norms.js";
import { modesOutside, reachOf } from "../../lti/structure.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { frobenius } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { unstableAmong } from "../../numerics/stability.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { closedLoop, plainController } from "./closed-loop.js";
import { type LiftedH2, liftForH2 } from "./h2-lifting.js";
import { type H2Solution, solveH2 } from "./h2-synthesis.js";
import { illConditioned } from "./nest.js";
import { defineOperation } from "./operation.js";
import { type Partition, readProblem, SAMPLED_PLANT, type SampledProblem } from "./problem.js";

export interface H2Design {
  readonly controller: PeriodicController;
  /** The RMS of the errors under unit white noise, measured on the closed loop. */
  readonly norm: number;
  /** The norm squared, times the frame. */
  readonly cost: number;
  /** The cost if every update could use all samples of its frame: a lower bound. */
  readonly costWithoutCausality: number;
  /** Those of the closed loop, per frame. */
  readonly poles: Complex[];
}

/** Throws, with the cause, unless both Riccati equations have a stabilising solution. */
export function regularSolution(problem: SampledProblem): H2Solution {
  const lifted = liftForH2(problem);
  const solution = solveH2(lifted, problem.nest);
  if (typeof solution !== "string") return solution;

  const hidden = (A: Matrix, B: Matrix): string =>
    unstableAmong(modesOutside(A, reachOf(A, B)), "discrete")
      .map(describeComplex)
      .join(", ");
  const [unmoved, unseen] = [
    hidden(lifted.A, lifted.B2),
    hidden(lifted.A.transpose(), lifted.C2.transpose()),
  ];
  const [aliasing] = pathologicalSampling(eigenvalues(problem.plant.A), [toSeconds(problem.timing.frame)]);
  const remedy = (device: string): string =>
    aliasing ? `The frame may be the cause: ${aliasing}` : `Add ${device} for it, or make it stable.`;
  if (unmoved) {
    throw new DesignError(
      `the lifted plant is not stabilisable: no update moves its mode at z = ${unmoved}. ${remedy("an actuator")}`,
    );
  }
  if (unseen) {
    throw new DesignError(
      `the lifted plant is not detectable: no sample shows its mode at z = ${unseen}. ${remedy("a sensor")}`,
    );
  }
  throw new DesignError(
    solution === "control"
      ? "the problem is singular, or nearly: some use of the controls costs nothing, the errors miss an undamped mode, or the updates barely move an unstable one. Weight every control and every undamped mode, or shorten the frame."
      : "the problem is singular, or nearly: some sample is known before it is taken, no disturbance reaches an undamped mode, or the samples barely show an unstable one. Add filtered noise to every measurement, disturb every undamped mode, or add a sensor.",
  );
}

export function requireFiniteH2({ D11 }: Partition): void {
  if (frobenius(D11) === 0) return;
  throw new InputError(
    "a disturbance reaches the errors directly (D11 is not zero), so the H2 norm is infinite. Make its filter or the weight strictly proper.",
    { field: ["plant"] },
  );
}

/** How far the closed loop's cost may lie from the one that the Riccati equations promise. */
const COST_TOLERANCE = 1e-6;

export function optimalH2(problem: SampledProblem): H2Design {
  const solution = regularSolution(problem);
  const controller = solution.controllerWith(solution.gain);
  const norm = periodicH2Norm(closedLoop(problem, controller));
  const cost = norm ** 2 * toSeconds(problem.timing.frame);
  if (!(Math.abs(cost - solution.cost) <= COST_TOLERANCE * solution.cost))
    throw illConditioned(`the closed loop costs ${cost}, against the predicted ${solution.cost}`);
  return {
    controller: plainController(problem, controller),
    norm,
    cost,
    costWithoutCausality: Math.max(solution.costWithoutCausality, 0),
    poles: solution.poles,
  };
}

export const designH2 = defineMethod({
  method: "h2",
  summary:
    "The causal controller, on any schedule, that minimises the RMS of the continuous errors under white noise. Gives controller, norm, cost, costWithoutCausality, poles.",
  parameters: SAMPLED_PLANT,
  design(given): H2Design {
    const problem = readProblem(given);
    requireFiniteH2(problem.plant);
    return optimalH2(problem);
  },
});

/** The matrices to which the H2 problem of one frame comes down. */
export const liftedH2Problem = defineOperation("liftedH2Problem", SAMPLED_PLANT, (given) => {
  const problem = readProblem(given);
  requireFiniteH2(problem.plant);
  const { direct, ...matrices } = liftForH2(problem);
  const rows = Object.entries(matrices).map(([name, matrix]) => [name, matrix.to2DArray()]);
  return { ...Object.fromEntries(rows), direct } as LiftedH2<number[][]>;
});
