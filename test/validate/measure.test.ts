import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  constant,
  ode,
  pulse,
  quantizer,
  ramp,
  sampler,
  saturation,
  sine,
  step,
  system,
  zoh,
} from "../../blocks/index.js";
import { measure, simulate, tf, verify } from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf } from "../support/diagrams.js";
import { buildRandom, randomNodes } from "../support/random-diagram.js";

const response = (text, until, options = {}) =>
  simulate(chainOf({ r: step(), y: system(tf(text)) }), { until, every: until, ...options }).signal("y");
const value = (...given) => measure(...given).value;

describe.each([
  ["auto", 1e-12],
  ["odex", 1e-8],
])("with the solver %s", (solver, tolerance) => {
  it("a lag has its closed forms", () => {
    const y = response("1/(s+1)", 50, { solver });
    const names = [
      "rise-time",
      "settling-time",
      "ise",
      "iae",
      "itae",
      "rms",
      "final",
      "overshoot",
      "peak",
      "minimum",
    ];
    expectClose(
      names.map((name) => value(y, name, { target: 1 })),
      [Math.log(9), Math.log(50), 0.5, 1, 1, 0.1, 1, 0, 1, 0],
      100 * tolerance,
    );
    expectClose(
      ["settling-time", "itae"].map((name) => value(y, name, { target: 1, from: 2 })),
      [Math.log(50), Math.exp(-2)],
      100 * tolerance,
    );
    expectClose(value(y, "settling-time", { target: 1, absoluteBand: 0.1 }), Math.log(10), tolerance);
  });

  it("a resonance has its overshoot, upwards or down", () => {
    const turn = Math.PI / Math.sqrt(0.99);
    for (const target of [1, -3]) {
      const { value, time } = measure(response(`${target}/(s^2+0.2*s+1)`, 100, { solver }), "overshoot", {
        target,
      });
      expectClose([value, time], [Math.exp(-0.1 * turn), turn], tolerance);
    }
  });
});

it("sees a spike a billion times shorter than the run, and a ring of a thousand turns", () => {
  const spike = measure(response("1e6*s/((s+1e6)*(s+2e6))", 1000), "maximum");
  expectClose([spike.value, spike.time], [0.25, Math.LN2 / 1e6], 0, 1e-12);
  const wave = simulate(chainOf({ y: sine({ omega: 2 * Math.PI }) }), { until: 1000, every: 1 }).signal("y");
  expectClose(
    ["iae", "ise", "peak"].map((name) => value(wave, name)),
    [2000 / Math.PI, 500, 1],
    0,
    1e-11,
  );
});

it("counts both sides of a jump, and the value at the end", () => {
  const y = simulate(chainOf({ u: pulse({ start: 1, width: 1, height: 2 }) }), { until: 3 }).signal("u");
  expect([
    value(y, "maximum", { to: 1 }),
    value(y, "maximum", { from: 2 }),
    value(y, "iae"),
    value(y, "rise-time", { target: 2 }),
  ]).toEqual([2, 0, 2, 0]);
  expect([
    value(y, "settling-time", { target: 2 }),
    value(y, "settling-time", { target: 2, to: 1.5 }),
    value(y, "rise-time", { target: 5 }),
  ]).toEqual([Number.POSITIVE_INFINITY, 1, Number.POSITIVE_INFINITY]);
});

it("follows corners and steps of a nonlinear output between instants", () => {
  const run = simulate(
    diagramOf({ u: sine(), clip: saturation({ max: 0.5 }), q: quantizer(1) }, "u -> clip", "u -> q"),
    { until: Math.PI },
  );
  expectClose(
    [value(run.signal("clip"), "maximum"), value(run.signal("clip"), "iae")],
    [0.5, 2 - Math.sqrt(3) + Math.PI / 3],
    1e-10,
  );
  expectClose(
    [value(run.signal("q"), "maximum"), value(run.signal("q"), "ise")],
    [1, (2 * Math.PI) / 3],
    1e-12,
  );
  const decay = simulate(
    chainOf({ x: ode({ states: { x: 1 }, derivatives: { x: "-x^2" }, outputs: ["x^2"] }) }),
    { until: 9 },
  );
  expectClose(value(decay.signal("x"), "iae"), 0.9, 1e-9);
});

it("gives the samples' view beside it, and the ripple", () => {
  const run = simulate(chainOf({ u: sine({ omega: 2 * Math.PI }), adc: sampler({ period: 0.5 }) }), {
    until: 3,
  });
  expect(measure(run.signal("u"), "peak")).toEqual({
    value: expect.closeTo(1, 13),
    time: expect.any(Number),
    atSamples: expect.closeTo(0, 13),
  });
  expect(measure(run.signal("u"), "ripple")).toMatchObject({ value: expect.closeTo(1, 13), atSamples: 0 });
  const line = simulate(chainOf({ u: ramp(), adc: sampler({ period: 1 }) }), { until: 2.5 });
  expectClose(Object.values(measure(line.signal("u"), "iae")), [3.125, 2]);
  expectClose([value(line.signal("u"), "ripple"), value(line.signal("adc"), "ripple")], [0, 1]);
  expect(measure(response("1/s", 1), "final").atSamples).toBe(null);
});

it("gives the distance between two signals, from one run or two", () => {
  const run = simulate(chainOf({ u: ramp(), held: zoh({ period: 0.25 }) }), { until: 2 });
  expectClose(
    ["peak", "ise"].map((name) => value(run.signal("u"), name, { against: run.signal("held") })),
    [0.25, 1 / 24],
  );
  expectClose(value(response("2/(s+2)", 30), "peak", { against: response("1/(s+1)", 20) }), 0.25);
});

it("bounds a fine grid from above, and agrees with its quadrature, on random diagrams", () =>
  fc.assert(
    fc.property(randomNodes, (nodes) => {
      const name = `n${nodes.length - 1}`;
      const [coarse, fine] = [2, 1 / 12000].map((every) =>
        simulate(buildRandom(nodes), { until: 2, every, record: [name] }).signal(name),
      );
      const points = fine.channel();
      const peak = points.reduce((most, y) => Math.max(most, Math.abs(y)), 0);
      // Jumps lie on even points, so the odd ones are midpoints of smooth stretches.
      const midpoint = (f) => points.reduce((total, y, k) => total + (k % 2 ? f(y, k / 12000) / 6000 : 0), 0);
      expect(value(coarse, "peak")).toBeGreaterThanOrEqual(peak * (1 - 1e-12));
      expectClose(value(coarse, "peak"), peak, 1e-12, 0.02);
      expectClose(
        ["ise", "itae"].map((each) => value(coarse, each)),
        [midpoint((y) => y * y), midpoint((y, t) => t * Math.abs(y))],
        1e-12,
        1e-5,
      );
      expect(measure(coarse, "iae")).toEqual(measure(fine, "iae"));
    }),
    { seed: 6, numRuns: 60 },
  ));

it.each([
  ["overshoot", {}, "no step to measure by"],
  ["peek", {}, 'Did you mean "peak"'],
  ["peak", { from: 2, to: 1 }, "Swap them"],
  ["peak", { to: 9 }, "to: t = 9 is outside the run"],
  ["peak", { channel: 1 }, "no channel 1"],
  ["ripple", {}, "not two to span"],
])("refuses %s with %j", (name, options, message) =>
  expect(() => measure(response("1/s", 3), name, options)).toThrow(message),
);

it("verify judges signals that are not recorded, and the lifted model", () => {
  const diagram = chainOf({ r: constant(1), dac: zoh({ period: 1 }), y: system(tf("1/(s+1)")) });
  const checks = [
    { signal: "y", measure: "final", min: 0.99 },
    { measure: "spectral-radius", max: 0.3 },
    { measure: "stable" },
    { measure: "cross-check", max: 1e-8 },
  ];
  const { ok, checks: results, run } = verify(diagram, { until: 10, record: ["dac"], checks });
  expect([ok, run.signals, results.map(({ pass }) => pass)]).toEqual([
    false,
    ["dac"],
    [true, false, true, true],
  ]);
  expectClose(results[1].value, Math.exp(-1));
  expect(() => verify(diagram, { until: 1, checks: [{ signal: "y", measure: "stable" }] })).toThrow(
    'checks[0].signal: unknown field "signal"',
  );
});
