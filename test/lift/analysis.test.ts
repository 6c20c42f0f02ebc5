import { describe, expect, it } from "vitest";
import {
  constant,
  delay,
  gain,
  periodicController,
  sampler,
  saturation,
  sine,
  step,
  sum,
  system,
  zoh,
} from "../../blocks/index.js";
import {
  aliasResponse,
  discretize,
  frequencyResponse,
  h2Norm,
  hInfinityNorm,
  inducedNorm,
  lift,
  loopMargins,
  margins,
  measure,
  sampledH2Norm,
  series,
  simulate,
  tf,
} from "../../src/index.js";
import { multiply } from "../../src/numerics/complex-matrix.js";
import { expectCase, expectClose, fixture, matched } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";
import { closedLoop, scheduleOf } from "../support/generalized-plant.js";
import { forSeeds, randomModel } from "../support/random-models.js";

const ring = (blocks) =>
  diagramOf({ ...blocks, minus: gain(-1) }, `minus -> ${Object.keys(blocks).join(" -> ")} -> minus`);
const FIGURES = [
  "gainMargin",
  "lowerGainMargin",
  "phaseMargin",
  "phaseCrossover",
  "lowerPhaseCrossover",
  "gainCrossover",
];
const figures = (found) => FIGURES.map((name) => Math.min(found[name] ?? -1, 1e300));

describe("loop margins", () => {
  it.each([
    ["30/(s*(s+2)*(s+7))", 0.002, 0],
    ["2/(s-1)", 0.1, 0.13],
    ["2*(s+1)^2/(s^3*(0.1*s+1))", 0.05, 0],
    ["0.5/(s+1)", 0.3, 0],
    ["1/(s*(s+1)) + 0.05/(s^2+0.02*s+25)", 0.2, 0.2],
  ])("of %s at one rate are the classical ones, wherever the loop is broken", (text, period, time) => {
    const wanted = margins(discretize(tf(text), period, { delay: time }));
    expect(wanted.stable).toBe(true);
    const loop = ring({ adc: sampler({ period }), lag: delay(time), plant: system(tf(text)) });
    for (const at of ["adc", "plant"])
      expectClose(figures(loopMargins(loop, { at })), figures(wanted), 1e-7, 1e-7);
  });

  it("of a continuous loop are the classical ones", () => {
    const plant = tf("2*(s+1)^2/(s^3*(0.02*s+1)^2)");
    expectClose(
      figures(loopMargins(ring({ plant: system(plant) }), { at: "plant" })),
      figures(margins(plant)),
      1e-8,
      1e-8,
    );
  });

  it("of a multirate loop mark where its simulation begins to diverge", () => {
    const loop = (k) =>
      ring({
        slow: sampler({ period: 0.3 }),
        fast: system(tf("(2*z-1.6)/(z-0.5)", { period: 0.2 })),
        k: gain(k),
        plant: system(tf("3/((s-0.5)*(s+2))"), { x0: 1 }),
      });
    const { gainMargin, lowerGainMargin } = loopMargins(loop(1), { at: "fast" });
    const grows = (k) => {
      const y = simulate(loop(k), { until: 600 }).signal("plant");
      return measure(y, "peak", { from: 500 }).value > measure(y, "peak", { from: 100, to: 200 }).value;
    };
    expect(
      [0.99 * lowerGainMargin, 1.01 * lowerGainMargin, 0.99 * gainMargin, 1.01 * gainMargin].map(grows),
    ).toEqual([true, false, false, true]);
    expect(loopMargins(loop(2 * gainMargin), { at: "fast" })).toMatchObject({
      stable: false,
      gainMargin: 1,
      phaseMargin: 0,
    });
  });

  it("ignore what is off the loop, and need a loop", () => {
    const loop = ring({ adc: sampler({ period: 1 }), plant: system(tf("0.5/s")) });
    loop.connect(
      "plant",
      loop.add("limit", saturation({ max: 1 })),
      loop.add("odd", sampler({ period: Math.E })),
    );
    expectClose(loopMargins(loop, { at: "adc" }).gainMargin, 4, 1e-10);
    expect(() => loopMargins(loop, { at: "odd" })).toThrow("no feedback loop");
  });
});

describe("sampled-data norms", () => {
  const PATH = { input: "w", output: "z.out1" };
  const loopOf = (given, w) => closedLoop(given, { schedule: scheduleOf(given), ...given.controller }, w);

  it("give the H2 norm, poles and response of the given servo loop", () => {
    const found = fixture("h2", "servo-given-loop");
    const loop = loopOf(found.given);
    const z = simulate(loop, { until: 60, record: ["z.out1"] }).signal("z.out1");
    const norm = sampledH2Norm(loop, PATH);
    expectCase(found, {
      h2Norm: norm,
      liftedNormSquared: 0.4 * norm ** 2,
      closedLoopPoles: matched(lift(loop).poles(), found.expect[2].value),
      zAtTimes: valuesAt(z, found.given.times),
      zEnergy: measure(z, "ise").value + measure(z, "ise", { channel: 1 }).value,
    });
  });

  it.each(["scalar-given-loop", "resonant-given-loop"])("give the induced norm of %s", (id) => {
    const { given, expect: wanted } = fixture("h-infinity", id);
    const loop = loopOf(
      given,
      sine({ amplitude: given.disturbance.amplitude, omega: given.disturbance.omega }),
    );
    const results = {
      inducedNorm: inducedNorm(loop, PATH),
      spectralRadius: Math.max(
        ...lift(loop)
          .poles()
          .map(({ re, im }) => Math.hypot(re, im)),
      ),
      zAtTimes: valuesAt(simulate(loop, { until: 6 }).signal("z.out1"), given.times),
    };
    expectCase({ expect: wanted.filter(({ name }) => name in results) }, results);
  });

  it("equal the continuous norms when the clock changes nothing, stiff or not", () =>
    forSeeds(8, (random, seed) => {
      const plant = series(
        randomModel(random, { order: 3, stable: true, direct: true }),
        tf(seed % 2 ? "1e6/(s+1e6)" : "(s+3)/(s+1)"),
      );
      const blocks = {
        w: step(),
        plant: system(plant),
        adc: sampler({ period: 0.7 }),
        none: gain(0),
        z: sum("++"),
      };
      const loop = diagramOf(blocks, "w -> plant -> adc -> none -> z.in1", "plant -> z.in2");
      const filtered =
        seed % 2
          ? loop
          : diagramOf(
              { ...blocks, lag: system(tf("1/(s+1)")) },
              "w -> plant -> lag -> adc -> none -> z.in1",
              "plant -> z.in2",
            );
      expectClose(inducedNorm(filtered, { input: "w", output: "z" }), hInfinityNorm(plant), 0, 1e-7);
      expectClose(1 / sampledH2Norm(filtered, { input: "w", output: "z" }), 1 / h2Norm(plant), 0, 1e-9);
    }));

  it("of a held, filtered noise match the closed forms, delayed or not", () => {
    const chain = chainOf({
      w: step(),
      lag: system(tf("1/(s+2)")),
      adc: zoh({ period: 0.3 }),
      late: delay(0.41),
    });
    for (const output of ["adc", "late"]) {
      expectClose(sampledH2Norm(chain, { input: "w", output }), 0.5, 1e-13);
      expectClose(inducedNorm(chain, { input: "w", output }), Math.sqrt(0.3 / 4 / Math.tanh(0.3)), 1e-9);
    }
  });

  it("are infinite for an unstable loop, and refused where the input is sampled raw", () => {
    const loop = diagramOf(
      { w: step(), e: sum("++"), plant: system(tf("1/(s-1)")), adc: zoh({ period: 1 }) },
      "w -> e.in1",
      "e -> plant -> adc -> e.in2",
    );
    expect([sampledH2Norm, inducedNorm].map((norm) => norm(loop, { input: "w", output: "plant" }))).toEqual([
      Number.POSITIVE_INFINITY,
      Number.POSITIVE_INFINITY,
    ]);
    expect(() =>
      inducedNorm(chainOf({ w: step(), adc: zoh({ period: 1 }) }), { input: "w", output: "adc" }),
    ).toThrow(/block "adc".*no filter/);
    expect(() => inducedNorm(loop, { input: "e", output: "plant" })).toThrow('"e" is not a source');
    for (const blocks of [
      { late: delay(0.2), lag: system(tf("1/(s+1)")) },
      { lag: system(tf("1/(s+1)")), late: delay(0.2) },
    ]) {
      expect(() =>
        inducedNorm(chainOf({ w: step(), ...blocks, adc: zoh({ period: 1 }) }), {
          input: "w",
          output: "adc",
        }),
      ).toThrow("reaches a delay");
    }
  });
});

describe("aliases", () => {
  it("of a sampler and hold are the plant's response times the hold's", () => {
    const plant = tf("1/(s^2+s+4)");
    const chain = chainOf({ w: constant(0), dac: zoh({ period: 0.5 }), plant: system(plant) });
    for (const { omega, response } of aliasResponse(chain, { input: "w", output: "plant", omega: 1.3 })) {
      const hold = {
        re: Math.sin(0.5 * omega) / (0.5 * omega),
        im: (Math.cos(0.5 * omega) - 1) / (0.5 * omega),
      };
      expectClose(response, multiply(frequencyResponse(plant, omega)[0][0], hold));
    }
  });

  it("add up to the steady response of a multirate loop with offsets", () => {
    const controller = {
      schedule: { frame: 0.6, samples: 2, updates: 3 },
      D: [
        [1, 0],
        [0.5, 0],
        [-0.2, 1],
      ],
    };
    const blocks = {
      r: sine({ omega: 2 }),
      e: sum("+-"),
      K: periodicController({ controller, offset: 0.25 }),
      plant: system(tf("8/(s+2)^4")),
    };
    const loop = diagramOf(blocks, "r -> e.in1", "e -> K -> plant -> e.in2");
    const terms = aliasResponse(loop, { input: "r", output: "plant", omega: 2, aliases: 60 });
    const y = simulate(loop, { until: 80 }).signal("plant");
    for (const t of [77.1, 78.45, 79.9]) {
      const total = terms.reduce(
        (all, { omega, response: [[{ re, im }]] }) =>
          all + re * Math.sin(omega * t) + im * Math.cos(omega * t),
        0,
      );
      expectClose(y.at(t), total, 1e-10);
    }
  });
});
