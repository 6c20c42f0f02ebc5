import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { periodicController, step, system } from "../../../blocks/index.js";
import { decentralizedFixedModes, decouplingHolds, twoTimeScale } from "../../../src/design/holds/index.js";
import { discretize, lift, measure, simulate, ss, tf, zeros } from "../../../src/index.js";
import { svd } from "../../../src/numerics/decompose.js";
import { identity, range } from "../../../src/numerics/matrix.js";
import { expectClose, expectSameSet, fixture } from "../../support/cases.js";
import { diagramOf, valuesAt } from "../../support/diagrams.js";
import { forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import { expectExample, expectFailure, expectRefusal, plantOf, pulseResponse } from "./support.js";

const EXAMPLE = plantOf(fixture("two-time-scale", "plant").given);

function check(id, results) {
  const example = fixture("two-time-scale", id);
  expectExample(example, results({ ...example.given, plant: plantOf(example.given) }));
}

const loopOf = (plant, { controller }, reference, x0) =>
  diagramOf(
    { r: step(reference), controller: periodicController({ controller }), plant: system(plant, { x0 }) },
    "plant -> controller.in1 -> plant",
    "r -> controller.in2",
  );

describe("published cases", () => {
  it("plant", () =>
    check("plant", ({ plant, T }) => {
      const sampled = discretize(plant, T);
      return {
        eigenvalues: plant.poles(),
        fixedModes: decentralizedFixedModes({ plant }),
        Ad: sampled.A,
        zerosZoh: zeros(sampled),
        GZoh: new Matrix(sampled.C).mmul(sampled.B).to2DArray(),
      };
    }));

  it.each([
    "design",
    "rounded-holds",
    "initial-state",
    "step",
    "stable-zeros-unstable-loop",
    "shorter-period",
  ])("%s", (id) =>
    check(id, ({ plant, T, a, theta, lambda, holds, x0, r, stepAt, times }) => {
      const design = twoTimeScale({
        plant,
        period: T,
        diagonal: a,
        theta,
        lambda,
        polynomial: holds,
        initialOutput: x0 && new Matrix(plant.C).mmul(Matrix.columnVector(x0)).to1DArray(),
        allowUnstable: id === "stable-zeros-unstable-loop",
      });
      const run =
        times && simulate(loopOf(plant, design, { time: stepAt * T, value: r }, x0), { until: times.at(-1) });
      return {
        ...design,
        holds: design.polynomial,
        Bd: design.model.B,
        y: run && valuesAt(run.signal("plant"), times),
      };
    }),
  );

  it("zero-placement", () =>
    check("zero-placement", ({ plant, T, a, zeros: wanted }) => ({
      ...decouplingHolds({ plant, period: T, diagonal: a, zeros: wanted }),
      zerosOfLowestDegreeDesign: decouplingHolds({ plant, period: T, diagonal: a }).zeros,
    })));
});

describe("random plants", () => {
  it("are decoupled at the samples, with the stated peak between them", () =>
    forSeeds(6, (random, seed) => {
      const m = 1 + (seed % 3);
      const plant = randomModel(random, { order: m + 2 * seed, inputs: m, outputs: m });
      const { polynomial, intersamplePeak } = decouplingHolds({ plant, period: 0.5, diagonal: -2 });
      const responses = range(m).map((input) => pulseResponse(plant, 0.5, polynomial, input, 0.5).y);
      expectClose(
        responses.map((y) => y.at(0.5)),
        identity(m, -2),
        1e-9,
      );
      const peaks = responses.flatMap((y) =>
        range(m).map((channel) => measure(y, "peak", { channel }).value),
      );
      expectClose(Math.max(...peaks), intersamplePeak, 0, 1e-8);
    }));

  it("track a step once their zeros are placed", () =>
    forSeeds(6, (random, seed) => {
      const [order, m] = [
        [2, 2],
        [2, 1],
        [3, 2],
        [3, 3],
        [4, 2],
        [4, 3],
      ][seed];
      const plant = randomModel(random, { order, inputs: m, outputs: m });
      const wanted =
        order - m === 2
          ? [
              { re: 0.8, im: 0.1 },
              { re: 0.8, im: -0.1 },
            ]
          : range(order - m).map(() => 0.8);
      const design = twoTimeScale({ plant, period: 0.125, theta: 1, zeros: wanted });
      expectSameSet(design.zeros, wanted, 1e-6);
      const [value] = randomRows(random, 1, m);
      const loop = loopOf(plant, design, { value });
      expectSameSet(
        lift(loop)
          .poles()
          .filter(({ re, im }) => Math.hypot(re, im) > 1e-9),
        design.poles,
        1e-5,
      );
      expectClose(simulate(loop, { until: 60 }).signal("plant").at(60), value, 1e-5);
    }));

  it("have the fixed modes that were built into them, in any coordinates", () =>
    forSeeds(6, (random, seed) => {
      // The middle states lie between the second agent's input and the first agent's output, with no way back.
      const middle = [
        [[0.3]],
        [
          [0.1, 2],
          [-2, 0.1],
        ],
        [
          [-1, 1],
          [0, -1],
        ],
      ][seed % 3];
      const [first, n] = [1 + seed, 3 + seed + middle.length];
      const level = (i) => (i < first ? 0 : i < first + middle.length ? 1 : 2);
      const A = new Matrix(
        randomRows(random, n, n).map((row, i) => row.map((entry, j) => (level(i) > level(j) ? 0 : entry))),
      );
      A.setSubMatrix(middle, first, first);
      const B = randomRows(random, n, 2).map(([a, b], i) => [level(i) === 0 ? a : 0, b]);
      const C = randomRows(random, 2, n).map((row, i) =>
        row.map((entry, j) => (i === 0 || level(j) === 2 ? entry : 0)),
      );
      const { U } = svd(new Matrix(randomRows(random, n, n)));
      const plant = ss(U.transpose().mmul(A).mmul(U), U.transpose().mmul(B), new Matrix(C).mmul(U));
      expectSameSet(decentralizedFixedModes({ plant }), ss(middle, middle, middle).poles(), 1e-6);
      expect(
        decentralizedFixedModes({ plant: randomModel(random, { order: n, inputs: 2, outputs: 2 }) }),
      ).toEqual([]);
    }));
});

it.each(["1/(s+1)^12", "1/s^4", "1/((s+1)*(s+1e3)*(s+1e6))"])("%s has no fixed mode", (text) =>
  expect(decentralizedFixedModes({ plant: tf(text) })).toEqual([]),
);

describe("errors", () => {
  const given = { plant: EXAMPLE, period: 1, theta: [0.1, 0.3], lambda: [0.75, 0.5] };

  it.each([
    [{ plant: tf([["1/s", "1/(s+1)"]]) }, "plant", /square/],
    [{ plant: tf("s/(s+1)") }, "plant", /strictly proper/],
    [
      {
        plant: ss(EXAMPLE.A, EXAMPLE.B, [
          [1, 0, 0],
          [2, 0, 0],
        ]),
      },
      "plant",
      /full row rank/,
    ],
    [{ period: 0 }, "period", /positive/],
    [{ diagonal: [1, 0] }, "diagonal", /is 0/],
    [{ theta: [1, 0] }, "theta", /positive/],
    [{ theta: [1, 1, 1] }, "theta", /3 entries for 2 agents/],
    [{ lambda: 2 }, "lambda", /between 0 and 2/],
    [{ zeros: [0.1, 0.2] }, "zeros", /has 1 zero/],
    [{ zeros: [{ re: 0, im: 0.2 }] }, "zeros", /conjugate/],
    [{ zeros: [0.1], polynomial: [1] }, "zeros", /given holds/],
  ])("bad input %#", (change, field, text) =>
    expectRefusal(() => twoTimeScale({ ...given, ...change }), field, text),
  );

  it.each([
    [
      {
        plant: tf([
          ["0", "1/(s+1)"],
          ["1/(s+2)", "0"],
        ]),
      },
      /agent 0 cannot be decoupled/,
    ],
    [{ zeros: [0.5] }, /not assignable: input 0/],
    [
      {
        plant: ss(
          [
            [-1, 0],
            [0, -2],
          ],
          [1, 1],
          [1, 0],
        ),
        theta: 1,
        lambda: 1,
        zeros: [0],
      },
      /not assignable/,
    ],
    [{ polynomial: [1] }, /zero dynamics are unstable, with zeros at 1.01/],
    [{ lambda: 0.1 }, /closed loop is unstable, with poles at 1.01/],
  ])("no sound design %#", (change, text) =>
    expectFailure(() => twoTimeScale({ ...given, ...change }), text),
  );
});
