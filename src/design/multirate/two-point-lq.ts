import { Matrix, QrDecomposition } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { inSeries } from "../../lti/connect.js";
import { matrixParam, modelOf, modelParam, readMatrix, rowsOfDynamics } from "../../lti/dynamics.js";
import type { HoldShape } from "../../lti/hold-shape.js";
import { plainShape } from "../../lti/hold-spec.js";
import type { StateSpace } from "../../lti/model.js";
import { peakGain } from "../../lti/norms.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { ratesParam } from "../../lti/schedule.js";
import { reach } from "../../lti/structure.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { rangeSpace } from "../../numerics/decompose.js";
import { add, beside, blockDiagonal, congruent, eye, mul, part, scale, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { identity, type Rows, range, zeros } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { solveRiccati } from "../../numerics/riccati.js";
import { isStableMatrix, unstableAmong } from "../../numerics/stability.js";
import { type Rational, ratio, toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import {
  type Driven,
  driven,
  frameCost,
  frameParam,
  lifted,
  MOST_STEPS,
  requireEveryOutput,
} from "./frame.js";
import { noiseGainOf } from "./loop.js";
import { readPlant, readSquareOfSize } from "./plant.js";
import { delayedController, reconstruct, reconstructionWarnings } from "./reconstruct.js";
import { frameProblem, LQ_WEIGHTS, readWeights } from "./state-feedback.js";
import { sufficientCounts } from "./sufficient-counts.js";
import { boundsOf, type TwoPointBound, type TwoPointTerms } from "./two-point-bounds.js";

export interface TwoPointLqDesign {
  /** v+ = M v - H y over a frame of samples y, and a hold that turns v into the steps of the input. */
  readonly controller: PeriodicController;
  /** The integral of x'Q x + u'R u from `x0`, if that is given. The first frame has no feedback. */
  readonly cost?: number;
  /** The same from any start, as a form in the state and then the first v. */
  readonly costMatrix: number[][];
  /** From the second frame on, v = -gain x, and the cost to go is x'X x. */
  readonly gain: number[][];
  readonly X: number[][];
  readonly H: number[][];
  readonly M: number[][];
  readonly controllerStable: boolean;
  readonly samples: number[];
  /** Those of the state feedback. The loop also has one at zero for each channel of v. */
  readonly poles: Complex[];
  /** The least singular value of the return difference at v, and the margins that it guarantees there. */
  readonly returnDifference: number;
  readonly margins: {
    readonly gainMargin: number;
    readonly lowerGainMargin: number;
    readonly phaseMargin: number;
  };
  /** The highest certified lower bound on `returnDifference`. */
  readonly certifiedBound: number;
  readonly bounds: TwoPointBound[];
  readonly boundTerms: TwoPointTerms;
  /** One frame: x+ = A x + B v, its samples C x + D v, and its cost x'Q x + 2 x'S v + v'R v. */
  readonly frameModel: StateSpace & Record<"Q" | "S" | "R", Rows>;
  readonly noiseGain: number;
  readonly conditionNumber: number;
  readonly residual: number;
  readonly warnings: string[];
}

export const twoPointLq = defineMethod({
  method: "two-point-lq",
  summary:
    "An LQ regulator for a continuous cost from fast output samples and a stepped input, with its cost and margins.",
  parameters: {
    plant: modelParam("The continuous, strictly proper plant."),
    frame: frameParam,
    steps: param.count(MOST_STEPS)("How often the input changes per frame."),
    samples: ratesParam("When each output is sampled; by default as seldom as will do.").optional(),
    ...LQ_WEIGHTS,
    dynamics: matrixParam(
      "Prescribes the controller's own matrix M; 0 is static. It takes more samples.",
    ).optional(),
    x0: param.vector("The plant's first state, for which to predict the cost.").optional(),
    initial: param.vector("The hold's input v during the first frame; by default 0.").optional(),
  },
  design(given): TwoPointLqDesign {
    const plant = readPlant(given.plant);
    const { Q, R } = readWeights(given, plant);
    requireCostlyModes(plant, Q);
    const weight = blockDiagonal(Q, R);
    const { drive, cost, problem, solution } = regulateOrAdvise(plant, given.frame, given.steps, weight);
    const { gain, X, poles } = solution;
    requireEveryOutput(drive, given.samples);
    const dynamics =
      given.dynamics === undefined
        ? undefined
        : readSquareOfSize(
            "dynamics",
            given.dynamics,
            gain.rows,
            "a row for each direction that the steps reach",
          );
    const found = reconstruct(drive, { gain, samples: given.samples, dynamics });
    const { H, M, model } = found;
    const controller: PeriodicController = {
      ...delayedController(drive, found, given.initial),
      hold: { type: "ghf", shape: plainShape(drive.shapes[0]) },
    };
    const noiseGain = noiseGainOf(plant, controller);

    const costMatrix = add(cost, congruent(X, beside(model.A, model.B)));
    const x0 = given.x0 && readMatrix("x0", given.x0, 1, X.rows).to1DArray();
    const start = x0 && Matrix.columnVector([...x0, ...(given.initial ?? zeros(1, M.rows)[0])]);
    const beta = returnDifferenceOf(model, gain, M);
    const { bounds, terms } = boundsOf(problem, solution, M);
    return {
      controller,
      cost: start && congruent(costMatrix, start).get(0, 0),
      costMatrix: costMatrix.to2DArray(),
      gain: gain.to2DArray(),
      X: X.to2DArray(),
      H: H.to2DArray(),
      M: M.to2DArray(),
      controllerStable: isStableMatrix(M, "discrete"),
      samples: found.samples.map((own) => own.length),
      poles,
      returnDifference: beta,
      margins: {
        gainMargin: 1 / Math.max(1 - beta, 0),
        lowerGainMargin: 1 / (1 + beta),
        phaseMargin: (2 * Math.asin(beta / 2) * 180) / Math.PI,
      },
      certifiedBound: Math.max(...bounds.map(({ certified, value = 0 }) => (certified ? value : 0))),
      bounds,
      boundTerms: terms,
      frameModel: {
        ...rowsOfDynamics(model),
        Q: problem.Q.to2DArray(),
        S: problem.S.to2DArray(),
        R: problem.R.to2DArray(),
      },
      noiseGain,
      conditionNumber: found.conditionNumber,
      residual: found.residual,
      warnings: reconstructionWarnings(found, "Prescribe dynamics, such as 0, with more samples."),
    };
  },
});

function lastingModesOutside(A: Matrix, B: Matrix): string {
  const { hidden } = reach(A, B);
  const lasting = unstableAmong([...hidden, ...eigenvalues(A)], "continuous");
  return hidden
    .filter((mode) => lasting.includes(mode))
    .map(describeComplex)
    .join(", ");
}

function requireCostlyModes({ A, B }: Dynamics, Q: Matrix): void {
  const [fixed, free] = [lastingModesOutside(A, B), lastingModesOutside(A.transpose(), Q)];
  if (fixed)
    throw new DesignError(
      `the plant is not stabilisable: no input reaches the modes at ${fixed}. Add an input.`,
    );
  if (free) {
    throw new DesignError(
      `the cost is not detectable: it does not see the modes at ${free}, which do not decay. Weight them, and check that an output shows them.`,
    );
  }
}

/**
 * The steps that reach a state with the least energy. They are orthonormal, which gives B B' = W without
 * forming the Gramian W. At full rank B is its Cholesky factor.
 */
function leastEnergySteps(plant: Dynamics, frame: Rational, steps: number): Driven {
  const m = plant.B.columns;
  const effects = lifted(driven(plant, frame, steps)).B.transpose();
  let basis = rangeSpace(effects);
  if (basis.columns === 0) throw new DesignError("the input has no effect on the plant. Check its B.");
  if (basis.columns === effects.columns) {
    const factors = new QrDecomposition(effects);
    basis = factors.orthogonalMatrix.mulRowVector(factors.upperTriangularMatrix.diag().map(Math.sign));
  }
  basis.mul(Math.sqrt(steps / toSeconds(frame)));
  const shape: HoldShape = {
    inputs: basis.columns,
    outputs: m,
    pieces: range(steps).map((step) => ({
      start: ratio(step, steps),
      H: identity(m),
      F: zeros(m, m),
      G: part(basis, step * m, m).to2DArray(),
    })),
  };
  return driven(plant, frame, 1, [shape]);
}

function regulate(plant: Dynamics, frame: Rational, steps: number, weight: Matrix) {
  const drive = leastEnergySteps(plant, frame, steps);
  const cost = frameCost(drive, weight);
  const problem = frameProblem(lifted(drive), cost);
  return { drive, cost, problem, solution: solveRiccati(problem, "discrete") };
}

function regulateOrAdvise(
  plant: Dynamics,
  frame: Rational,
  steps: number,
  weight: Matrix,
): ReturnType<typeof regulate> {
  const attempt = (count: number): ReturnType<typeof regulate> | DesignError => {
    try {
      return regulate(plant, frame, count, weight);
    } catch (error) {
      if (error instanceof DesignError) return error;
      throw error;
    }
  };
  const found = attempt(steps);
  if (!(found instanceof DesignError)) return found;
  const more = sufficientCounts([steps], plant.A.rows, ([count]) => !(attempt(count) instanceof DesignError));
  if (!more) throw found;
  throw new DesignError(
    `steps of this length cannot stabilise the plant: the period is pathological. steps: ${more} would do.`,
  );
}

/** The inverse of the return difference is stable, so poles of the plant on the circle do no harm. */
function returnDifferenceOf({ A, B }: Dynamics, gain: Matrix, M: Matrix): number {
  const unit = eye(M.rows);
  const memory = { A: new Matrix(M.rows, M.rows), B: unit, C: scale(M, -1), D: unit };
  const sensitivity = { A: sub(A, mul(B, gain)), B, C: scale(gain, -1), D: unit };
  return 1 / peakGain(modelOf(inSeries(memory, sensitivity), 1)).gain;
}
