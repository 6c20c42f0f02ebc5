import { Matrix } from "ml-matrix";
import { DesignError, InputError, within } from "../errors.js";
import { type Checked, fieldReader, type Given, param } from "../expression/parameters.js";
import { symmetricEigen } from "../numerics/decompose.js";
import { add, blockMatrix, congruent, mul, part, solveRight } from "../numerics/dense.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { expm } from "../numerics/expm.js";
import { solveRiccati } from "../numerics/riccati.js";
import type { Domain } from "../numerics/sylvester.js";
import { gramianIntegral } from "../numerics/van-loan.js";
import { toSeconds } from "../time/rational.js";
import { domainOf, dynamicsOf, matrixParam, readMatrix, readWeight, requireContinuous } from "./dynamics.js";
import { type OptimalGain, WEIGHTS } from "./equations.js";
import type { Model } from "./model.js";

/** An eigenvalue this far below zero, beside the largest, is not rounding. */
const INDEFINITE = 1e-10;

export function isSemidefinite(weight: Matrix): boolean {
  const { values } = symmetricEigen(weight);
  return values.every((value) => value >= -INDEFINITE * values[values.length - 1]);
}

/** [Q S; S' R], which must be semidefinite, or the "optimum" would be no minimum. */
function jointWeight(given: Checked<typeof WEIGHTS>, n: number, m: number): Matrix {
  const S = given.S === undefined ? new Matrix(n, m) : readMatrix("S", given.S, n, m);
  const weight = blockMatrix([
    [readWeight("Q", given.Q, n), S],
    [S.transpose(), readWeight("R", given.R, m)],
  ]);
  if (isSemidefinite(weight)) return weight;
  throw new InputError(
    "[Q S; S' R] is not positive semidefinite, so the cost can be negative. Check the signs, or shrink S.",
  );
}

function regulate(A: Matrix, B: Matrix, weight: Matrix, domain: Domain): OptimalGain {
  const [n, m] = [B.rows, B.columns];
  const problem = { A, B, Q: part(weight, 0, n, 0, n), S: part(weight, 0, n, n), R: part(weight, n, m, n) };
  const { X, gain, poles } = solveRiccati(problem, domain);
  return { gain: gain.to2DArray(), X: X.to2DArray(), poles };
}

/** The state feedback that minimises the integral, or if discrete the sum, of x'Q x + 2 x'S u + u'R u. */
export function lqr(model: Model, weights: Given<typeof WEIGHTS>): OptimalGain {
  return within({ type: "lqr" }, () => {
    const { A, B } = dynamicsOf(model);
    return regulate(
      A,
      B,
      jointWeight(fieldReader(WEIGHTS, "option")(weights), B.rows, B.columns),
      domainOf(model),
    );
  });
}

export const SAMPLED_WEIGHTS = { ...WEIGHTS, period: param.duration("Seconds between samples.") };

/** The gain on samples of the state, through a zero-order hold, that minimises the continuous integral. */
export function sampledLqr(plant: Model, options: Given<typeof SAMPLED_WEIGHTS>): OptimalGain {
  return within({ type: "sampledLqr" }, () => {
    const { A, B } = dynamicsOf(requireContinuous(plant));
    const { period, ...weights } = fieldReader(SAMPLED_WEIGHTS, "option")(options);
    const [n, m, T] = [B.rows, B.columns, toSeconds(period)];
    const held = blockMatrix([
      [A, B],
      [0, new Matrix(m, m)],
    ]);
    const step = expm(held, T);
    const weight = gramianIntegral(held, jointWeight(weights, n, m), T);
    return regulate(
      part(step, 0, n, 0, n),
      part(step, 0, n, n),
      add(weight, weight.transpose()).mul(0.5),
      "discrete",
    );
  });
}

export const NOISES = {
  Q: matrixParam("The covariance of the process noise w, or its intensity if continuous."),
  R: matrixParam("The same for the measurement noise v."),
  S: matrixParam("The cross covariance of w and v.").optional(),
  G: matrixParam("How w enters the state; by default the identity.").optional(),
};

export interface KalmanGain {
  /** L in x' (or x+) = A x + B u + L (y - C x - D u). */
  readonly gain: number[][];
  /** If discrete, M in the estimate x + M (y - C x - D u), which uses the current sample too. */
  readonly filterGain?: number[][];
  /** Of the error; if discrete, before the current sample is used. */
  readonly covariance: number[][];
  readonly poles: Complex[];
}

/** The steady Kalman gain for x' (or x+) = A x + B u + G w and y = C x + D u + v. */
export function kalman(model: Model, noises: Given<typeof NOISES>): KalmanGain {
  return within({ type: "kalman" }, () => {
    const { A, C } = dynamicsOf(model);
    const given = fieldReader(NOISES, "option")(noises);
    const [n, p] = [C.columns, C.rows];
    const G = given.G === undefined ? Matrix.eye(n) : readMatrix("G", given.G, n);
    const entry = blockMatrix([
      [G.transpose(), 0],
      [0, Matrix.eye(p)],
    ]);
    const weight = congruent(jointWeight(given, G.columns, p), entry);
    const dual = estimate(() => regulate(A.transpose(), C.transpose(), weight, domainOf(model)));
    const P = new Matrix(dual.X);
    const innovation = add(congruent(P, C.transpose()), part(weight, n, p, n));
    return {
      gain: new Matrix(dual.gain).transpose().to2DArray(),
      filterGain:
        model.period === undefined ? undefined : solveRight(mul(P, C.transpose()), innovation)?.to2DArray(),
      covariance: dual.X,
      poles: dual.poles,
    };
  });
}

/** The dual problem's failure, in an estimator's words. */
function estimate(solve: () => OptimalGain): OptimalGain {
  try {
    return solve();
  } catch (error) {
    if (!(error instanceof DesignError)) throw error;
    throw new DesignError(
      "there is no stable optimal estimator. Check that the outputs show every unstable mode, that the noise excites every mode on the stability boundary, and that R is not zero.",
    );
  }
}
