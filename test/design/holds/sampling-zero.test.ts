import { describe, expect, it } from "vitest";
import { ghf, sequence, step, sum, system } from "../../../blocks/index.js";
import { eulerFrobenius, sampledZeros, samplingZeroHold } from "../../../src/design/holds/index.js";
import { coefficients, discretize, measure, simulate, ss, tf, zpk } from "../../../src/index.js";
import { roots, valueAt } from "../../../src/numerics/polynomial.js";
import { expectClose, expectSameSet, fixture } from "../../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../../support/diagrams.js";
import { forSeeds, randomModel } from "../../support/random-models.js";
import { expectExample, expectFailure, expectRefusal } from "./support.js";

const LAG = tf("1/(s+1)^3");

function check(id, results) {
  const example = fixture("sampling-zero-hold", id);
  const { num, den } = example.given;
  expectExample(example, results({ ...example.given, plant: num && tf(num, den) }));
}

describe("published cases", () => {
  it.each(["weights-r1", "weights-r2", "weights-r3", "weights-r4", "weights-r5", "other-target"])(
    "%s",
    (id) =>
      check(id, ({ r, target }) => {
        const design = samplingZeroHold({ relativeDegree: r, target });
        expect(design.peakGain).toBe(Math.max(...design.weights.map(Math.abs)));
        expect(design.warnings.length > 0).toBe(r > 4);
        if (target) expectSameSet(design.limitingZeros, roots(target));
        return design;
      }),
  );

  it.each(["zoh-limit-r3", "zoh-limit-r4"])("%s", (id) => {
    check(id, ({ r }) =>
      sampledZeros({ plant: tf(`1/s^${r}`), period: 1, hold: { type: "ghf", weights: [1] } }),
    );
    check(id, ({ r }) => ({ zeros: roots(eulerFrobenius(r)) }));
  });

  it.each(["example-1-sweep", "example-3-pole-10", "example-3-pole-100", "example-3-pole-1000"])("%s", (id) =>
    check(id, ({ plant, weights, periods }) => {
      const design = samplingZeroHold({ plant, relativeDegree: 3, periods });
      expect(design.weights).toEqual(weights);
      return {
        zeroRadius: design.sweep.map(({ zeroRadius }) => zeroRadius),
        zeroRadiusZoh: design.sweep.map(({ zohZeroRadius }) => zohZeroRadius),
      };
    }),
  );

  it("example-1-model", () =>
    check("example-1-model", ({ plant, T }) => {
      const { model, zeros } = samplingZeroHold({ plant, period: T });
      const { num, den } = coefficients(model);
      return { zeros, num, den, dcGain: valueAt(num, 1) / valueAt(den, 1) };
    }));

  it.each(["example-2-ghf", "example-2-zoh"])("%s", (id) =>
    check(id, ({ plant, T: period, weights, Qnum, Qden, tEnd, times }) => {
      const design = samplingZeroHold({ plant, period, relativeDegree: weights.length });
      const diagram = diagramOf(
        {
          Q: system(tf(Qnum, Qden, { period })),
          hold: ghf({ period, weights: design.weights }),
          plant: system(plant),
          model: system(design.model),
          disturbance: step({ value: -1 }),
          y: sum("++"),
          mismatch: sum("+-"),
        },
        "mismatch -> Q -> hold -> plant -> y.in1",
        "disturbance -> y.in2 -> mismatch.in2",
        "Q -> model -> mismatch.in1",
      );
      const y = simulate(diagram, { until: tEnd }).signal("y");
      return { y: valuesAt(y, times), integralSquaredOutput: measure(y, "ise").value };
    }),
  );

  it("exact-assignment", () =>
    check("exact-assignment", ({ plant, T, target }) =>
      samplingZeroHold({ plant, period: T, target, exact: true }),
    ));
});

describe("random plants", () => {
  it("stay minimum phase at fast sampling, and can be inverted", () =>
    forSeeds(8, (random, seed) => {
      const degree = 2 + (seed % 4);
      const draw = (count, shift) => Array.from({ length: count }, () => shift - 3 * random.uniform());
      const plant = zpk(draw(seed % 3, -0.5), draw(degree + (seed % 3), 0.5), 2);
      const period = 0.01;
      const design = samplingZeroHold({ plant, period });
      expect(design).toMatchObject({ relativeDegree: degree, inverseStable: true });
      expect(design.zohZeroRadius).toBeGreaterThan(0.98);
      const values = [1, -2, 0.5];
      const diagram = chainOf({
        r: sequence({ values, period }),
        inverse: system(design.inverse),
        hold: ghf({ period, weights: design.weights }),
        plant: system(plant),
      });
      expectClose(
        valuesAt(simulate(diagram, { until: 0.03 }).signal("plant"), [0.01, 0.02, 0.03]),
        values,
        1e-7,
      );
    }));

  it("get exactly the zeros that are asked for", () =>
    forSeeds(8, (random, seed) => {
      const order = 2 + (seed % 4);
      const plant = randomModel(random, { order });
      const wanted = Array.from({ length: order - 1 }, (_, k) => -0.4 + 0.35 * k);
      const target = coefficients(zpk([], wanted, 1)).den;
      const { hold, weights } = samplingZeroHold({ plant, period: 1, target, exact: true });
      const { num } = coefficients(discretize(plant, 1, { hold }));
      expectClose(
        num.map((each) => each / num[0]),
        target,
        1e-6,
      );
      expectClose(weights.reduce((a, b) => a + b) / order, 1, 1e-8);
    }));
});

it("warns when an ignored pole defeats the design", () => {
  const plant = tf("100/((s+1)^3*(s+100))");
  expect(samplingZeroHold({ plant, relativeDegree: 3, period: 0.01 }).warnings[0]).toMatch(/modulus 1.92/);
});

it.each([
  [{ relativeDegree: 0 }, "relativeDegree", /whole number from 1/],
  [{ relativeDegree: 2.5 }, "relativeDegree", /whole number/],
  [{}, "plant", /missing/],
  [{ relativeDegree: 3, target: [1, 0] }, "target", /degree 2/],
  [{ relativeDegree: 3, target: [1, -0.7, -0.3] }, "target", /vanish at z = 1/],
  [{ relativeDegree: 3, period: 1 }, "period", /applies to a plant/],
  [{ plant: LAG, exact: true }, "period", /missing/],
  [{ plant: LAG, periods: [1, 0] }, "periods", /positive/],
  [{ plant: tf("s/(s+1)") }, "plant", /strictly proper/],
  [{ plant: tf([["1/s", "1/(s+1)"]]) }, "plant", /one input and one output/],
])("refuses bad input %#", (given, field, text) => expectRefusal(() => samplingZeroHold(given), field, text));

it.each([
  [
    {
      plant: ss(
        [
          [-1, 0],
          [0, -2],
        ],
        [1, 0],
        [1, 1],
      ),
      period: 1,
    },
    /not assignable: the mode at -2/,
  ],
  [{ plant: tf("1/(s^2+1)"), period: Math.PI }, /not assignable.*pathological/],
  [{ plant: tf("1/s^2"), period: 1, target: [1, -1] }, /mean 0/],
  [{ plant: tf("(s+2)^4/(s+1)^5"), period: 1e-3 }, /not assignable/],
  [{ relativeDegree: 12, exact: false }, /rounding would move/],
])("finds no sound weights %#", (given, text) =>
  expectFailure(() => samplingZeroHold({ exact: true, ...given }), text),
);
