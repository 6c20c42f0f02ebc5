import { describe, expect, it } from "vitest";
import { constant, delay, periodicController, step, sum, system } from "../../../blocks/index.js";
import {
  designModal,
  polePlacingControllers,
  polynomialLeastSquares,
  trackingCost,
} from "../../../src/design-entry.js";
import { lift, measure, simulate, ss, tf } from "../../../src/index.js";
import { divide } from "../../../src/numerics/complex-matrix.js";
import { sum as added, product } from "../../../src/numerics/polynomial.js";
import { largestModulus } from "../../../src/numerics/stability.js";
import { expectCase, expectClose, expectSameSet, fixture, matched } from "../../support/cases.js";
import { diagramOf, expectError, valuesAt } from "../../support/diagrams.js";
import { forSeeds, randomModel } from "../../support/random-models.js";

const inverse = (root) => divide({ re: 1, im: 0 }, root);

function problemOf({ F, Q, R, T, delaySamples, controlWeight }) {
  const [plant, desired, reference] = [F, Q, R].map(({ num, den }) => tf(num, den));
  return { plant, desired, reference, period: T, delaySamples, controlWeight };
}

/** Simulates a design. The reference model starts from its B, which gives its impulse response. */
function simulated(problem, controller, until) {
  const {
    plant,
    period,
    desired = tf("1"),
    reference = tf("1/s"),
    delaySamples = 0,
    controlWeight = 0,
  } = problem;
  const blocks = {
    rest: constant(0),
    r: system(reference, { x0: reference.B.flat() }),
    desired: system(desired),
    K: periodicController({ controller }),
    u: delay(delaySamples * period),
    y: system(plant),
  };
  const loop = diagramOf(blocks, "rest -> r -> desired", "r -> K.in2", "K -> u -> y -> K.in1");
  const run = simulate(loop, { until, every: until, record: ["y", "u", "desired"] });
  const error = measure(run.signal("y"), "ise", { against: run.signal("desired") }).value;
  return { loop, y: run.signal("y"), cost: error + controlWeight * measure(run.signal("u"), "ise").value };
}

describe("the modal cases", () => {
  it.each(["Copt", "CAM", "C1", "C2", "C3"])("printed-%s", (name) => {
    const found = fixture("modal", `printed-${name}`);
    const { given } = found;
    const problem = problemOf(given);
    const controller = tf(given.controllerNum.toReversed(), given.controllerDen.toReversed(), {
      period: given.T,
    });
    const { cost, poles, decay } = trackingCost({ ...problem, controller });
    const blocks = { r: step(), e: sum("+-"), K: system(controller), y: system(problem.plant) };
    const run = simulate(diagramOf(blocks, "r -> e.in1 -> K -> y -> e.in2"), { until: 11 });
    expectCase(found, {
      J: cost,
      polesZ: matched(poles, found.expect[1].value),
      rootsZeta: matched(poles.map(inverse), found.expect[2].value),
      degreeOfStability: decay,
      yAtTimes: valuesAt(run.signal("y"), given.times),
    });
  });

  it.each(["lower-order-1", "lower-order-2", "lower-order-3-deadbeat", "lower-delay"])("%s", (id) => {
    const found = fixture("modal", id);
    const { order, rootsZeta, times } = found.given;
    const problem = problemOf(found.given);
    const design = designModal({ ...problem, order, poles: rootsZeta.map(inverse) });
    const { y, cost } = simulated(problem, design.controller, 100);
    expectCase(found, {
      J: design.cost,
      controllerNum: design.num.toReversed(),
      controllerDen: design.den.toReversed(),
      yAtTimes: valuesAt(y, times),
    });
    expectClose(cost, design.cost, 0, 1e-7);
  });

  it.each([
    [1, 0.2894],
    [2, 0.2176],
    [3, 0.131],
  ])("search-order-%i", (order, bound) => {
    const found = fixture("modal", `search-order-${order}`);
    const problem = problemOf(found.given);
    const design = designModal({
      ...problem,
      order,
      decay: found.given.alpha,
      dampingSlope: found.given.beta,
    });
    expectCase(found, { J: design.cost, degreeOfStability: design.decay, dampingSlope: design.dampingSlope });
    expect(simulated(problem, design.controller, 100).cost).toBeLessThan(bound);
    expect(design.model.order).toBe(order);
  });

  it("theorem-2", () => {
    const found = fixture("modal", "theorem-2");
    expectCase(found, polynomialLeastSquares(found.given));
  });

  it.each([
    [[0.125, 0.125, 0], [1, -2, 1], 1, 0],
    [[0.3, 0.2, 0, 0], [-0.5, 1], 4, 2],
  ])("the controllers for a polynomial solve their equation, for %j over %j", (num, den, order, free) => {
    const characteristic = product([
      [-0.5, 1],
      [0.2, -0.4, 1],
    ]);
    const found = polePlacingControllers({ num, den, characteristic, order });
    const left = added(product([found.a, num]), product([found.b, den]));
    const residual = added(left, product([[-1], characteristic]));
    expectClose(Math.hypot(...residual), 0, 1e-13);
    expect([found.a.length, found.b.length, found.free]).toEqual([order + 1, order + 1, free]);
  });
});

describe("modal designs", () => {
  const region = { decay: 0.4, dampingSlope: 1.5, starts: 2 };

  it("keep random loops in the region, at the simulated cost, and beat poles picked in it", () =>
    forSeeds(4, (random, seed) => {
      const problem = {
        plant: randomModel(random, { order: 1 + seed }),
        reference: tf("1/(s+0.5)"),
        desired: tf("(0.2*s+1)/(0.5*s+1)"),
        period: 0.4,
        controlWeight: 0.1,
        delaySamples: Number(seed === 1),
      };
      const design = designModal({ ...problem, ...region });
      const { loop, cost } = simulated(problem, design.controller, 60);
      expectClose(cost, design.cost, 0, 1e-6);
      expect(design.decay).toBeGreaterThan(region.decay - 1e-12);
      expect(design.dampingSlope).toBeLessThan(region.dampingSlope + 1e-12);
      // Repeated poles scatter under rounding.
      expect(largestModulus(lift(loop).poles())).toBeLessThan(1.01 * Math.exp(-0.4 * region.decay));
      const poles = design.poles.map(() => 0.85 * random.uniform());
      expect(designModal({ ...problem, poles }).cost).toBeGreaterThan(design.cost);
    }));

  it.each([
    ["a ramp", "(s+1)/(s^2*(s+4))", "1/s^2", "(2*s+1)/(s+1)^2"],
    ["a sine", "(s+1)/(s^2+4)", "2/(s^2+4)", "1"],
    ["a step, through two stiff poles", "1e7/(s*(s+1e3)*(s+1e4))", "1/s", "1/(s+1)"],
  ])("follow %s", (_, ...texts) => {
    const [plant, reference, desired] = texts.map((text) => tf(text));
    const problem = { plant, reference, desired, period: 0.25, controlWeight: 0.01 };
    const design = designModal({ ...problem, ...region });
    expectClose(simulated(problem, design.controller, 50).cost, design.cost, 0, 1e-6);
  });

  it("tend to a limit as a pole or the sampling gets faster", () => {
    const costOf = (text, period) =>
      designModal({ plant: tf(text), desired: tf("1/(s+1)"), period, controlWeight: 0.01, ...region }).cost;
    expectClose(costOf("1e9/(s*(s+1)*(s+1e9))", 0.2), costOf("1/(s*(s+1))", 0.2), 0, 1e-6);
    expectClose(costOf("1/s^2", 1e-5), costOf("1/s^2", 1e-4), 0, 1e-3);
  });

  it("repeat for a seed, and can be cancelled", () => {
    const problem = { plant: tf("1/s"), period: 0.5, ...region, seed: 3 };
    expect(designModal(problem)).toEqual(designModal(problem));
    expectError(() => designModal(problem, { signal: { aborted: true } }), "DesignError", /cancelled/);
  });

  it("cost Infinity for a loop that is unstable, or keeps an error", () => {
    const judged = (text, gain) =>
      trackingCost({ plant: tf(text), period: 1, controller: ss([], [], [], gain) });
    expect([judged("1/s", 3).cost, judged("1/(s+1)", 1).cost]).toEqual([Infinity, Infinity]);
    expectClose(judged("1/s", 1).cost, 1 / 3);
    expectSameSet(judged("1/s", 3).poles, [-2]);
  });
});

describe("modal errors", () => {
  const base = { plant: tf("1/s^2"), period: 0.5, decay: 0.2 };
  const fixed = (poles) => ({ decay: undefined, order: 1, poles });
  it.each([
    [{ plant: tf([["1/s", "1/s"]]) }, "InputError", /plant: .*one input and one output/],
    [{ plant: tf("(s+1)/s") }, "InputError", /plant: must be strictly proper/],
    [{ reference: tf("1") }, "InputError", /reference: must be strictly proper/],
    [{ desired: tf("1/(s-1)") }, "InputError", /desired: must be stable/],
    [{ desired: tf("2/(s+1)") }, "InputError", /desired: .*cost is infinite/],
    [{ plant: tf("1/(s+1)") }, "InputError", /reference: its pole at 0 .*integrator/],
    [{ plant: tf([1, 1], [1, 1, 0]) }, "InputError", /plant: has a hidden mode/],
    [{ plant: tf("1/(s*(s^2+1))"), period: Math.PI }, "DesignError", /pathological/],
    [{ plant: tf("1/(s*(s-1))"), period: 1000 }, "DesignError", /overflows/],
    [{ order: 0 }, "InputError", /order: is 0.*Raise it to 1/],
    [{ decay: 0 }, "InputError", /decay: /],
    [{ dampingSlope: -1 }, "InputError", /dampingSlope: /],
    [{ delaySamples: 0.5 }, "InputError", /delaySamples: /],
    [{ poles: [0.5] }, "InputError", /exactly one of decay, poles/],
    [fixed([0.1, 0.2, 0.3, 0.4]), "InputError", /poles: has 4 poles/],
    [fixed([{ re: 0.1, im: 0.1 }]), "InputError", /poles: .*no conjugate/],
    [fixed([1]), "InputError", /poles: .*not stable/],
    [
      { plant: tf("1/(s*(s+1)^15)"), period: 0.01, decay: undefined, poles: [] },
      "DesignError",
      /too sensitive/,
    ],
  ])("%#: $2", (change, name, text) => expectError(() => designModal({ ...base, ...change }), name, text));

  it("of the polynomial functions and of a given loop", () => {
    const equation = { num: [1, 0], den: [-1, 1], characteristic: [1], order: 0 };
    const tooLong = { ...equation, characteristic: [1, 1, 1] };
    expectError(() => polePlacingControllers(tooLong), "InputError", /characteristic: /);
    expectError(() => polePlacingControllers({ ...equation, num: [2, -2] }), "DesignError", /share a root/);
    const [W, V] = [[-2, 1], [1]].map((den) => ({ num: [1], den }));
    expectError(() => polynomialLeastSquares({ W, V, degree: 1 }), "InputError", /W.den: must be stable/);
    const loop = { plant: tf("1/s"), period: 1, controller: tf("1/z", { period: 2 }) };
    expectError(() => trackingCost(loop), "InputError", /controller: must be discrete with the period 1/);
  });
});
