import { describe, expect, it } from "vitest";
import { periodicController, system } from "../../../blocks/index.js";
import { holdFeedbackCost, rippleOptimalHold } from "../../../src/design/holds/index.js";
import { measure, simulate, ss, tf } from "../../../src/index.js";
import { range } from "../../../src/numerics/matrix.js";
import { expectClose, fixture } from "../../support/cases.js";
import { diagramOf, valuesAt } from "../../support/diagrams.js";
import { forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import { expectExample, expectFailure, expectRefusal, plantOf } from "./support.js";

const example = (id) => fixture("ripple-optimal-hold", id);
const EXAMPLE = plantOf(example("example-1").given);

/** Runs the loop until its cost has settled, and integrates that. */
function simulated(plant, { controller, period, spectralRadius }, rho, x0, least = 0) {
  const diagram = diagramOf(
    { plant: system(plant, { x0 }), controller: periodicController({ controller }) },
    "plant -> controller -> plant",
  );
  const run = simulate(diagram, {
    until: Math.max(least, period * Math.ceil(-10 / Math.log(spectralRadius))),
  });
  const energy = (name, width) =>
    range(width).reduce((total, channel) => total + measure(run.signal(name), "ise", { channel }).value, 0);
  return {
    y: run.signal("plant"),
    cost: energy("plant", plant.outputs) + rho * energy("controller", plant.inputs),
  };
}

describe("published cases", () => {
  it.each(["example-1", "example-2", "example-3", "feedthrough"])("%s", (id) => {
    const { given } = example(id);
    const { T, holds, rho, x0, times } = given;
    const plant = plantOf(given);
    const design = holdFeedbackCost({ plant, period: T, polynomial: holds, rho, x0 });
    const { y, cost } = simulated(plant, design, rho, x0, times.at(-1));
    expectExample(example(id), {
      poles: design.poles,
      J: design.cost,
      Jx0: design.costFromX0,
      y: valuesAt(y, times),
    });
    expectClose(cost, design.costFromX0, 0, 1e-7);
  });

  it("optimum-degree-0, -1 and -2", () => {
    const { rho, TRange } = example("optimum-degree-2").given;
    const design = rippleOptimalHold({ plant: EXAMPLE, rho, periodRange: TRange, degree: 2 });
    expect(design.byDegree.map(({ degree }) => degree)).toEqual([0, 1, 2]);
    for (const { degree, period, polynomial, index } of design.byDegree) {
      const { cost } = holdFeedbackCost({ plant: EXAMPLE, rho, period, polynomial });
      expectClose(index, cost, 0, 1e-9);
      expectExample(example(`optimum-degree-${degree}`), { J: cost });
    }
    expectExample(example("optimum-degree-2"), { J: design.cost });
  });

  it("optimum-sampled-index", () => {
    const { rho, T, degree } = example("optimum-sampled-index").given;
    const design = rippleOptimalHold({ plant: EXAMPLE, rho, period: T, degree, index: "sampled" });
    expectExample(example("optimum-sampled-index"), { J: design.sampledCost });
    expectClose(design.byDegree.at(-1).index, design.sampledCost, 0, 1e-9);
    // Blind to the ripple, it is several times worse than the continuous optimum of 14.9.
    expect(design.cost).toBeGreaterThan(50);
  });

  it("lqr-bound", () => {
    const { rho, x0 } = example("lqr-bound").given;
    const { holds, T } = example("example-2").given;
    const { bound } = holdFeedbackCost({ plant: EXAMPLE, period: T, polynomial: holds, rho, x0 });
    const K = bound.gain.map((row) => row.map((entry) => -entry));
    expectExample(example("lqr-bound"), { K, Jx0: bound.costFromX0, J: bound.cost });
  });
});

describe("the search", () => {
  it("ends at a local minimum whose cost the simulation confirms, for random plants", () =>
    forSeeds(4, (random, seed) => {
      const [inputs, outputs] = [
        [1, 1],
        [2, 2],
        [1, 3],
        [3, 2],
      ][seed];
      const order = 2 + seed;
      const plant = randomModel(random, { order, inputs, outputs, stable: true, direct: seed % 2 === 1 });
      const pairs = range(Math.max(inputs, outputs)).map((k) => [k % inputs, k % outputs]);
      const [x0] = randomRows(random, 1, order);
      const given = { plant, pairs, rho: 0.5, x0 };
      const design = rippleOptimalHold({ ...given, periodRange: [0.5, 2], starts: 1 });
      expectClose(simulated(plant, design, 0.5, x0).cost, design.costFromX0, 0, 1e-6);
      expect(design.cost).toBeGreaterThan(design.bound.cost);
      // This plant's cost has no minimum on the side of the start.
      expect(/falls without end/.test(design.warnings.join())).toBe(seed === 1);
      if (seed === 1) return;
      expect(design.cost).toBeLessThan(design.byDegree[0].index);
      for (const change of range(6).map(() => randomRows(random, pairs.length + 1, 2, 1e-3))) {
        const polynomial = design.polynomial.map((own, k) => own.map((value, j) => value + change[k][j]));
        const period = Math.min(Math.max(design.period + change.at(-1)[0], 0.5), 2);
        expect(holdFeedbackCost({ ...given, period, polynomial }).cost).toBeGreaterThan(design.cost);
      }
    }));

  it("approaches the continuous optimum under fast sampling, and says that the range limits it", () => {
    const design = rippleOptimalHold({ plant: tf("1/(s-1)"), degree: 0, periodRange: [1e-4, 1], starts: 2 });
    expectClose([design.cost, design.polynomial], [1 + Math.SQRT2, -1 - Math.SQRT2], 1e-3);
    expect(design.warnings[0]).toMatch(/end of periodRange/);
  });

  it("stabilises with a ramp what no constant gain can", () => {
    const given = { plant: tf("1/s^2"), period: 1, starts: 1 };
    expectFailure(() => rippleOptimalHold({ ...given, degree: 0 }), /no stabilising start/);
    expect(rippleOptimalHold(given).byDegree.map(({ degree }) => degree)).toEqual([1]);
  });

  it("uses a given start", () => {
    const { holds, T } = example("example-2").given;
    const design = rippleOptimalHold({ plant: EXAMPLE, period: T, start: holds, starts: 1 });
    expectClose(design.cost, 14.8928, 1e-4);
  });

  it("is repeatable, reports progress and can be cancelled", () => {
    const given = { plant: tf("1/(s+1)^2"), period: 1, starts: 2 };
    const heard = [];
    expect(rippleOptimalHold(given, { onProgress: (share) => heard.push(share) })).toEqual(
      rippleOptimalHold(given),
    );
    expect(heard).toEqual(heard.toSorted((a, b) => a - b));
    expect(heard.at(-1)).toBe(1);
    expectFailure(() => rippleOptimalHold(given, { signal: { aborted: true } }), /cancelled/);
  });
});

it("prices a stiff plant, and a gain of the highest degree at a short period", () => {
  for (const [text, period, polynomial] of [
    ["1e6/((s+1)*(s+1e6))", 2, [0.3, -0.5]],
    ["10/(s+3)", 0.01, [1e12, -2e10, 0, 1e6, 0, 50, -3]],
  ]) {
    const plant = tf(text);
    const x0 = range(plant.order).map(() => 1);
    const design = holdFeedbackCost({ plant, period, polynomial, x0 });
    expectClose(simulated(plant, design, 1, x0).cost, design.costFromX0, 0, 1e-7);
  }
});

describe("errors", () => {
  it.each([
    [{ period: 0 }, "period", /positive/],
    [{ period: undefined }, "period", /missing/],
    [{ periodRange: [0, 2] }, "periodRange", /positive/],
    [{ periodRange: [2, 3] }, "period", /outside/],
    [{ rho: -1 }, "rho", /negative/],
    [{ degree: 7 }, "degree", /at most 6/],
    [{ pairs: [[0, 2]] }, "pairs", /out of range/],
    [
      {
        pairs: [
          [0, 1],
          [0, 1],
        ],
      },
      "pairs",
      /once/,
    ],
    [{ plant: tf([["1/s", "1/(s+1)"]]) }, "pairs", /not square/],
    [{ x0: [1, 1] }, "x0", /3 by 1/],
    [{ start: [1, 2, 3] }, "start", /degree above 1/],
  ])("bad input %#", (change, field, text) =>
    expectRefusal(() => rippleOptimalHold({ plant: EXAMPLE, period: 1, ...change }), field, text),
  );

  it("an unstable loop has no cost", () =>
    expectFailure(
      () => holdFeedbackCost({ plant: EXAMPLE, period: 1, polynomial: [0] }),
      /unstable, with poles at 1.105/,
    ));

  it("an algebraic loop must have a solution", () =>
    expectRefusal(
      () => holdFeedbackCost({ plant: ss(-1, 1, 1, 49), period: 1, polynomial: [1 / 49] }),
      "polynomial",
      /algebraic loop is singular/,
    ));
});
