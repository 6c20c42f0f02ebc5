import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { froh, ghf, pam, sequence, system } from "../../../blocks/index.js";
import { eulerFrobenius, inverseStableHold, sampledZeros } from "../../../src/design/holds/index.js";
import { intervalsBelow } from "../../../src/design/holds/intervals.js";
import { coefficients, discretize, measure, simulate, ss, tf, zeros, zpk } from "../../../src/index.js";
import { svd } from "../../../src/numerics/decompose.js";
import { padded, roots } from "../../../src/numerics/polynomial.js";
import { largestModulus } from "../../../src/numerics/stability.js";
import { expectClose, expectSameSet, fixture } from "../../support/cases.js";
import { chainOf, valuesAt } from "../../support/diagrams.js";
import { forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import { expectExample, expectFailure, expectRefusal } from "./support.js";

const LAG = tf("1/(s+1)^3");

function check(id, results) {
  const example = fixture("froh-pam", id);
  const { num, den } = example.given;
  expectExample(example, results({ ...example.given, plant: num && tf(num, den) }));
}

const settingOf = ({ plant, T, beta, tau }) =>
  tau === undefined
    ? { plant, period: T, beta, steps: 1 }
    : { plant, period: T, hold: "pam", width: tau, steps: 1 };

describe("published cases", () => {
  it.each([
    "froh-a",
    "froh-b",
    "froh-c",
    "froh-d",
    "double-integrator",
    "pam-a",
    "pam-b",
    "pam-c",
    "pam-impulse",
  ])("%s", (id) =>
    check(id, (given) => {
      const design = inverseStableHold(settingOf(given));
      const { num, den } = coefficients(design.model);
      return { zeros: design.zeros, num: padded(num, den.length - 1), den };
    }),
  );

  it("zoh-min-period", () =>
    check("zoh-min-period", ({ plant, TRange }) => {
      const { intervals } = inverseStableHold({ plant, hold: "zoh", range: TRange, steps: 50 });
      expect(intervals).toEqual([[expect.any(Number), 4]]);
      return { Tmin: intervals[0][0] };
    }));

  it.each([
    "froh-beta-range",
    "integrator-1-beta-range",
    "integrator-2-beta-range",
    "integrator-3-beta-range",
  ])("%s", (id) =>
    check(id, ({ plant, T, betaRange }) => {
      const design = inverseStableHold({ plant, period: T, range: betaRange, beta: -1, steps: 50 });
      return { intervals: design.intervals, zeroRadiusAtBetaMinusOne: design.zeroRadius };
    }),
  );

  it("pam-width-range", () =>
    check("pam-width-range", ({ plant, T }) =>
      inverseStableHold({ plant, hold: "pam", period: T, steps: 50 }),
    ));

  it("euler-frobenius", () => check("euler-frobenius", ({ n }) => ({ polynomials: n.map(eulerFrobenius) })));

  it.each(["froh-response", "pam-response"])("%s", (id) =>
    check(id, (given) => {
      const { type, ...shape } = inverseStableHold(settingOf(given)).hold;
      const diagram = chainOf({
        u: sequence({ values: given.u, period: given.T }),
        hold: { froh, pam }[type]({ period: given.T, ...shape }),
        plant: system(given.plant),
      });
      return { y: valuesAt(simulate(diagram, { until: given.times.at(-1) }).signal("plant"), given.times) };
    }),
  );
});

describe("the chosen hold", () => {
  it("lets the inverse put the samples on the reference, for random square plants", () =>
    forSeeds(6, (random, seed) => {
      const m = 1 + (seed % 2);
      const plant = randomModel(random, { order: 2 + seed, inputs: m, outputs: m });
      const period = 0.5;
      const design = inverseStableHold({ plant, period, hold: seed < 3 ? "froh" : "pam", steps: 20 });
      const { type, ...shape } = design.hold;
      const values = randomRows(random, 3, m);
      const diagram = chainOf({
        r: sequence({ values, period }),
        inverse: system(design.inverse),
        hold: { froh, pam }[type]({ period, ...shape }),
        plant: system(plant),
      });
      expectClose(valuesAt(simulate(diagram, { until: 1.5 }).signal("plant"), [0.5, 1, 1.5]), values, 1e-7);
      expectSameSet(design.zeros, zeros(discretize(plant, period, { hold: design.hold })), 1e-7, 1e-7);
      expect(design.inverseStable).toBe(design.intervals.length > 0);
    }));

  it("agrees with the discretisation inside and outside the intervals, for random low-pass plants", () =>
    forSeeds(4, (random, seed) => {
      const plant = zpk(
        [],
        Array.from({ length: 2 + (seed % 3) }, () => -0.5 - 2 * random.uniform()),
        1,
      );
      const { intervals } = inverseStableHold({ plant, period: 2, steps: 30 });
      expect(intervals.length).toBeGreaterThan(0);
      const edges = intervals.flat().flatMap((edge) => [edge - 1e-6, edge + 1e-6]);
      for (const beta of [...edges, 4 * random.uniform() - 2].filter((each) => Math.abs(each) < 2)) {
        const radius = largestModulus(zeros(discretize(plant, 2, { hold: { type: "froh", beta } })));
        expect(radius < 1).toBe(intervals.some(([low, high]) => low < beta && beta < high));
      }
    }));

  it("scans the period under a given beta", () => {
    const { intervals } = inverseStableHold({
      plant: LAG,
      beta: -0.6,
      vary: "period",
      range: [0.1, 4],
      steps: 30,
    });
    const hold = { type: "froh", beta: -0.6 };
    expectClose(sampledZeros({ plant: LAG, period: intervals[0][0], hold }).zeroRadius, 1, 1e-9);
  });

  it("counts a zero at infinity as outside, and warns", () => {
    const design = inverseStableHold({ plant: tf("1/s"), period: 1, beta: -2, steps: 4 });
    expect(design).toMatchObject({
      zeroRadius: Number.POSITIVE_INFINITY,
      inverseStable: false,
      inverse: undefined,
    });
    expect(design.warnings[0]).toMatch(/inverse is unstable/);
  });

  it("finds an interval and a gap narrower than a step", () => {
    const grid = [0, 0.25, 0.5, 0.75, 1];
    const bump = (x) => Math.abs(x - 0.4) - 0.001;
    expectClose(intervalsBelow((x) => 1 + bump(x), 1, grid, {}).intervals, [[0.399, 0.401]]);
    expectClose(intervalsBelow((x) => 1 - bump(x), 1, grid, {}).intervals, [0, 0.399, 0.401, 1]);
  });

  it("can be cancelled", () =>
    expectFailure(
      () => inverseStableHold({ plant: LAG, period: 1 }, { signal: { aborted: true } }),
      /cancelled/,
    ));
});

describe("sampled zeros", () => {
  it("reach their limits at fast sampling, even in dense coordinates", () =>
    forSeeds(4, (random, seed) => {
      const degree = 3 + seed;
      const { A, B, C } = tf(`1/(s+1)^${degree}`);
      const { U } = svd(new Matrix(randomRows(random, degree, degree)));
      const back = U.transpose();
      const plant = ss(back.mmul(A).mmul(U), back.mmul(B), new Matrix(C).mmul(U));
      expectSameSet(sampledZeros({ plant, period: 1e-6 }).zeros, roots(eulerFrobenius(degree)), 0, 1e-5);
    }));

  it("are refused where rounding would decide them", () => {
    expectFailure(
      () => sampledZeros({ plant: tf("1/((s-1)*(s+1)*(s+2))"), period: 60 }),
      /Shorten the period/,
    );
    expectFailure(() => sampledZeros({ plant: tf("1/(s+1)^16"), period: 0.02 }), /relative degree is 16/);
  });
});

describe("peak gain", () => {
  const peakOf = (hold) => sampledZeros({ plant: LAG, period: 0.5, hold }).peakGain;

  it("takes the worst pair of samples", () => {
    const betas = [0.5, -0.6, -3].map((beta) => peakOf({ type: "froh", beta }));
    expectClose([...betas, peakOf({ type: "pam", width: 0.1 })], [2, 1, 5, 10]);
  });

  it.each([
    { polynomial: [-8, 0, 1.5, 0.1] },
    {
      exponential: [
        { gain: 2, rate: -3, omega: 200, phase: 1 },
        { gain: -1, rate: -1e5 },
      ],
    },
  ])("is the simulated peak of %j", (kernel) => {
    const diagram = chainOf({
      u: sequence({ values: [1], period: 0.5 }),
      hold: ghf({ period: 0.5, ...kernel }),
    });
    const peak = measure(simulate(diagram, { until: 0.5 }).signal("hold"), "peak").value;
    expectClose(peakOf({ type: "ghf", ...kernel }), peak, 1e-10);
  });
});

it.each([
  [{ plant: tf("s/(s+1)") }, "plant", /strictly proper/],
  [{ plant: tf([["1/s", "1/(s+1)"]]) }, "plant", /square/],
  [{ plant: tf("1/z", { period: 1 }) }, "plant", /continuous/],
  [{ plant: ss(-1, 1, 0) }, "plant", /does not reach/],
  [{ period: 0 }, "period", /positive/],
  [{ period: undefined }, "period", /missing/],
  [{ hold: "pam", width: 2 }, "width", /out of range/],
  [{ hold: "pam", range: [0, 2] }, "range", /out of range/],
  [{ hold: "pam", beta: 1 }, "beta", /froh/],
  [{ hold: "zoh" }, "range", /missing/],
  [{ hold: "zoh", range: [0, 1] }, "range", /positive/],
  [{ vary: "width" }, "vary", /no width/],
  [{ range: [1, 0] }, "range", /lower one first/],
])("refuses bad input %#", (change, field, text) =>
  expectRefusal(() => inverseStableHold({ plant: LAG, period: 1, ...change }), field, text),
);
