import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { pulse } from "../../../blocks/index.js";
import { plainController } from "../../../src/design/optimal/closed-loop.js";
import { regularSolution } from "../../../src/design/optimal/h2.js";
import { causalPart } from "../../../src/design/optimal/nest.js";
import { readProblem } from "../../../src/design/optimal/problem.js";
import { designH2, liftedH2Problem } from "../../../src/design-entry.js";
import { lift, lqr, sampledH2Norm, simulate, ss, tf } from "../../../src/index.js";
import { eye, mul, solve } from "../../../src/numerics/dense.js";
import { expectCase, expectClose, expectSameSet, fixture, matched } from "../../support/cases.js";
import { expectError, valuesAt } from "../../support/diagrams.js";
import { closedLoop, scheduleOf } from "../../support/generalized-plant.js";
import { forSeeds } from "../../support/random-models.js";
import { energyOf, loopOf, PATH, plantOf, randomProblem, refined, weighted } from "./support.js";

const problemOf = (given) => ({ ...plantOf(given), ...scheduleOf(given) });

// The remaining case, a given loop, is in test/lift/analysis.test.ts.
describe("the H2 cases", () => {
  it.each(["scalar-single-rate", "servo-hold2-sample3", "mimo-four-rates"])("%s", (id) => {
    const found = fixture("h2", id);
    const problem = problemOf(found.given);
    const [design, lifted] = [designH2(problem), liftedH2Problem(problem)];
    const [A, B, C, D] = ["A", "B", "C", "D"].map((name) => new Matrix(design.controller[name]));
    const loop = closedLoop(found.given, design.controller);
    const z = simulate(loop, { until: 18, record: ["z.out1"] }).signal("z.out1");
    const poles = found.expect.find(({ name }) => name === "closedLoopPoles").value;
    expectCase(found, {
      framePeriod: design.controller.schedule.frame,
      liftedNormSquared: design.cost,
      h2Norm: design.norm,
      liftedNormSquaredWithoutCausality: design.costWithoutCausality,
      d11HilbertSchmidtSquared: lifted.direct,
      closedLoopPoles: matched(design.poles, poles),
      controllerFeedthrough: D.to2DArray(),
      controllerAtZEquals2: mul(C, solve(eye(A.rows, 2).sub(A), B))
        .add(D)
        .to2DArray(),
      zAtTimes: valuesAt(z, found.given.times),
      zEnergy: energyOf(z),
      Gz: lifted.errorGramian,
      Gw: lifted.noiseGramian,
      N: lifted.cross,
    });
    const lasting = (all) => all.filter(({ re, im }) => Math.hypot(re, im) > 1e-4);
    expectSameSet(lasting(lift(loop).poles()), lasting(poles), 1e-8);
  });

  it("mimo-rate-study", () => {
    const found = fixture("h2", "mimo-rate-study");
    const norms = found.given.schedules.map((each) => designH2(problemOf({ ...found.given, ...each })).norm);
    expectCase(found, { h2Norm: norms });
  });

  const { given } = fixture("h2", "mimo-four-rates");

  it("simulated impulses, integrated over the frame, give the four-rate cost", () => {
    const { controller, cost } = designH2(problemOf(given));
    const width = 1e-9;
    let total = 0;
    for (let step = 0; step < 6; step++) {
      for (const [node, weight] of [
        [-Math.sqrt(0.6), 5 / 18],
        [0, 8 / 18],
        [Math.sqrt(0.6), 5 / 18],
      ]) {
        const start = Number((given.h * (step + (1 + node) / 2)).toFixed(9));
        for (const height of Matrix.eye(2, 2, 1 / width).to2DArray()) {
          const loop = closedLoop({ ...given, x0: 0 }, controller, pulse({ start, width, height }));
          const run = simulate(loop, { until: 6, every: 6, record: ["z.out1"] });
          total += given.h * weight * energyOf(run.signal("z.out1"));
        }
      }
    }
    expectClose(total, cost, 0, 1e-6);
  });

  it("masking the unconstrained solution costs 1.865", () => {
    const problem = readProblem({ ...problemOf(given), hold: "zoh" });
    const solution = regularSolution(problem);
    const masked = solution.controllerWith(causalPart(solution.gainWithoutCausality, problem.nest));
    expectClose(
      0.6 * sampledH2Norm(closedLoop(given, plainController(problem, masked)), PATH) ** 2,
      1.865,
      5e-4,
    );
  });
});

describe("H2 designs", () => {
  it("are not improved by any causal perturbation", () =>
    forSeeds(4, (random, seed) => {
      const problem = randomProblem(random, 1 + 2 * seed);
      const { controller, norm } = designH2(problem);
      expectClose(sampledH2Norm(loopOf(problem, controller), PATH), norm, 0, 1e-8);
      const [rowTimes, columnTimes] = [problem.updates, problem.samples].map((each) => each.flat().sort());
      const [A, B, C, D] = ["A", "B", "C", "D"].map((name) =>
        controller[name].map((row) => row.map((entry) => (Math.abs(entry) + 0.1) * random.normal())),
      );
      const change = { A, B, C, D: causalPart(new Matrix(D), { rowTimes, columnTimes }).to2DArray() };
      for (const size of [1e-4, -1e-4, 1e-2]) {
        const moved = Object.entries(change).map(([name, rows]) => [
          name,
          new Matrix(rows).mul(size).add(controller[name]).to2DArray(),
        ]);
        const loop = loopOf(problem, { ...controller, ...Object.fromEntries(moved) });
        expect(sampledH2Norm(loop, PATH)).toBeGreaterThan(norm);
      }
    }));

  it("never get worse for one more instant", () =>
    forSeeds(6, (random, seed) => {
      const problem = randomProblem(random, 1 + seed);
      const { norm } = designH2(problem);
      for (const field of ["samples", "updates"])
        expect(designH2(refined(problem, field)).norm).toBeLessThanOrEqual(norm * (1 + 1e-9));
    }));

  it.each([
    { type: "froh", beta: 0.5 },
    { type: "pam", width: 0.02 },
  ])("work through a $type hold", (hold) => {
    const problem = { plant: weighted("1/s^2"), frame: 0.3, samples: 2, updates: 3, hold };
    const { controller, norm } = designH2(problem);
    expectClose(sampledH2Norm(loopOf(problem, controller), PATH), norm, 0, 1e-9);
    const forZoh = designH2({ ...problem, hold: "zoh" }).controller;
    expect(sampledH2Norm(loopOf(problem, { ...forZoh, hold }), PATH)).toBeGreaterThan(norm);
  });

  it("of a stiff plant tend to those without its fast pole", () => {
    const normOf = (text) => designH2({ plant: weighted(text), frame: 0.3, samples: 2, updates: 3 }).norm;
    expectClose(normOf("1e9/((s+1e9)*(s-1)*(s+2))"), normOf("1/((s-1)*(s+2))"), 0, 1e-8);
  });

  it("tend to the continuous state feedback when clean samples come fast, whatever gain that takes", () => {
    const plant = tf("1/(s+1)^3");
    const [B, C] = [new Matrix(plant.B), new Matrix(plant.C)];
    const { X } = lqr(plant, { Q: mul(C.transpose(), C), R: 0.04 });
    const limit = Math.sqrt(mul(B.transpose(), new Matrix(X), B).get(0, 0));
    const problem = { plant: weighted(plant, { noise: undefined }), frame: 0.001, samples: 2, updates: 3 };
    const { controller, norm } = designH2(problem);
    expect(norm).toBeGreaterThan(limit);
    expectClose(norm, limit, 0, 1e-3);
    expectClose(sampledH2Norm(loopOf(problem, controller), PATH), norm, 0, 1e-6);
  });

  it("treat a channel with no instants as absent", () => {
    const { given } = fixture("h2", "mimo-four-rates");
    const first = (rows) => rows.map((row) => row.slice(0, 1));
    const smaller = { ...given, B2: first(given.B2), D12: first(given.D12), C2: given.C2.slice(0, 1) };
    const problem = { ...plantOf(given), frame: 0.6, samples: [3, 0], updates: [2, 0] };
    const { norm } = designH2({ ...plantOf(smaller), frame: 0.6, samples: 3, updates: 2 });
    expectClose(designH2(problem).norm, norm, 0, 1e-10);
  });
});

describe("H2 errors", () => {
  const { given } = fixture("h2", "scalar-single-rate");
  const base = { ...plantOf(given), period: 0.5 };
  const direct = (D) => ({ plant: ss(-1, [[1, 1]], [[1], [1]], D) });
  const oscillator = weighted("1/(s^2+1)");
  // biome-ignore format: a table
  it.each([
    [direct([[1, 0], [0, 0]]), "InputError", /plant: .*D11.*strictly proper/],
    [direct([[0, 1], [1, 0]]), "InputError", /plant: disturbance 0 .* measurement 0 unfiltered.*anti-aliasing/],
    [direct([[0, 1], [0, 1]]), "InputError", /plant: control 0 .*D22/],
    [{ plant: ss(0.5, [[1, 1]], [[1], [1]], { period: 1 }) }, "InputError", /plant: .*continuous/],
    [{ controls: undefined }, "InputError", /controls: is missing/],
    [{ measurements: 3 }, "InputError", /measurements: is 3, which leaves none/],
    [{ period: 0 }, "InputError", /period: /],
    [{ frame: 1 }, "InputError", /exactly one of period, frame/],
    [{ samples: 2 }, "InputError", /period: is for one rate/],
    [{ period: undefined, frame: 1, samples: 1.5 }, "InputError", /samples: .*whole number/],
    [{ period: undefined, frame: 1, updates: 0 }, "InputError", /updates: there are none/],
    [{ period: undefined, frame: 1, samples: 499, updates: 500 }, "InputError", /too many/],
    [{ period: 1000 }, "DesignError", /overflows/],
    [plantOf({ ...given, B2: [[0]] }), "DesignError", /not stabilisable.*actuator/],
    [{ plant: ss([[1, 0], [0, -1]], [[1, 1], [1, 0]], [[1, 0], [0, 1]]) }, "DesignError", /not detectable.*sensor/],
    [{ plant: oscillator, period: Math.PI }, "DesignError", /not stabilisable.*pathological/],
    [plantOf({ ...given, A: [[0]], C1: [[0], [0]] }), "DesignError", /singular.*Weight every control/],
    [plantOf({ ...given, C2: [[1], [1]] }), "DesignError", /singular.*filtered noise/],
  ])("%#: $2", (change, name, text) => expectError(() => designH2({ ...base, ...change }), name, text));
});
