import { describe, expect, it } from "vitest";
import * as blocks from "../../blocks/index.js";
import { simulate, ss, tf } from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";

const { constant, demux, froh, gain, ghf, integrator, mux, ode, pam, pulse, quantizer, ramp } = blocks;
const { sampler, saturation, sequence, sine, step, sum, system, unitDelay, zoh } = blocks;

/** The last block's output at `times`, with the blocks wired in a row. */
function response(row, times, options = {}) {
  const named = Object.fromEntries(row.map((block, i) => [`b${i}`, block]));
  const diagram = row.length > 1 ? chainOf(named) : diagramOf(named);
  return valuesAt(
    simulate(diagram, { until: Math.max(...times, 1), ...options }).signal(`b${row.length - 1}`),
    times,
  );
}
const mapped = (block, values) =>
  response([sequence({ values, period: 1 }), block], [...values.keys()]).flat();

describe("sources", () => {
  it.each([
    [constant([1, -2]), [0, 5], [1, -2, 1, -2]],
    [step({ time: 1, value: [2, 3] }), [0.999, 1], [0, 0, 2, 3]],
    [ramp({ slope: 2, time: 1 }), [0.5, 1, 2.5], [0, 0, 3]],
    [sine({ amplitude: 2, omega: 3, phase: 1 }), [0, 2], [2 * Math.sin(1), 2 * Math.sin(7)]],
    [pulse({ start: 0.25, width: 0.3, height: 2 }), [0.2499, 0.25, 0.5499, 0.55], [0, 2, 2, 0]],
    [sequence({ values: [1, 2], period: 1, offset: 1, initial: 7 }), [0, 1, 2.5, 9], [7, 1, 2, 2]],
    [sequence({ values: [1, 2], period: 1, after: "zero" }), [1, 2, 3], [2, 0, 0]],
    [
      sequence({
        values: [
          [1, 2],
          [3, 4],
        ],
        period: 1,
        after: "repeat",
      }),
      [2, 51],
      [1, 2, 3, 4],
    ],
  ])("source %#", (source, times, expected) => {
    expectClose(response([source], times), expected);
  });
});

describe("arithmetic and routing", () => {
  it("multiplies, adds, stacks and splits vectors", () => {
    const diagram = diagramOf(
      {
        a: constant([1, 2]),
        b: constant(3),
        all: mux(2),
        k: gain([
          [1, 1, 1],
          [0, 0, 2],
        ]),
        twice: gain(2),
        s: sum("-+-"),
        parts: demux([1, 2]),
        halves: demux(2),
      },
      "a -> all.in1 -> k -> s.in1 -> halves",
      "b -> all.in2 -> parts",
      "a -> twice -> s.in2",
      "parts.out2 -> s.in3",
    );
    const run = simulate(diagram, { until: 1 });
    const names = ["all", "k", "parts.out1", "s", "halves.out2"];
    expect(names.map((name) => run.signal(name).at(0))).toEqual([[1, 2, 3], [6, 6], [1], [-6, -5], [-5]]);
  });
});

describe("systems", () => {
  it("integrates each channel from x0", () => {
    expectClose(response([ramp({ slope: [2, 4] }), integrator({ x0: [1, -1] })], [3]), [10, 17]);
    expectClose(response([constant([1, 2]), integrator({ x0: 5 })], [3]), [8, 11]);
  });

  it("delays by one tick", () => {
    expectClose(
      response([ramp(), unitDelay({ period: 1, offset: 1, initial: 9 })], [0, 1, 2, 3.5]),
      [9, 9, 1, 2],
    );
    expectClose(response([ramp(), unitDelay({ period: 1, offset: 1, x0: 4 })], [0, 1, 2]), [0, 4, 1]);
  });

  it("samples a discrete system's input at its own ticks, and holds its output", () => {
    const block = system(ss(0.5, 1, 1, 2, { period: 1 }), { x0: 4, offset: 1, initial: -1 });
    expectClose(response([ramp(), block], [0.5, 1, 1.9, 2]), [-1, 6, 6, 7]);
  });
});

describe.each(["auto", "odex"])("holds, solver %s", (solver) => {
  const period = 2;
  const through = (hold, times, values = [1, 3]) =>
    response([sequence({ values, period }), hold], times, { solver });

  it.each([
    ["froh", froh({ period, beta: 0.5 }), [1, 2, 3], [1.25, 3, 3.5]],
    ["froh from initial", froh({ period, beta: 1, offset: 2, initial: 2 }), [1, 2, 3], [2, 3, 3.5]],
    ["pam", pam({ period, width: 0.5 }), [0.4, 0.5, 2], [2, 0, 6]],
    ["pam of full width", pam({ period, width: 0.1 * 3 + 1.7, normalize: false }), [1.999, 2], [1, 3]],
    ["stepped", ghf({ period, weights: [2, -1, 0, 4] }), [0, 0.5, 1, 1.5, 2, 3.9], [2, -1, 0, 4, 6, 12]],
    ["polynomial", ghf({ period, polynomial: [2, 0, -1, 1] }), [0.5, 3.5], [0.75, 18.75]],
    [
      "exponential",
      ghf({
        period,
        exponential: [
          { gain: 2, rate: -1 },
          { rate: 0.5, omega: 3, phase: 1 },
        ],
      }),
      [3],
      [3 * (2 / Math.E + Math.exp(0.5) * Math.cos(4))],
    ],
  ])("%s", (_, hold, times, expected) => {
    expectClose(through(hold, times), expected, 1e-9);
  });

  it("gives each channel its own kernel, or one to all", () => {
    const values = [[1, 10]];
    expectClose(
      through(
        ghf({
          period,
          weights: [
            [1, 2],
            [3, 4, 5],
          ],
        }),
        [0.9, 1, 1.5],
        values,
      ),
      [1, 40, 2, 40, 2, 50],
    );
    expectClose(through(ghf({ period, polynomial: [[1, 0], [2]] }), [1.5], values), [1.5, 20], 1e-9);
    expectClose(through(froh({ period, beta: [0, 1] }), [1], values), [1, 15], 1e-9);
    expectClose(through(ghf({ period, weights: [1, 2] }), [1], values), [2, 20]);
  });

  it("runs a general shape with more outputs than inputs, and the previous sample in a late piece", () => {
    const pieces = [
      { H: [[1], [2]], F: -1, G: 1 },
      { start: "1/4", H: [[0], [1]], F: 0, G: [[1, 10]] },
    ];
    const early = 3 * Math.exp(-0.25);
    expectClose(
      through(ghf({ period, shape: { pieces } }), [1, 2.25, 2.5, 5]),
      [0, 1, early, 2 * early, 0, 13, 0, 33],
      1e-9,
    );
  });
});

describe("quantizer and saturation", () => {
  const values = [-1.3, -0.25, -0.2, 0.25, 0.49, 1.3];

  it.each([
    [{}, [-1.5, -0.5, 0, 0.5, 0.5, 1.5]],
    [{ rounding: "floor" }, [-1.5, -0.5, -0.5, 0, 0, 1]],
    [{ rounding: "toward-zero" }, [-1, 0, 0, 0, 0, 1]],
    [{ bits: 2 }, [-1, -0.5, 0, 0.5, 0.5, 0.5]],
  ])("quantizes with %j", (options, expected) => {
    expect(mapped(quantizer({ step: 0.5, ...options }), values)).toEqual(expected);
  });

  it("loses no level to the rounding of a decimal step", () => {
    const codes = Array.from({ length: 200 }, (_, k) => k - 100);
    for (const rounding of ["floor", "toward-zero"]) {
      for (const levels of [codes.map((k) => k / 10), codes.map((k) => k * 0.1)]) {
        expectClose(mapped(quantizer({ step: 0.1, rounding }), levels), levels);
      }
    }
    expectClose(mapped(quantizer({ step: 0.1 }), [0.15, -0.35, 0.149999999999]), [0.2, -0.4, 0.1]);
  });

  it("saturates on one side or both", () => {
    expect(mapped(saturation({ min: -1, max: 0.3 }), values)).toEqual([-1, -0.25, -0.2, 0.25, 0.3, 0.3]);
    expect(mapped(saturation({ min: 0 }), [-1, 1e9])).toEqual([0, 1e9]);
  });

  it("acts on a continuous signal that is only sampled or recorded, on the exact path", () => {
    const row = { r: sine(), q: quantizer(0.25), adc: sampler({ period: 1 }), x: integrator() };
    const run = simulate(chainOf(row), { until: 3 });
    expect([run.signal("q").at(0.5), run.finalState("x"), run.work.solverSteps]).toEqual([[0.5], [1.75], 0]);
    expectClose(
      response([sine(), quantizer(0.25), sampler({ period: 1, side: "before" })], [1, 2]),
      [0.75, 1],
    );
  });

  it("switches between ticks where it feeds a continuous state", () => {
    const limit = saturation({ min: -1, max: 1 });
    const plant = ode({ states: { x: 0 }, inputs: ["u"], derivatives: { x: "u" } });
    expectClose(response([sine(), quantizer(1), gain(2), integrator()], [1]), 2 - Math.PI / 3);
    expectClose(response([step({ value: 0.8 }), froh({ period: 1, beta: 1 }), limit, plant], [1]), 0.975);
    expectClose(response([step({ value: 5 }), pam({ period: 1, width: 0.5 }), limit, integrator()], [2]), 1);
  });
});

describe("ode", () => {
  const logistic = (t) => 1 / (1 + 9 * Math.exp(-2 * t));
  const times = [0.3, 1.234, 5];

  it.each([
    ["expressions", { x: "u*x*(1 - x)" }],
    ["a function", (_t, x, u) => [u[0] * x[0] * (1 - x[0])]],
  ])("integrates %s", (_, derivatives) => {
    expectClose(
      response([constant(2), ode({ states: { x: 0.1 }, inputs: ["u"], derivatives })], times),
      times.map(logistic),
      1e-9,
    );
  });

  it("takes time, several states and outputs of its own", () => {
    const states = { c: 0, d: 1 };
    const expected = times.map((t) => [Math.sin(t) * Math.exp(-t), t]);
    for (const outputs of [["c*d", "t"], (t, x) => [x[0] * x[1], t]]) {
      expectClose(
        response([ode({ states, derivatives: { d: "-d", c: "cos(t)" }, outputs })], times),
        expected,
        1e-9,
      );
    }
  });

  it("sees no loop through an output that does not use the input", () => {
    const plant = ode({
      states: { x: 1 },
      inputs: ["u"],
      derivatives: { x: "u" },
      outputs: ["x^2", "x + u"],
    });
    const run = simulate(diagramOf({ plant, y: demux(2), k: gain(-1) }, "plant -> y.out1 -> k -> plant"), {
      until: 3,
    });
    expectClose(run.signal("plant").at(3), [1 / 16, 1 / 4 - 1 / 16], 1e-9);
  });

  it("leaves a stiff linear part beyond a hold on the exact path", () => {
    const row = {
      p: ode({ states: { x: 1 }, derivatives: { x: "-x^2" } }),
      dac: zoh({ period: 1 }),
      fast: system(tf("1e9/(s+1e9)")),
    };
    const run = simulate(chainOf(row), { until: 3.5, maxStep: 1 });
    expectClose(run.signal("fast").at(3.5), 0.25, 1e-9);
    expect(run.work.solverSteps).toBeLessThan(100);
  });

  const single = (x, derivative, options) =>
    simulate(diagramOf({ p: ode({ states: { x }, derivatives: { x: derivative } }) }), options);

  it("keeps the digits of a state that starts tiny, and warns of one that only ever is", () => {
    const seeded = single(1e-20, "x", { until: 40 });
    expectClose(seeded.finalState("p"), 1e-20 * Math.exp(40), 0, 1e-9);
    expect(seeded.warnings).toEqual([]);
    expect(single(0, "1e-12*cos(30*t)", { until: 5 }).warnings).toEqual([
      expect.stringMatching(/"p".*absoluteTolerance/),
    ]);
    const tight = single(0, "1e-12*cos(30*t)", { until: 5, absoluteTolerance: 1e-24 });
    expectClose(tight.finalState("p"), (1e-12 * Math.sin(150)) / 30, 0, 1e-8);
    expect(tight.warnings).toEqual([]);
  });

  it("does not stride over what follows a quiet spell", () => {
    expectClose(
      single(0, "exp(-100*(t - 500)^2)", { until: 1000 }).finalState("p"),
      Math.sqrt(Math.PI) / 10,
      1e-9,
    );
  });

  it("warns of corners in a derivative until maxStep resolves them, and of those on the way to a state", () => {
    const [bumps, until] = ["max(sin(10*t) - 0.9, 0)", 32 * Math.PI];
    expect(single(0, bumps, { until }).warnings).toEqual([expect.stringMatching(/"p".*maxStep/)]);
    expect(single(1, "-abs(-2)*x", { until }).warnings).toEqual([]);
    const resolved = single(0, bumps, { until, maxStep: 0.05 });
    expectClose(resolved.finalState("p"), 32 * (Math.sqrt(0.19) - 0.9 * Math.acos(0.9)), 1e-6);
    expect(resolved.warnings).toEqual([]);
    const stairs = ode({ states: { x: 0 }, derivatives: { x: 1 }, outputs: ["floor(x)"] });
    expect(simulate(chainOf({ stairs, x: integrator() }), { until: 1 }).warnings).toEqual([
      expect.stringContaining('"stairs"'),
    ]);
  });

  it("follows the tolerance", () => {
    const pendulum = diagramOf({
      p: ode({ states: { a: 3, w: 0 }, derivatives: { a: "w", w: "-sin(a)" }, outputs: ["w^2/2 - cos(a)"] }),
    });
    const [loose, tight] = [1e-5, 1e-12].map((tolerance) => simulate(pendulum, { until: 50, tolerance }));
    expect(loose.work.derivativeEvaluations).toBeLessThan(tight.work.derivativeEvaluations / 2);
    expectClose(
      tight.signal("p").channel(),
      tight.time.map(() => -Math.cos(3)),
      1e-10,
    );
  });
});

it.each([
  [() => sampler(), /sampler: period: is missing/],
  [() => zoh({ period: -1 }), /period: must be positive, but is -1/],
  [() => zoh({ period: 1, offset: -1 }), /offset: must not be negative/],
  [() => zoh({ perod: 1 }), /Did you mean "period"/],
  [() => pam({ period: 1, width: 1.1 }), /pulse width 1.1 is out of range/],
  [() => pam({ period: 1, width: 0 }), /width: must be positive/],
  [() => ghf({ period: 1 }), /exactly one of.*none is given/],
  [() => ghf({ period: 1, weights: [1], polynomial: [1] }), /weights and polynomial are given/],
  [() => ghf({ period: 1, weights: [] }), /weights: the list is empty/],
  [() => ghf({ period: 1, weights: [[1], [2]], initial: [1, 2, 3] }), /initial: has 3 values for 2 channels/],
  [
    () => ghf({ period: 1, shape: { pieces: [{ start: 0.5, H: 1, F: 0, G: 1 }] } }),
    /pieces\[0\]\.start: .*Begin at 0/,
  ],
  [() => gain(Number.NaN), /k: expected a finite number, but got NaN/],
  [() => gain([1, 2]), /row, a column or a diagonal/],
  [() => sum("+*"), /signs: expected/],
  [() => mux(1.5), /inputs: must be a whole number/],
  [() => quantizer({ step: 0 }), /step: must be positive/],
  [() => quantizer({ step: 1, rounding: "zero" }), /Did you mean "toward-zero"/],
  [() => saturation({ min: 1, max: 0 }), /min: is 1, above max/],
  [() => saturation(), /no limit/],
  [() => sequence({ values: [[1, 2], [3]], period: 1 }), /values\[1\]/],
  [() => pulse({ start: 1, width: 1e-16 }), /too short/],
  [() => system([[1]]), /expected a model/],
  [() => system(tf("1/s"), { x0: [1, 2] }), /x0: has 2 values for 1 state/],
  [() => system(tf("1/s"), { offset: 1 }), /offset: applies to discrete systems only/],
  [() => ode({ states: { x: 0, v: 0 }, derivatives: { x: "v" } }), /state "v" has none/],
  [
    () => ode({ states: { speed: 0 }, derivatives: { speed: "-sped" } }),
    /derivatives\.speed: .*Did you mean "speed"/,
  ],
  [() => ode({ states: { t: 0 }, derivatives: { t: 1 } }), /leave t for time/],
  [() => ode({ states: { x: 0 }, inputs: ["x"], derivatives: { x: 1 } }), /"x" is used twice/],
])("refuses bad parameters %#", (build, message) => {
  expect(build).toThrow(message);
});
