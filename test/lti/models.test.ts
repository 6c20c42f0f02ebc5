import fc from "fast-check";
import { Matrix, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { constant, gain, mux, step, sum, system } from "../../blocks/index.js";
import { simulate, ss, tf, zpk } from "../../src/index.js";
import { sum as add, product } from "../../src/numerics/polynomial.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf } from "../support/diagrams.js";

function valueAt({ A, B, C, D, order }, s) {
  if (order === 0) return D;
  const resolved = solve(Matrix.eye(order, order, s).sub(new Matrix(A)), new Matrix(B));
  return new Matrix(C).mmul(resolved).add(new Matrix(D)).to2DArray();
}
const horner = (p, s) => p.reduce((value, c) => value * s + c, 0);
const seeded = { seed: 6, numRuns: 200 };

describe("tf", () => {
  it.each([
    ["1/(s+1)^3", 3, (s) => 1 / (s + 1) ** 3],
    ["-s^2/(s^2 + 2*s + 5)", 2, (s) => -(s ** 2) / (s ** 2 + 2 * s + 5)],
    ["2 + 3/s + 0.5*s/(0.1*s + 1)", 2, (s) => 2 + 3 / s + (0.5 * s) / (0.1 * s + 1)],
    ["(s^3 + 2)/((s+1)*(s+2)*(s+3))", 3, (s) => (s ** 3 + 2) / ((s + 1) * (s + 2) * (s + 3))],
    ["(2/(s-1))/(1 + 2/(s-1))", 1, (s) => 2 / (s + 1)],
    ["1/(s+1) + 2/(s+1)", 1, (s) => 3 / (s + 1)],
    ["(s+1)^-2", 2, (s) => (s + 1) ** -2],
    ["(0.1*3*s - 0.3*s + 1)/2", 0, () => 0.5],
    ["0*s", 0, () => 0],
  ])("reads %s", (text, order, expected) => {
    expect(tf(text).order).toBe(order);
    for (const s of [0.3, 7]) expectClose(valueAt(tf(text), s), expected(s), 1e-13);
  });

  it("reads negative powers of z, and keeps the period", () => {
    const model = tf("(0.6 - 0.45*z^-1)/(1 - z^-1)", { period: "1/3" });
    expect([model.order, model.period]).toEqual([1, 1 / 3]);
    expectClose(valueAt(model, 2), valueAt(tf([0.6, -0.45], [1, -1], { period: 1 }), 2));
  });

  it("realises any proper ratio of coefficients", () => {
    const coefficients = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 7 });
    const property = fc.property(coefficients, coefficients, (a, b) => {
      const [num, den] = a.length <= b.length ? [a, b] : [b, a];
      expectClose(valueAt(tf([0, ...num], [0, 0, ...den]), 1.3), horner(num, 1.3) / horner(den, 1.3), 1e-12);
    });
    fc.assert(property, seeded);
  });

  it("keeps factors apart, so that a high power keeps its poles", () => {
    expect(tf("1/(s+1)^30").poles()).toEqual(new Array(30).fill({ re: -1, im: 0 }));
  });

  it.each([
    ["(s+1)*(s+2)*(s+3)/((1e-6*s+1)^3*(s+1)*(s+2)*(s+4))", 0.75],
    ["s^2/((1e-8*s+1)^2*(s+1)^2)", 0],
  ])("loses no digits to slow zeros beside fast poles in %s", (text, final) => {
    const run = simulate(chainOf({ r: step(), g: system(tf(text)) }), { until: 50 });
    expectClose(run.signal("g").at(50), final, 1e-13);
  });

  it("builds the same MIMO model from text, coefficients and roots", () => {
    const models = [
      tf([
        ["1/(s+1)", "2/(s+1)"],
        ["(s+3)/(s+2)", "0"],
      ]),
      tf(
        [
          [[1], [2]],
          [[1, 3], [0]],
        ],
        [
          [
            [1, 1],
            [1, 1],
          ],
          [[1, 2], [1]],
        ],
      ),
      zpk(
        [
          [[], []],
          [[-3], []],
        ],
        [
          [[-1], [-1]],
          [[-2], []],
        ],
        [
          [1, 2],
          [1, 0],
        ],
      ),
    ];
    for (const model of models) {
      expect([model.inputs, model.outputs]).toEqual([2, 2]);
      expectClose(valueAt(model, 1), [0.5, 1, 4 / 3, 0]);
    }
  });

  const stepResponse = (model, value = 1) =>
    simulate(chainOf({ u: step({ value }), g: system(model) }), { until: 5, every: 0.5 }).signal("g");

  it("merges just the copies of unstable poles that are hidden, among poles and gains of many sizes", () => {
    const entry = fc.record({
      poles: fc.subarray([0, 1, -1, -1.001, -30, -1e3, -1e5]),
      gain: fc.constantFrom(1, -2, 1e-6, 1e4),
    });
    const row = fc.tuple(entry, entry);
    const property = fc.property(fc.tuple(row, row), (grid) => {
      const each = (pick) => grid.map((cells) => cells.map(pick));
      const model = zpk(
        [],
        each(({ poles }) => poles),
        each(({ gain }) => gain),
      );
      for (const [i, cells] of grid.entries()) {
        for (const [j, { poles, gain }] of cells.entries()) {
          const alone = stepResponse(zpk([], poles, gain)).channel();
          const together = stepResponse(model, [1 - j, j]).channel(i);
          expectClose(together, alone, 1e-8 * Math.max(...alone.map(Math.abs)));
        }
      }
      const [[a, b], [c, d]] = each(({ poles }) => poles.includes(1));
      const rank = (a && d) || (b && c) ? 2 : Number(a || b || c || d);
      expect(model.poles().filter(({ re }) => re > 0.5).length).toBeLessThanOrEqual(rank);
    });
    fc.assert(property, seeded);
  });

  it.each([
    [
      {},
      [
        [1, 0],
        [1, -1.3],
        [1, 0, 9],
        [1, 2],
      ],
      4,
    ],
    [
      { period: 0.1 },
      [
        [1, -1],
        [1, -1.3],
        [1, -1, 1],
        [1, -0.5],
      ],
      4,
    ],
  ])("finds shared poles inside multiplied-out denominators, with %j", (options, factors, lasting) => {
    // Each mode reaches the outputs through a rank-one matrix, so it needs one copy.
    const weight = (k, i, j) => (1 + ((k + i) % 3)) * ((k + 2 * j) % 4 === 0 ? 0 : 0.3 + j - k);
    const entry = (i, j) => {
      const used = [...factors.keys()].filter((k) => weight(k, i, j) !== 0);
      const others = (k) => used.filter((other) => other !== k).map((other) => factors[other]);
      return {
        num: used.map((k) => product([[weight(k, i, j)], ...others(k)])).reduce(add),
        den: product(others(-1)),
      };
    };
    const grid = (part) => [0, 1].map((i) => [0, 1, 2].map((j) => entry(i, j)[part]));
    const model = tf(grid("num"), grid("den"), options);
    const lasts = ({ re, im }) => (options.period ? Math.hypot(re, im) > 0.9 : re > -0.1);
    expect(model.poles().filter(lasts).length).toBe(lasting);
    expectClose(
      valueAt(model, 3),
      [0, 1].map((i) => [0, 1, 2].map((j) => horner(entry(i, j).num, 3) / horner(entry(i, j).den, 3))),
      1e-10,
    );
  });

  it("keeps an unstable mode that is faint beside the others", () => {
    const poles = tf([["1/(s^3*(s-1000))", "1/s"]]).poles();
    expect(poles.length).toBe(4);
    expectClose(Math.max(...poles.map(({ re }) => re)), 1000, 1e-9);
  });

  it("leaves no copy of a shared unstable pole for feedback to miss", () => {
    const diagram = diagramOf(
      {
        r: step(),
        e: sum("+-"),
        k: gain(3),
        d: constant(0.5),
        u: mux(2),
        plant: system(tf([["1/(s-1)", "2/(s-1)"]])),
      },
      "r -> e.in1 -> k -> u.in1 -> plant -> e.in2",
      "d -> u.in2",
    );
    expectClose(simulate(diagram, { until: 1000 }).signal("plant").at(1000), 2);
  });

  it.each([
    [() => tf([1, 0, 0], [1, 1]), /improper.*degree 2.*denominator 1/],
    [() => tf("s + 1"), /improper/],
    [() => tf([1], [0, 0]), /denominator is zero/],
    [() => tf([1], [1, Number.NaN]), /den\[1\]: expected a finite number/],
    [() => tf("1/(z-1)"), /needs a period/],
    [() => tf("1/s", { period: 1 }), /Write it in z/],
    [() => tf("exp(-s)/(s+1)"), /not a ratio of polynomials/],
    [() => tf("1/s^0.5"), /whole number/],
    [() => tf("1/((s+1)^999)^999"), /degree is above/],
    [() => tf([1], [1, 1], 0.1), /such as \{ period: 0.1 \}/],
    [() => tf([1], [1, 1], { dt: 0.1 }), /unknown option "dt"/],
    [() => tf([1], [1, 1], { period: 0 }), /period: must be positive/],
    [() => tf([[1, 2]], [1, 1]), /three deep/],
  ])("refuses bad input %#", (build, message) => {
    expect(build).toThrow(message);
  });
});

describe("zpk", () => {
  it("realises any mix of real and complex roots", () => {
    const part = fc.integer({ min: 1, max: 9 });
    const roots = fc.array(fc.tuple(part, fc.nat(2)), { maxLength: 4 }).map((pairs) =>
      pairs.flatMap(([re, im]) =>
        im
          ? [
              { re: -re, im },
              { re: -re, im: -im },
            ]
          : [{ re: -re, im }],
      ),
    );
    const size = (list) => list.reduce((value, { re, im }) => value * Math.hypot(2 - re, im), 1);
    const property = fc.property(roots, roots, (a, b) => {
      const [zeros, poles] = a.length <= b.length ? [a, b] : [b, a];
      const model = zpk(zeros, poles, -3);
      expect(model.order).toBe(poles.length);
      expectClose(valueAt(model, 2), (-3 * size(zeros)) / size(poles), 0, 1e-10);
    });
    fc.assert(property, seeded);
  });

  it("simulates in discrete time", () => {
    const run = simulate(chainOf({ r: step(), g: system(zpk([0], [0.5], 1, { period: 1 })) }), { until: 3 });
    expect([...run.signal("g").samples().channel()]).toEqual([1, 1.5, 1.75, 1.875]);
  });

  it("refuses a complex root without its conjugate", () => {
    expect(() => zpk([], [{ re: -1, im: 2 }], 1)).toThrow(/poles: .*no conjugate/);
  });
});

describe("ss", () => {
  const A = [
    [0, 1],
    [-2, -3],
  ];

  it("takes rows, ml-matrix objects, flat lists and scalars, and copies them", () => {
    const B = [[0], [1]];
    const model = ss(new Matrix(A), B, [[1, 0]]);
    B[1][0] = 9;
    expect(ss(A, [0, 1], [1, 0], 0)).toEqual(model);
    expect(model.D).toEqual([[0]]);
    expect(ss(0.5, 1, 1, { period: 0.1 }).period).toBe(0.1);
    expectClose(
      model
        .poles()
        .map(({ re }) => re)
        .sort(),
      [-1, -2],
    );
  });

  it.each([
    [() => ss([[0, 1]], [1], [1]), /A: must be 1 by 1/],
    [() => ss(A, [[1], [2], [3]], [1, 0]), /B: must be 2 by 1.*is 3 by 1/],
    [() => ss(A, [0, 1], [1, 0, 0]), /C: must be 1 by 2/],
    [() => ss(A, [0, 1], [1, 0], [1, 2]), /D: must be 1 by 1/],
    [() => ss([[0, 1], [2]], [0, 1], [1, 0]), /A\[1\]: this row has 1 number/],
  ])("refuses bad sizes %#", (build, message) => {
    expect(build).toThrow(message);
  });
});
