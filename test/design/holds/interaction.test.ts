import { describe, expect, it } from "vitest";
import { demux, ghf, mux, system } from "../../../blocks/index.js";
import { holdForColumn, interactionHold, interconnectionStrengths } from "../../../src/design/holds/index.js";
import { coefficients, discretize, lift, measure, simulate, ss, tf } from "../../../src/index.js";
import { range } from "../../../src/numerics/matrix.js";
import { expectClose, fixture } from "../../support/cases.js";
import { diagramOf, valuesAt } from "../../support/diagrams.js";
import { forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import { expectExample, expectFailure, expectRefusal, plantOf, pulseResponse } from "./support.js";

const fromOne = (indices) => indices.map((index) => index - 1);
const THREE_ORDERS = ["012", "021", "102", "120", "201", "210"].map((order) => [...order].map(Number));
const PAIR = plantOf(fixture("interaction-hold", "example-1-zoh").given);
const TRIPLE = plantOf(fixture("interaction-hold", "example-2-order").given);

function check(id, results) {
  const example = fixture("interaction-hold", id);
  expectExample(example, results({ ...example.given, plant: plantOf(example.given) }));
}

const splitOf = ({ plant, T, input, weakenRows, keepRows, horizon }) => ({
  plant,
  period: T,
  input: input - 1,
  weaken: fromOne(weakenRows),
  keep: fromOne(keepRows),
  horizon,
});

const entryOf = ({ A, B, C, period }, output, input) =>
  coefficients(
    ss(
      A,
      B.map((row) => [row[input]]),
      [C[output]],
      { period },
    ),
  );

function magnitude(polynomial, angle) {
  const along = (wave) => polynomial.reduce((total, value, k) => total + value * wave(k * angle), 0);
  return Math.hypot(along(Math.cos), along(Math.sin));
}

describe("published cases", () => {
  it("example-1-zoh", () =>
    check("example-1-zoh", ({ plant, T }) => {
      const model = discretize(plant, T);
      const strengths = interconnectionStrengths({ model });
      expectClose(interactionHold({ plant, period: T }).zohStrengths, strengths, 0, 1e-12);
      return {
        ...entryOf(model, 0, 0),
        num11: entryOf(model, 0, 0).num,
        num21: entryOf(model, 1, 0).num,
        strengths,
      };
    }));

  it.each(["example-1-optimum", "example-2-uncontrollable-input"])("%s", (id) =>
    check(id, (given) => {
      const design = interactionHold(splitOf(given));
      const [{ input, kept, weakened, zohWeakened, column }] = design.inputs;
      const { y } = pulseResponse(given.plant, given.T, design.polynomial, input, 1);
      return {
        rho: kept,
        weakenedStrengthZoh: zohWeakened,
        weakenedStrength: weakened,
        keptOverWeakened: design.ratio,
        bd: column,
        hold: design.polynomial[input],
        pulseResponse: valuesAt(y, given.times),
      };
    }),
  );

  it("example-1-printed-column", () =>
    check("example-1-printed-column", ({ plant, T, input, bd }) => {
      const { hold } = holdForColumn({ plant, period: T, input: input - 1, column: bd });
      const model = discretize(plant, T, { hold });
      const [num12, num22] = [0, 1].map((output) => entryOf(model, output, 1).num);
      const plain = entryOf(discretize(plant, T), 0, 1).num;
      const angles = range(2001).map((k) => Math.PI * (k / 2000) ** 2);
      const least = Math.min(...angles.map((angle) => magnitude(plain, angle) / magnitude(num12, angle)));
      const [[, weakened], [, kept]] = interconnectionStrengths({ model });
      return { num12, num22, keptOverWeakened: kept / weakened, leastAttenuationDb: 20 * Math.log10(least) };
    }));

  it("example-1-short-horizon", () =>
    check("example-1-short-horizon", (given) => {
      const { ratio, model } = interactionHold(splitOf(given));
      const nums = [0, 1].map((output) => entryOf(model, output, 1).num);
      const [num12, num22] = nums.map((num) => num.map((value) => (value * 0.1938) / nums[1][0]));
      return { keptOverWeakened: ratio, num12, num22 };
    }));

  it("example-1-closed-loop", () =>
    check("example-1-closed-loop", ({ plant, T: period, controllers, hold2, x0, times }) => {
      const [first, second] = controllers.map(({ num, den }) => system(tf(num, den, { period })));
      const diagram = diagramOf(
        {
          plant: system(plant, { x0 }),
          y: demux(2),
          first,
          second,
          u: mux(2),
          hold: ghf({ period, polynomial: [[1], hold2] }),
        },
        "u -> hold -> plant -> y",
        "y.out1 -> first -> u.in1",
        "y.out2 -> second -> u.in2",
      );
      return {
        poles: lift(diagram).poles(),
        y: valuesAt(simulate(diagram, { until: 3 }).signal("plant"), times),
      };
    }));

  it("example-2-order", () =>
    check("example-2-order", ({ plant, T: period, agentRows }) => {
      const agents = agentRows.map(fromOne);
      const best = interactionHold({ plant, period, agents });
      return {
        bestOrder: best.order.map((agent) => agent + 1),
        degree: best.ratio,
        ratiosOfBestOrder: best.inputs.map(({ ratio }) => ratio),
        degreeOfEachOrder: THREE_ORDERS.map(
          (order) => interactionHold({ plant, period, agents, order }).ratio,
        ),
      };
    }));

  it.each([
    [0.01, 441],
    [0.1, 442],
    [1, 844],
  ])("the order holds at T = %d", (period, degree) => {
    const { order, ratio } = interactionHold({ plant: TRIPLE, period });
    expect([order, Math.round(ratio)]).toEqual([[2, 0, 1], degree]);
  });
});

describe("random plants", () => {
  it("show the stated strengths and peaks in simulation, and no other hold does better", () =>
    forSeeds(5, (random, seed) => {
      const order = 3 + seed;
      const plant = randomModel(random, { order, inputs: 2, outputs: 3, stable: true });
      const design = interactionHold({ plant, period: 2, input: 1, weaken: [2] });
      const { y, u } = pulseResponse(plant, 2, design.polynomial, 1, 300);
      const strength = (channel) =>
        range(150, 1).reduce((total, k) => total + k * y.at(2 * k)[channel] ** 2, 0);
      const [{ kept, weakened }] = design.inputs;
      expectClose([strength(0) + strength(1), strength(2)], [kept, weakened], 0, 1e-4);
      const peaks = [measure(u, "peak", { channel: 1, to: 2 }), measure(y, "peak", { channel: 2, to: 2 })];
      expectClose(
        peaks.map(({ value }) => value),
        [design.peakGain, design.intersamplePeak],
        0,
        1e-7,
      );
      const { A, B, C } = design.model;
      const nearby = randomRows(random, order, 20, 1e-3).map((row, i) =>
        row.map((change) => B[i][1] + change),
      );
      const [first, second, third] = interconnectionStrengths({ model: ss(A, nearby, C, { period: 2 }) });
      expect(Math.max(...third.map((leak, j) => (first[j] + second[j]) / leak))).toBeLessThan(design.ratio);
    }));

  it("get the order that trying all would give", () =>
    forSeeds(3, (random, seed) => {
      const plant = randomModel(random, { order: 4 + seed, inputs: 3, outputs: 4, stable: true });
      const given = { plant, period: 1, agents: [0, [1, 3], 2] };
      const all = THREE_ORDERS.map((order) => interactionHold({ ...given, order }).ratio);
      expect(interactionHold(given).ratio).toBe(Math.max(...all));
    }));

  it("reach any column", () =>
    forSeeds(5, (random, seed) => {
      const order = 1 + seed;
      const plant = randomModel(random, { order, inputs: 2 });
      const [column] = randomRows(random, 1, order);
      const { polynomial } = holdForColumn({ plant, period: 1.5, input: 1, column });
      const states = ss(
        plant.A,
        plant.B,
        range(order).map((i) => range(order).map((j) => Number(i === j))),
      );
      expectClose(pulseResponse(states, 1.5, polynomial, 1, 1.5).y.at(1.5), column, 1e-7);
    }));
});

describe("limits", () => {
  const split = { plant: PAIR, period: 0.05, input: 1, weaken: 0 };

  it("a lower degree trades ratio for peak, and the strength only scales", () => {
    const [flat, ramp, full] = [0, 1, 2].map((degree) => interactionHold({ ...split, degree }));
    expectClose([flat.ratio, flat.peakGain], [flat.zohRatio, 1], 1e-12);
    expect(ramp.ratio > flat.ratio && ramp.ratio < full.ratio && ramp.peakGain < full.peakGain).toBe(true);
    const scaled = interactionHold({ ...split, strength: 2 });
    expectClose([scaled.inputs[0].kept, scaled.ratio], [2, full.ratio], 0, 1e-8);
  });

  it("exact decoupling has an infinite ratio, and the lowest degree that gives it", () => {
    const plant = tf([
      ["1/(s+1)", "1/(s+3)"],
      ["0", "1/((s+2)*(s+4))"],
    ]);
    const design = interactionHold({ plant, period: 0.5, input: 1, weaken: 0 });
    expect([design.ratio, design.polynomial[1].length]).toEqual([Number.POSITIVE_INFINITY, 2]);
    expectClose(pulseResponse(plant, 0.5, design.polynomial, 1, 1).y.at(1)[0], 0, 1e-13);
    const triangular = interactionHold({ plant, period: 0.5, order: [1, 0] });
    expect(triangular.ratio).toBe(Number.POSITIVE_INFINITY);
    expectClose(triangular.polynomial, [[1], [1]]);
  });

  it("says so when rounding limits the degree", () => {
    const design = interactionHold({ plant: TRIPLE, period: 0.001 });
    expect(design.warnings[0]).toMatch(/best of degree 2/);
    expect(design.ratio).toBeGreaterThan(design.zohRatio);
  });

  it("a hold for an oscillator that turns once a period needs a higher degree", () => {
    const plant = ss(
      [
        [0, 1],
        [-1, 0],
      ],
      [0, 1],
      [
        [1, 0],
        [0, 1],
      ],
    );
    const period = 2 * Math.PI;
    const { polynomial } = holdForColumn({ plant, period, column: [1, 2] });
    expectClose(pulseResponse(plant, period, polynomial, 0, period).y.at(period), [1, 2], 1e-9);
  });

  it.each([
    [
      {
        plant: tf([
          ["1/s", "1/(s+1)"],
          ["0", "1/(s+1)"],
        ]),
      },
      "plant",
      /must be stable/,
    ],
    [
      {
        plant: ss(PAIR.A, PAIR.B, PAIR.C, [
          [0, 1],
          [0, 0],
        ]),
      },
      "plant",
      /strictly proper/,
    ],
    [{ period: -1 }, "period", /positive/],
    [{ input: 2 }, "input", /out of range/],
    [{ weaken: [] }, "weaken", /empty/],
    [{ weaken: [0, 1] }, "weaken", /empty/],
    [{ keep: [0, 1] }, "keep", /overlap/],
    [{ strength: 0 }, "strength", /positive/],
    [{ order: [0, 1] }, "order", /hierarchy/],
    [{ input: undefined, weaken: undefined, order: [0, 0] }, "order", /not a permutation/],
    [{ input: undefined, weaken: undefined, agents: [[0, 1]] }, "agents", /2 inputs/],
    [{ input: undefined, weaken: undefined, plant: tf("1/(s+1)") }, "plant", /at least 2 agents/],
  ])("refuses bad input %#", (change, field, text) =>
    expectRefusal(() => interactionHold({ ...split, ...change }), field, text),
  );

  it("finds no sound hold", () => {
    const apart = (C) =>
      ss(
        [
          [-1, 0, 0],
          [0, -2, 0],
          [0, 0, -3],
        ],
        [
          [1, 1],
          [1, 1],
          [1, 0],
        ],
        C,
      );
    const plant = apart([
      [1, 0, 0],
      [0, 0, 1],
    ]);
    expectFailure(() => interactionHold({ ...split, plant }), /does not reach the kept outputs/);
    expectFailure(() => interactionHold({ ...split, plant, input: 0 }), /hidden from all chosen outputs/);
    expectFailure(() => holdForColumn({ plant, period: 1, input: 1, column: [0, 0, 1] }), /not reachable/);
    expectFailure(() => holdForColumn({ plant, period: 1e-7, column: [0, 0, 1] }), /rounding would swamp/);
    expectRefusal(() => interconnectionStrengths({ model: plant }), "model", /discrete/);
  });
});
