import { describe, expect, it } from "vitest";
import { ode, ramp, sampler } from "../../blocks/index.js";
import { SimulationError, simulate } from "../../src/index.js";
import { Radau } from "../../src/simulate/solvers/radau.js";
import { RungeKutta } from "../../src/simulate/solvers/runge-kutta.js";
import { polynomialAt } from "../../src/simulate/solvers/solver.js";
import { expectCase, expectClose, publicCases } from "../support/cases.js";
import { chainOf, thrownBy } from "../support/diagrams.js";

const single = (x, derivative, options) =>
  simulate(chainOf({ p: ode({ states: { x }, derivatives: { x: derivative } }) }), options);
const worstError = (run, exact) =>
  run
    .signal("p")
    .channel()
    .reduce((most, x, k) => Math.max(most, Math.abs(x - exact(run.time[k]))), 0);

describe.each(["auto", "runge-kutta", "radau", "odex"])("the solver %s", (solver) => {
  it("gives 1e-8 by default, between its steps too", () => {
    expect(
      worstError(single(0.01, "x*(1 - x)", { until: 20, solver }), (t) => 1 / (1 + 99 * Math.exp(-t))),
    ).toBeLessThan(1e-8);
    expect(
      worstError(single(1, "x*cos(t)", { until: 50, solver }), (t) => Math.exp(Math.sin(t))),
    ).toBeLessThan(2e-8);
  });

  it("gains digits as the tolerance tightens", () => {
    const errors = [1e-3, 1e-7, 1e-11].map((tolerance) =>
      worstError(single(1, "x*cos(t)", { until: 50, solver, tolerance, maxStep: 50 }), (t) =>
        Math.exp(Math.sin(t)),
      ),
    );
    expect(errors[1]).toBeLessThan(errors[0] / 300);
    expect(errors[2]).toBeLessThan(errors[1] / 300);
  });

  it("restarts at each tick", () => {
    const blocks = {
      u: ramp(),
      adc: sampler({ period: 0.1 }),
      p: ode({ states: { x: 1 }, inputs: ["u"], derivatives: { x: "-u*x^2" } }),
    };
    expectClose(simulate(chainOf(blocks), { until: 2, solver }).finalState("p"), 1 / 2.9, 1e-9);
  });

  it.each([
    ["x^2", 1, /infinity|overflows/],
    ["-1 + 0*sqrt(x)", 1, /NaN/],
  ])("ends x' = %s in an error with the trace", (derivative, time, message) => {
    const error = thrownBy(() => single(1, derivative, { until: 2, solver }));
    expect(error).toBeInstanceOf(SimulationError);
    expect(error).toMatchObject({
      block: "p",
      time: expect.closeTo(time, 6),
      message: expect.stringMatching(message),
    });
    expectClose(error.run.signal("p").at(0.5), derivative === "x^2" ? 2 : 0.5, 1e-8);
  });
});

describe("orders of convergence", () => {
  const derivative = (t, y, slope) => Boolean(slope.fill(-y[0] * y[0] * Math.cos(3 * t)));
  const exact = (t) => 1 / (2 + Math.sin(3 * t) / 3);

  it.each([
    [RungeKutta, 5, 5],
    [Radau, 5, 4],
  ])("%o with fixed steps", (Method, order, denseOrder) => {
    const errors = (count) => {
      const method = new Method(1, derivative, { relative: 1e-14, absolute: [1e-14], maxStep: 1 });
      const [y, polynomial, h] = [Float64Array.of(0.5), new Float64Array(5), 2 / count];
      let dense = 0;
      method.restart(0, y);
      for (let k = 0; k < count; k++) {
        method.attempt(k * h, y, h);
        method.accept(y, h, polynomial);
        y.set(method.next);
        dense = Math.max(dense, Math.abs(polynomialAt(polynomial, 0, 4, 0.4) - exact((k + 0.4) * h)));
      }
      return [Math.abs(y[0] - exact(2)), dense];
    };
    const [coarse, fine] = [errors(32), errors(64)];
    for (const [i, least] of [order, denseOrder].entries())
      expect(Math.log2(coarse[i] / fine[i])).toBeGreaterThan(least - 0.2);
  });

  it("odex is of high order: a thousand times the accuracy costs under three times the work", () => {
    const [coarse, fine] = [1e-7, 1e-10].map((tolerance) =>
      single(1, "x*cos(t)", { until: 50, solver: "odex", tolerance, maxStep: 50 }),
    );
    const gain = [coarse, fine].map((run) => Math.abs(run.finalState("p")[0] - Math.exp(Math.sin(50))));
    expect(
      Math.log(gain[0] / gain[1]) /
        Math.log(fine.work.derivativeEvaluations / coarse.work.derivativeEvaluations),
    ).toBeGreaterThan(6);
  });
});

describe("stiffness", () => {
  it("is noticed by auto, which stays accurate between its long steps", () => {
    const run = single(0, "-1e8*(x - sin(t)) + cos(t)", { until: 20 });
    expect(worstError(run, Math.sin)).toBeLessThan(1e-8);
    expect(run.work.stiffSteps).toBeGreaterThan(0);
    expect(run.work.solverSteps).toBeLessThan(5000);
  });

  it("and auto goes back when it has passed", () => {
    const { work } = single(0, "-1e6*exp(-5*t)*(x - sin(t)) + cos(t)", { until: 100 });
    expect(work.stiffSteps).toBeGreaterThan(0);
    expect(work.stiffSteps).toBeLessThan(work.solverSteps / 2);
  });

  it("makes an explicit solver give up, with the remedy", () => {
    expect(() => single(0, "-1e9*(x - sin(t))", { until: 20, solver: "runge-kutta" })).toThrow(
      'Use the solver "auto"',
    );
  });
});

describe("public initial value problems", () => {
  if (!publicCases) it.skip("skipped: ../shared/cases/public-numerics.json is absent", () => {});
  for (const found of publicCases?.filter(({ id }) => id.startsWith("ivp-")) ?? []) {
    it(`${found.id}, with default settings`, () => {
      const { rhs, y0, mu, tEnd } = found.given;
      const named = (values) => Object.fromEntries(values.map((value, i) => [`y${i + 1}`, value]));
      const plant = ode({
        states: named(y0),
        derivatives: named(rhs.map((text) => text.replaceAll("mu", mu))),
      });
      expectCase(found, { y: simulate(chainOf({ plant }), { until: tEnd }).finalState("plant") });
    });
  }
});
