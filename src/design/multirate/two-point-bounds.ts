import { Matrix } from "ml-matrix";
import { modelOf } from "../../lti/dynamics.js";
import { Spectrum } from "../../lti/frequency.js";
import { peakGain } from "../../lti/norms.js";
import { ComplexMatrix, modulus } from "../../numerics/complex-matrix.js";
import {
  norm2,
  pseudoInverse,
  semidefiniteFactor,
  singularValues,
  symmetricEigen,
} from "../../numerics/decompose.js";
import {
  above,
  add,
  blockMatrix,
  congruent,
  eye,
  mul,
  realForm,
  scale,
  solve,
  sub,
} from "../../numerics/dense.js";
import { eigenvalues } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import type { RiccatiProblem, RiccatiSolution } from "../../numerics/riccati.js";
import { findMinimum } from "../../numerics/scalar-search.js";
import { spectralRadius } from "../../numerics/stability.js";
import { modesOf } from "./modes.js";

type Problem = Required<RiccatiProblem>;

/** A lower bound on the least singular value of the return difference, from a floor and a ceiling. */
export interface TwoPointBound {
  /** What keeps the cost's frequency function above zero. */
  readonly floor: "frequency" | "weights" | "cross-term";
  /** What stands for the norm of the Riccati solution; `exact` is that norm. */
  readonly ceiling: "phi" | "theta" | "mu" | "exact";
  /** Absent where its formula has no value. It guarantees nothing unless it is certified. */
  readonly value?: number;
  readonly certified: boolean;
  /** The hypotheses that do not hold. */
  readonly failures: string[];
}

/** The quantities from which the bounds are made. */
export interface TwoPointTerms {
  readonly exact: number;
  readonly phi?: number;
  readonly theta?: number;
  readonly thetaCase: 1 | 2 | 3;
  readonly mu?: number;
  /** mu needs this to be positive. */
  readonly slack: number;
  /** The norm of A - B R^-1 S'. */
  readonly reducedNorm: number;
  /** The least singular value of I + R^-1 S' X on the unit circle, at most 1, where X = (zI - A)^-1 B. */
  readonly q: number;
  /** The least eigenvalue of X* Q X + X* S + S' X there; the frequency floor needs it to be 0 or more. */
  readonly leastEigenvalue: number;
}

/** A hypothesis may be missed by this share, which is the accuracy of a peak gain. */
const ROUNDING = 1e-9;

const least = (M: Matrix): number => symmetricEigen(M).values[0];
const peakOf = (system: Dynamics): number => peakGain(modelOf(system, 1)).gain;
const ifPositive = (value: number): number | undefined =>
  value >= 0 && Number.isFinite(value) ? value : undefined;

function termsOf(problem: Problem, X: Matrix): TwoPointTerms {
  const { A, B, Q, R, S } = problem;
  const [n, m] = [B.rows, B.columns];
  const inverseR = pseudoInverse(R, 0);
  const cross = mul(inverseR, S.transpose());
  const [reduced, rest, spread] = [
    sub(A, mul(B, cross)),
    sub(Q, mul(S, cross)),
    congruent(inverseR, B.transpose()),
  ];
  const costSize = norm2(Q) + norm2(S) ** 2 / least(R);
  const stepSize = norm2(A) + (norm2(B) * norm2(S)) / least(R);
  const [reducedNorm, radius] = [norm2(reduced), spectralRadius(reduced)];
  const thetaCase = reducedNorm < 1 ? 1 : radius < 1 ? 2 : 3;
  const theta =
    thetaCase === 3
      ? unstableTheta(problem, reduced, costSize)
      : costSize / (1 - (thetaCase === 1 ? reducedNorm : radius) ** 2);
  const damped = solve(add(eye(n), mul(rest, spread)), rest) ?? new Matrix(n, n);
  const slack =
    1 + Math.max(least(spread), 0) * norm2(add(congruent(damped, reduced), rest)) - reducedNorm ** 2;
  return {
    exact: norm2(X),
    phi:
      m === n ? ifPositive((stepSize ** 2 * norm2(R)) / singularValues(B)[n - 1] ** 2 + costSize) : undefined,
    theta: ifPositive(theta),
    thetaCase,
    mu: slack > 0 && least(rest) > 0 ? (norm2(rest) * stepSize ** 2) / slack + costSize : undefined,
    slack,
    reducedNorm,
    q: Math.min(1, 1 / peakOf({ A: reduced, B, C: scale(cross, -1), D: eye(m) })),
    leastEigenvalue: leastOnCircle(problem),
  };
}

/** NaN where the formula does not apply. */
function unstableTheta({ B, R }: Problem, reduced: Matrix, costSize: number): number {
  const modes = modesOf(reduced.transpose()) ?? [];
  const outside = modes.filter(({ pole }) => modulus(pole) > 1);
  if (outside.length === 0) return Number.NaN;
  const rows = outside.flatMap(({ parts: [re, im] }) =>
    im ? [1, -1].map((sign) => ({ re, im: im.map((each) => sign * each) })) : [{ re, im: re.map(() => 0) }],
  );
  const V = ComplexMatrix.from(
    new Matrix(rows.map(({ re }) => [...re])),
    new Matrix(rows.map(({ im }) => im)),
  );
  const reach = V.times(ComplexMatrix.from(B)).singularValues();
  const sizes = outside.map(({ pole }) => modulus(pole));
  const omega =
    (V.singularValues()[0] * reach[0] * norm2(R) * (Math.max(...sizes) ** 2 - 1)) /
    (Math.min(...sizes) * Math.sqrt(least(R)) * reach[reach.length - 1] ** 2);
  const nearest = Math.max(...modes.map(({ pole }) => Math.min(modulus(pole), 1 / modulus(pole))));
  return (costSize + omega ** 2) / (1 - nearest ** 2);
}

const ANGLES = 64;
const ANGLE_TOLERANCE = 1e-5;

/** By a sweep, so it is for information; the hypothesis itself is decided by a peak gain. */
function leastOnCircle({ A, B, Q, S }: Problem): number {
  const [n, m] = [B.rows, B.columns];
  const both = { A, B, C: above(eye(n), new Matrix(m, n)), D: above(new Matrix(n, m), eye(m)) };
  const spectrum = new Spectrum(modelOf(both, 1));
  const weight = ComplexMatrix.from(
    blockMatrix([
      [Q, S],
      [S.transpose(), 0],
    ]),
  );
  const at = (angle: number): number => {
    const X = spectrum.at(angle);
    const form = X?.adjoint().times(weight).times(X);
    return form ? least(realForm(form.real(), form.imaginary())) : Number.POSITIVE_INFINITY;
  };
  // Beside a pole the function changes over the pole's distance from the circle.
  const nearPoles = eigenvalues(A).flatMap((pole) => {
    const gap = Math.max(Math.abs(1 - modulus(pole)), ANGLE_TOLERANCE);
    return [-2, -1, 1, 2].map((side) => Math.atan2(pole.im, pole.re) + side * gap);
  });
  const angles = [...range(ANGLES + 1).map((k) => (k * Math.PI) / ANGLES), ...nearPoles]
    .filter((angle) => angle >= 0 && angle <= Math.PI)
    .sort((a, b) => a - b);
  const values = angles.map(at);
  const best = values.indexOf(Math.min(...values));
  const [low, high] = [angles[best - 1] ?? 0, angles[best + 1] ?? Math.PI];
  return Math.min(values[best], findMinimum(at, low, high, ANGLE_TOLERANCE).value);
}

/** The frequency function is R plus that form, and also (I + T)* (R + B'X B) (I + T), which has no poles to avoid. */
function frequencyFloorHolds({ A, B, R }: Problem, { X, gain }: RiccatiSolution): boolean {
  const left = semidefiniteFactor(R).transpose();
  const right = pseudoInverse(semidefiniteFactor(add(R, congruent(X, B))).transpose(), 0);
  const weighted = {
    A: sub(A, mul(B, gain)),
    B: mul(B, right),
    C: mul(left, gain).mul(-1),
    D: mul(left, right),
  };
  return peakOf(weighted) <= 1 + ROUNDING;
}

const WITHOUT_VALUE = {
  phi: "the hold does not reach every state in one frame",
  theta: "A - B R^-1 S' has a pole on the unit circle, or too few eigenvectors",
  mu: "the slack is not positive, or Q - S R^-1 S' is singular",
  exact: "",
};

/** Every bound, with its hypotheses tested against the solution. M is the controller's own matrix. */
export function boundsOf(
  problem: Problem,
  solution: RiccatiSolution,
  M: Matrix,
): { bounds: TwoPointBound[]; terms: TwoPointTerms } {
  const { B, Q, R, S } = problem;
  const terms = termsOf(problem, solution.X);
  const unless = (holds: boolean, failure: string): string[] => (holds ? [] : [failure]);
  const reducedR = least(sub(R, mul(S.transpose(), S)));
  const floors = [
    {
      floor: "frequency",
      level: least(R),
      failures: unless(
        frequencyFloorHolds(problem, solution),
        "X* Q X + X* S + S' X is not semidefinite on the unit circle",
      ),
    },
    {
      floor: "weights",
      level: reducedR,
      failures: [
        ...unless(least(Q) >= 1, "Q - I is not semidefinite"),
        ...unless(reducedR >= 0, "R - S'S is not semidefinite"),
      ],
    },
    { floor: "cross-term", level: terms.q ** 2 * least(R), failures: [] },
  ] as const;
  const [base, leverage, memory] = [norm2(R), norm2(B) ** 2, 1 + norm2(M)];
  const bounds = floors.flatMap(({ floor, level, failures: own }) =>
    (["phi", "theta", "mu", "exact"] as const).map((ceiling) => {
      const size = terms[ceiling];
      const failures = [
        ...own,
        ...(size === undefined
          ? [WITHOUT_VALUE[ceiling]]
          : unless(size >= terms.exact, `${ceiling} is below the norm of the Riccati solution`)),
      ];
      const value =
        size === undefined || level < 0 ? undefined : Math.sqrt(level / (base + leverage * size)) / memory;
      return { floor, ceiling, value, certified: failures.length === 0, failures };
    }),
  );
  return { bounds, terms };
}
