import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import {
  discretize,
  h2Norm,
  hInfinityNorm,
  lyapunov,
  peakGain,
  riccati,
  ss,
  sylvester,
  zeros,
} from "../../src/index.js";
import { eigenvalues } from "../../src/numerics/eigenvalues.js";
import { expectCase, matched, publicCases } from "../support/cases.js";

const negated = (rows) => rows.map((row) => row.map((entry) => -entry));
const modelOf = ({ A, B, C, D }, options) => ss(A, B, C, D, options);
const norms = (model) => ({ hinf: hInfinityNorm(model), h2: h2Norm(model) });
const held = (A, B, T) => discretize(ss(A, B, Matrix.eye(A.length)), T);

const SOLVERS = [
  [/^carex/, (given) => riccati(given)],
  [/^darex/, (given) => riccati({ ...given, discrete: true })],
  [/^ctdsx.*zoh/, ({ A, B, T }) => ({ Ad: held(A, B, T).A, Bd: held(A, B, T).B })],
  [/^ctdsx.*norms/, (given) => norms(modelOf(given))],
  [/^dtdsx/, (given) => norms(modelOf(given, { period: 1 }))],
  [/^ctdsx.*linf/, (given) => ({ linf: peakGain(modelOf(given)).gain })],
  [/^ctdsx.*zeros|ab08nd/, (given, [{ value }]) => ({ zeros: matched(zeros(modelOf(given)), value) })],
  [/ab13dd/, (given) => ({ norm: peakGain(modelOf(given)).gain, frequency: peakGain(modelOf(given)).omega })],
  [
    /mb03wd/,
    ({ A1, A2 }, [{ value }]) => ({
      eigenvalues: matched(eigenvalues(new Matrix(A1).mmul(new Matrix(A2))), value),
    }),
  ],
  [/mb05nd/, ({ A, T }) => ({ exp: held(A, Matrix.eye(5), T).A, integral: held(A, Matrix.eye(5), T).B })],
  [
    /sb03md/,
    ({ A, C }) => ({ X: lyapunov({ A: new Matrix(A).transpose(), Q: negated(C), discrete: true }) }),
  ],
  [/sb04md/, ({ A, B, C }) => ({ X: sylvester({ A, B, Q: negated(C) }) })],
  [/sb04qd/, ({ A, B, C }) => ({ X: sylvester({ A: negated(A), B, Q: C, discrete: true }) })],
  [
    /ab09ad/,
    (given) => {
      const [A, B, C] = [given.A, given.B, given.C].map((rows) => new Matrix(rows));
      const reach = new Matrix(lyapunov({ A, Q: B.mmul(B.transpose()) }));
      const sight = new Matrix(lyapunov({ A: A.transpose(), Q: C.transpose().mmul(C) }));
      return {
        hsv: eigenvalues(reach.mmul(sight))
          .map(({ re }) => Math.sqrt(re))
          .sort((a, b) => b - a),
      };
    },
  ],
];

describe("public benchmarks of the toolbox", () => {
  if (!publicCases) {
    it.skip("skipped: ../shared/cases/public-numerics.json is absent", () => {});
    return;
  }
  const solved = publicCases.flatMap((each) =>
    SOLVERS.filter(([pattern]) => pattern.test(each.id)).map(([, solve]) => [each.id, each, solve]),
  );

  it("leave out no CAREX, DAREX, CTDSX or DTDSX case", () => {
    const left = publicCases.filter(
      ({ id }) => /^(carex|darex|ctdsx|dtdsx)/.test(id) && !solved.some(([own]) => own === id),
    );
    expect(left).toEqual([]);
  });

  it.each(solved)("%s", (_, each, solve) => expectCase(each, solve(each.given, each.expect)));
});
