import { within } from "../errors.js";
import { fieldReader, type Given, param } from "../expression/parameters.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { solveRiccati } from "../numerics/riccati.js";
import { type Domain, solveLyapunov, solveSylvester } from "../numerics/sylvester.js";
import { matrixParam, readMatrix, readSquare, readWeight } from "./dynamics.js";

const DISCRETE = param.flag("Whether it is the discrete equation.", false);

function domain(discrete: boolean): Domain {
  return discrete ? "discrete" : "continuous";
}

const LYAPUNOV = { A: matrixParam("Square."), Q: matrixParam("Symmetric."), discrete: DISCRETE };

/** X with A X + X A' + Q = 0, or if discrete A X A' - X + Q = 0. A need not be stable. */
export function lyapunov(equation: Given<typeof LYAPUNOV>): number[][] {
  return within({ type: "lyapunov" }, () => {
    const given = fieldReader(LYAPUNOV, "field")(equation);
    const A = readSquare("A", given.A);
    return solveLyapunov(A, readWeight("Q", given.Q, A.rows), domain(given.discrete)).to2DArray();
  });
}

const SYLVESTER = {
  ...LYAPUNOV,
  B: matrixParam("Square."),
  Q: matrixParam("As tall as A and as wide as B."),
};

/** X with A X + X B + Q = 0, or if discrete A X B - X + Q = 0. */
export function sylvester(equation: Given<typeof SYLVESTER>): number[][] {
  return within({ type: "sylvester" }, () => {
    const given = fieldReader(SYLVESTER, "field")(equation);
    const [A, B] = [readSquare("A", given.A), readSquare("B", given.B)];
    const Q = readMatrix("Q", given.Q, A.rows, B.rows);
    return solveSylvester(A, B.transpose(), Q, domain(given.discrete)).to2DArray();
  });
}

/** The cost x'Q x + 2 x'S u + u'R u. */
export const WEIGHTS = {
  Q: matrixParam("The weight on the state: a matrix, its diagonal, or a multiple of the identity."),
  R: matrixParam("The weight on the input, likewise."),
  S: matrixParam("The cross term, states by inputs.").optional(),
};

const RICCATI = {
  A: matrixParam("Square."),
  B: matrixParam("States by inputs."),
  ...WEIGHTS,
  discrete: DISCRETE,
};

export interface OptimalGain {
  /** u = -gain x. */
  readonly gain: number[][];
  /** The cost from the state x is x'X x. */
  readonly X: number[][];
  /** Those of the closed loop. */
  readonly poles: Complex[];
}

/**
 * The stabilising solution of A'X + X A - (X B + S) R^-1 (B'X + S') + Q = 0, or if discrete of
 * X = A'X A - (A'X B + S)(R + B'X B)^-1 (B'X A + S') + Q, where A and R may be singular.
 * `residual` is relative to the terms of the equation.
 */
export function riccati(equation: Given<typeof RICCATI>): OptimalGain & { readonly residual: number } {
  return within({ type: "riccati" }, () => {
    const given = fieldReader(RICCATI, "field")(equation);
    const A = readSquare("A", given.A);
    const B = readMatrix("B", given.B, A.rows);
    const [Q, R] = [readWeight("Q", given.Q, A.rows), readWeight("R", given.R, B.columns)];
    const S = given.S === undefined ? undefined : readMatrix("S", given.S, A.rows, B.columns);
    const { X, gain, ...rest } = solveRiccati({ A, B, Q, R, S }, domain(given.discrete));
    return { X: X.to2DArray(), gain: gain.to2DArray(), ...rest };
  });
}
