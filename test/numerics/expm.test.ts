import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { balance } from "../../src/numerics/balance.js";
import { eigenvalues } from "../../src/numerics/eigenvalues.js";
import { expm } from "../../src/numerics/expm.js";
import { norm1 } from "../../src/numerics/matrix.js";
import { product } from "../../src/numerics/polynomial.js";
import { Propagator } from "../../src/numerics/propagator.js";
import { convolutionIntegral, gramianIntegral } from "../../src/numerics/van-loan.js";
import { expectCase, expectClose, publicCases } from "../support/cases.js";

const M = (...rows) => new Matrix(rows);
const rowsOf = (matrix) => matrix.to2DArray();
const seeded = { seed: 3, numRuns: 100 };
const square = fc.integer({ min: 1, max: 6 }).chain((n) => {
  const row = fc.array(
    fc.integer({ min: -200, max: 200 }).map((k) => k / 100),
    { minLength: n, maxLength: n },
  );
  return fc.array(row, { minLength: n, maxLength: n }).map((rows) => new Matrix(rows));
});

describe("expm", () => {
  it("gives a rotation over many turns", () => {
    const [c, s] = [Math.cos(500), Math.sin(500)];
    expectClose(rowsOf(expm(M([0, 50], [-50, 0]), 10)), [c, s, -s, c], 1e-12);
  });

  it.each([9, 17, 40])("keeps the tiny far end of a chain of %i lags", (n) => {
    const chain = Matrix.eye(n, n, -1).add(Matrix.zeros(n, n).setSubMatrix(Matrix.eye(n - 1), 1, 0));
    let wanted = Math.exp(-0.02);
    for (let k = 1; k < n; k++) wanted *= 0.02 / k;
    expectClose(expm(chain, 0.02).get(n - 1, 0), wanted, 0, 1e-13);
  });

  it.each([1e3, 1e9, 1e15])("keeps a slow mode exact beside one at -%s", (fast) => {
    const slow = Math.exp(-1);
    expectClose(rowsOf(expm(M([-fast, 0], [fast, -1]))), [0, 0, (slow * fast) / (fast - 1), slow], 0, 1e-14);
  });

  it("keeps a slow mode exact in a stiff companion matrix", () => {
    const fast = 1e10;
    const corner = expm(M([-(fast + 1), -fast], [1, 0])).get(1, 1);
    expectClose(corner, (Math.exp(-1) * fast) / (fast - 1), 0, 1e-13);
  });

  it("keeps tiny results to full relative accuracy", () => {
    expectClose(expm(M([-300])).get(0, 0), Math.exp(-300), 0, 1e-12);
  });

  it("is unharmed by bad scaling", () => {
    const property = fc.property(
      square,
      fc.array(fc.integer({ min: -12, max: 12 }), { minLength: 6, maxLength: 6 }),
      (A, powers) => {
        const d = powers.slice(0, A.rows).map((power) => 10 ** power);
        const back = expm(A.clone().mulColumnVector(d).divRowVector(d)).divColumnVector(d).mulRowVector(d);
        expectClose(rowsOf(back), rowsOf(expm(A)), 1e-13 * norm1(expm(A)));
      },
    );
    fc.assert(property, seeded);
  });

  it("obeys exp(A) exp(-A) = I, and agrees with the propagator", () => {
    const property = fc.property(square, fc.double({ min: 0, max: 3, noNaN: true }), (A, time) => {
      expectClose(rowsOf(expm(A).mmul(expm(A, -1))), rowsOf(Matrix.eye(A.rows)), 1e-10);
      const x = new Float64Array(A.rows).fill(1);
      new Propagator(A).advance(x, time);
      expectClose(x, expm(A, time).sum("row"), 1e-13 * norm1(expm(A, time)));
    });
    fc.assert(property, seeded);
  });

  it("refuses NaN rather than hang", () => {
    for (const routine of [expm, eigenvalues])
      expect(() => routine(M([1, Number.NaN], [1, 1]))).toThrow(/NaN/);
  });
});

describe("balancing", () => {
  it("evens out the norms by exact powers of two", () => {
    const { matrix, scales } = balance(M([1, 1e12], [1e-12, 1]));
    expect(norm1(matrix)).toBeLessThan(10);
    expect(scales.every((scale) => Number.isInteger(Math.log2(scale)))).toBe(true);
    expect(matrix.get(0, 1) * matrix.get(1, 0)).toBe(1e12 * 1e-12);
  });

  it("lets the eigensolver find poles from -1 to -1e6 in a companion matrix", () => {
    const poles = [1e6, 1e5, 1e4, 1e3, 100, 10, 1];
    const companion = Matrix.eye(7)
      .subMatrix(0, 5, 0, 6)
      .addRow(
        0,
        product(poles.map((p) => [1, p]))
          .slice(1)
          .map((c) => -c),
      );
    for (const A of [companion, companion.transpose()]) {
      expectClose(
        eigenvalues(A)
          .map(({ re }) => -re)
          .sort((a, b) => b - a),
        poles,
        0,
        1e-8,
      );
    }
  });
});

describe("Van Loan integrals", () => {
  it("give the response to an exponential input, and to a ramp through a singular A", () => {
    expectClose(
      convolutionIntegral(M([-2]), M([3]), M([0.5]), 1).get(0, 0),
      (3 * (Math.exp(0.5) - Math.exp(-2))) / 2.5,
      1e-14,
    );
    const chain = M([0, 1], [0, 0]);
    expectClose(rowsOf(convolutionIntegral(chain, M([0, 0], [1, 0]), chain, 2)), [2, 8 / 6, 2, 2], 1e-14);
  });

  it("give the Gramian of a stiff system, where the plain block exponential overflows", () => {
    const rates = [1e8, 1];
    const expected = rates.map((a) => rates.map((b) => -Math.expm1(-(a + b) * 5) / (a + b)));
    expectClose(rowsOf(gramianIntegral(Matrix.diag(rates).neg(), Matrix.ones(2, 2), 5)), expected, 0, 1e-13);
  });

  it("satisfy A'W + W A = exp(A'T) Q exp(A T) - Q", () => {
    const property = fc.property(square, (unscaled) => {
      const d = unscaled.getRow(0).map((_, i) => 4 ** i);
      const A = unscaled.clone().mulColumnVector(d).divRowVector(d);
      const Q = Matrix.eye(A.rows);
      const [W, E] = [gramianIntegral(A, Q, 1.5), expm(A, 1.5)];
      const residual = A.transpose().mmul(W).add(W.mmul(A)).sub(E.transpose().mmul(E)).add(Q);
      expect(norm1(residual)).toBeLessThanOrEqual(1e-13 * (1 + norm1(A) * norm1(W)));
    });
    fc.assert(property, seeded);
  });
});

describe("public benchmarks", () => {
  if (!publicCases) {
    console.warn("Skipping the public benchmarks: ../shared/cases/public-numerics.json is absent.");
    it.skip("need data that the repository does not carry");
  }
  const chosen = (publicCases ?? []).filter(({ id }) => /^expm-|mb05nd/.test(id));
  for (const example of chosen) {
    it(example.id, () => {
      const { A, B = rowsOf(Matrix.eye(A.length)), T = 1 } = example.given;
      const exp = rowsOf(expm(M(...A), T));
      const integral = rowsOf(
        convolutionIntegral(M(...A), M(...B), Matrix.zeros(B[0].length, B[0].length), T),
      );
      expectCase(example, { exp, Ad: exp, integral, Bd: integral });
    });
  }
});
