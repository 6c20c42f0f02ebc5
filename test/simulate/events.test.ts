import { filter, firstValueFrom, lastValueFrom, toArray } from "rxjs";
import { describe, expect, it } from "vitest";
import {
  automaton,
  constant,
  delay,
  expression,
  gain,
  integrator,
  mux,
  ode,
  pulse,
  quantizer,
  ramp,
  relay,
  sampler,
  saturation,
  sign,
  sine,
  step,
  sum,
  system,
  triggeredSampler,
  zoh,
} from "../../blocks/index.js";
import { defineBlock, measure, SimulationError, simulate, stream, tf } from "../../src/index.js";
import { expectCase, expectClose, fixture } from "../support/cases.js";
import { chainOf, diagramOf, thrownBy, valuesAt } from "../support/diagrams.js";
import { forSeeds } from "../support/random-models.js";

const timesOf = (run, name) =>
  run.events.filter(({ block }) => name === undefined || block === name).map(({ t }) => t);
const ball = (e, floor = 0, more = {}) =>
  ode({
    states: { h: floor + 1, v: 0 },
    derivatives: { h: "v", v: -9.81 },
    events: [{ when: `h - ${floor}`, direction: "falling", set: { v: `-${e}*v` }, ...more }],
  });
const FALL = Math.sqrt(2 / 9.81);

describe.each(["auto", "runge-kutta", "radau", "odex"])("state events under %s", (solver) => {
  it("crossings-simultaneous", () => {
    const found = fixture("pitfalls", "crossings-simultaneous");
    const { rates, thresholds, tEnd } = found.given;
    const blocks = rates.map((rate, i) => [
      `x${i}`,
      ode({
        states: { x: 0 },
        derivatives: { x: rate },
        events: [{ when: `x - ${thresholds[i]}`, direction: "rising", set: { x: 0 } }],
      }),
    ]);
    const run = simulate(diagramOf(Object.fromEntries(blocks)), { until: tEnd, solver });
    expectCase(found, {
      resetTimes: blocks.map(([name]) => timesOf(run, name)),
      xEnd: blocks.map(([name]) => run.finalState(name)),
    });
    if (solver !== "odex") expect(run.work.instants).toBe(5);
  });

  it("crossing-twice-in-one-step", () => {
    const found = fixture("pitfalls", "crossing-twice-in-one-step");
    const { x0, v0, acceleration, tEnd } = found.given;
    const events = [
      { when: "x", direction: "falling", set: { way: -1 } },
      { when: "x > 0", set: { way: 1 } },
    ];
    const run = simulate(
      chainOf({
        p: ode({
          states: { x: x0, v: v0, way: 0 },
          derivatives: { x: "v", v: acceleration, way: 0 },
          events,
        }),
      }),
      { until: tEnd, solver, maxStep: tEnd },
    );
    expectCase(found, {
      times: timesOf(run),
      directions: timesOf(run).map((t) => Math.round(run.signal("p").at(t)[2])),
    });
  });

  it("zeno-ball-comes-to-rest", () => {
    const found = fixture("pitfalls", "zeno-ball-comes-to-rest");
    const { h0, g, e, vRest, tEnd } = found.given;
    const impact = { when: "h", direction: "falling" };
    const transitions = [
      { ...impact, if: `-${e}*v >= ${vRest}`, set: { v: `-${e}*v` } },
      { ...impact, if: `-${e}*v < ${vRest}`, set: { h: 0, v: 0 }, to: "resting" },
    ];
    const modes = {
      flying: { derivatives: { h: "v", v: -g }, transitions },
      resting: { derivatives: { h: 0, v: 0 } },
    };
    const run = simulate(chainOf({ ball: automaton({ states: { h: h0, v: 0 }, modes }) }), {
      until: tEnd,
      solver,
    });
    const [hEnd, vEnd] = run.signal("ball").at(tEnd);
    expectCase(found, { impacts: run.events.length, times: timesOf(run), hEnd, vEnd });
  });

  it("chatter-ideal-sign", () => {
    const blocks = {
      bias: constant(0.5),
      rate: sum("+-"),
      x: integrator({ x0: 1.2 }),
      switch: sign(),
      k: gain(2),
    };
    const error = thrownBy(() =>
      simulate(diagramOf(blocks, "bias -> rate.in1", "rate -> x -> switch -> k -> rate.in2"), {
        until: 3,
        solver,
      }),
    );
    expect(error).toMatchObject({
      block: "switch",
      time: expect.closeTo(0.8, 9),
      message: expect.stringMatching(/chattering.*hysteresis/),
    });
    expectClose(error.run.signal("x").at(0.4), 0.6);
  });

  it.each([
    [0.5, 0],
    [0.9, 1],
    [0.8, 1000],
    [0, 0],
    [1e-3, 5],
  ])("a ball with e = %f on a floor at %f stops as Zeno, and never falls through", (e, floor) => {
    const error = thrownBy(() => simulate(chainOf({ ball: ball(e, floor) }), { until: 20, solver }));
    expect(error).toMatchObject({
      block: "ball",
      time: expect.closeTo((FALL * (1 + e)) / (1 - e), 3),
      message: expect.stringContaining("Zeno"),
    });
  });

  it("a saturated loop has its closed form, with events at the corners", () => {
    const loop = diagramOf(
      { r: step({ value: 3 }), e: sum("+-"), limit: saturation({ max: 1 }), x: integrator() },
      "r -> e.in1",
      "e -> limit -> x -> e.in2",
    );
    const run = simulate(loop, { until: 5, solver });
    expectClose(
      valuesAt(run.signal("x"), [1, 2, 3.5, 5]),
      [1, 2, 3 - Math.exp(-1.5), 3 - Math.exp(-3)],
      solver === "auto" ? 1e-14 : 1e-8,
    );
    expectClose(timesOf(run), [2], 1e-13);
    expect(run.work.solverSteps > 0).toBe(solver !== "auto");
    expect(measure(run.signal("limit"), "maximum").value).toBeLessThan(1 + 1e-13);
  });
});

describe("state events", () => {
  it("are located to rounding, whichever direction is asked", () => {
    const wanted = Array.from({ length: 30 }, (_, k) => FALL * (1 + (2 * 0.9 * (1 - 0.9 ** k)) / 0.1));
    for (const direction of ["falling", "both"]) {
      const run = simulate(chainOf({ ball: ball(0.9, 0, { direction }) }), { until: wanted[29] + 0.01 });
      expectClose(timesOf(run), wanted, 1e-12);
      expectClose(run.signal("ball").jumps()[0].after[1], 0.9 * 9.81 * FALL);
    }
  });

  it("are all found in a fast oscillation that the solver does not see, and in a grazing one", () => {
    const counter = (when) =>
      ode({ states: { n: 0 }, derivatives: { n: 0 }, events: [{ when, set: { n: "n + 1" } }] });
    expect(simulate(chainOf({ c: counter("sin(200*t + 1)") }), { until: 100 }).finalState("c")).toEqual([
      Math.floor(20001 / Math.PI),
    ]);
    const run = simulate(chainOf({ u: sine(), r: relay({ low: 0, high: 1 - 1e-9 }) }), { until: 1000 });
    expect(run.events.length).toBe(318);
    expectClose(run.events[316].t, 316 * Math.PI + Math.asin(1 - 1e-9), 1e-8);
  });

  it("fire together from the values before them, and before a tick at that instant", () => {
    const swap = (own, start) =>
      ode({
        states: { x: start },
        inputs: ["other"],
        derivatives: { x: 0 },
        events: [{ when: own, direction: "rising", set: { x: "other" } }],
      });
    const run = simulate(
      diagramOf(
        { a: swap("t - 0.3", 1), b: swap("3*t - 0.9", 2), adc: sampler({ period: 0.1 }) },
        "a -> b -> a",
        "a -> adc",
      ),
      { until: 0.5 },
    );
    expect(["a", "b", "adc"].map((name) => run.signal(name).at(0.3)[0])).toEqual([2, 1, 2]);
    expect([run.events, run.work.instants]).toEqual([
      [
        { t: 0.3, block: "a" },
        { t: 0.3, block: "b" },
      ],
      6,
    ]);
    expect(
      timesOf(simulate(diagramOf({ a: swap("t - 1", 1), b: constant(2) }, "b -> a"), { until: 1 })),
    ).toEqual([1]);
  });

  it("a relay on a sampled signal acts at that tick, and its start is no event", () => {
    const run = simulate(
      chainOf({
        u: sine({ phase: 1 }),
        adc: sampler({ period: 0.5 }),
        r: relay(),
        dac: zoh({ period: 0.5 }),
      }),
      { until: 6 },
    );
    expect(valuesAt(run.signal("dac"), [0, 2, 2.5, 5.5]).flat()).toEqual([1, 1, -1, 1]);
    expect(run.events).toEqual([
      { t: 2.5, block: "r" },
      { t: 5.5, block: "r" },
    ]);
  });

  it("fast but legitimate switching runs to the end", () => {
    const run = simulate(
      diagramOf(
        { x: integrator(), r: relay({ low: -1e-6, high: 1e-6, above: -1, below: 1 }) },
        "x -> r -> x",
      ),
      { until: 0.02 },
    );
    expect(run.events.length).toBe(10_000);
    expectClose(run.events.at(-1).t, 0.019999, 1e-14);
    const stairs = simulate(
      chainOf({ r: step(), y: system(tf("1e6/(s+1e6)")), q: quantizer(2 ** -13), x: integrator() }),
      { until: 1000 },
    );
    expect(stairs.events.length).toBe(2 ** 13);
  });

  it("switching that could never finish stops early", () => {
    const error = thrownBy(() =>
      simulate(
        diagramOf(
          { x: integrator(), r: relay({ low: -1e-10, high: 1e-10, above: -1, below: 1 }) },
          "x -> r -> x",
        ),
        { until: 10 },
      ),
    );
    expect(error).toMatchObject({ block: "r", message: expect.stringContaining("too often to finish") });
  });

  it("a triggered sampler fires on the edges of a held signal, and on a rule", () => {
    for (const [direction, wanted] of [
      ["rising", [1]],
      ["falling", [3]],
      ["both", [1, 3]],
    ]) {
      const run = simulate(
        diagramOf(
          { u: ramp(), gate: pulse({ start: 1, width: 2 }), s: triggeredSampler({ direction }) },
          "u -> s.in1",
          "gate -> s.in2",
        ),
        { until: 5 },
      );
      expect([timesOf(run), run.finalState("s")]).toEqual([wanted, wanted.slice(-1)]);
    }
    const blocks = {
      u: sine(),
      both: mux(),
      rule: expression({ inputs: ["u", "held"], outputs: "abs(u - held) - 0.3" }),
      s: triggeredSampler(),
    };
    const run = simulate(diagramOf(blocks, "u -> s.in1 -> both.in2", "u -> both.in1 -> rule -> s.in2"), {
      until: 3,
    });
    expectClose(
      timesOf(run),
      [...[0.3, 0.6, 0.9].map(Math.asin), ...[0.6, 0.3].map((y) => Math.PI - Math.asin(y))],
      1e-12,
    );
  });

  it("an automaton leaves a mode whose condition holds from the start", () => {
    const modes = {
      heating: { derivatives: { T: "30 - T" }, transitions: [{ when: "T > 22", to: "idle" }] },
      idle: { derivatives: { T: "10 - T" }, transitions: [{ when: "T < 18", to: "heating" }] },
    };
    const run = simulate(chainOf({ room: automaton({ states: { T: 26 }, modes, outputs: ["T", "mode"] }) }), {
      until: 1.3,
    });
    expectClose(timesOf(run), [Math.LN2, Math.log(3)], 1e-9);
    expect(run.signal("room").at(0)).toEqual([26, 1]);
  });

  it("work in a user's linear block, on the exact path", () => {
    const events = [
      { guard: (_t, x) => x[0] - 0.5, direction: "rising", reset: (_t, _x, _u, next) => next.fill(0) },
    ];
    const neuron = defineBlock({
      type: "neuron",
      summary: "",
      parameters: {},
      build: () => ({
        inputs: { in: 1 },
        outputs: { out: 1 },
        behaviour: () => ({ kind: "linear", x0: [0], A: [[-1]], B: [[1]], C: [[1]], events }),
      }),
    });
    const run = simulate(chainOf({ u: step(), n: neuron() }), { until: 3 });
    expectClose(
      [...timesOf(run), run.work.solverSteps],
      [1, 2, 3, 4, 0].map((k) => k * Math.LN2),
      1e-14,
    );
  });

  it("do not depend on the recording, the engine or streaming", async () => {
    const loop = diagramOf(
      {
        r: relay({ low: -0.1, high: 0.1, above: -1, below: 1 }),
        late: delay(0.2),
        plant: system(tf("1/(s^2+s)")),
      },
      "plant -> r -> late -> plant",
    );
    const [a, b] = [{ every: 0.01 }, { every: 7, record: ["r"], engine: "interpreted" }].map((options) =>
      simulate(loop, { until: 30, ...options }),
    );
    expect([b.events, b.finalState("plant")]).toEqual([a.events, a.finalState("plant")]);
    expect([a.events.length > 8, a.work.solverSteps]).toEqual([true, 0]);
    const chunks = await lastValueFrom(stream(loop, { until: 30, every: 0.01 }).pipe(toArray()));
    expect(chunks.flatMap((chunk) => [...chunk.signal("plant").channel()])).toEqual([
      ...a.signal("plant").channel(),
    ]);
    const endless = stream(loop, { until: Number.POSITIVE_INFINITY, every: 0.01 }).pipe(
      filter(({ time }) => time.includes(30)),
    );
    const chunk = await firstValueFrom(endless);
    expectClose(chunk.signal("plant").channel()[chunk.time.indexOf(30)], a.signal("plant").at(30), 1e-9);
  });

  it.each([
    [{ when: "x > 0", direction: "falling" }, "events[0].direction: a comparison has its own"],
    [{ when: "x == 0" }, "never found exactly equal"],
    [{ when: "x", set: { y: 0 } }, 'events[0].set.y: there is no state "y"'],
    [{ when: "z" }, 'events[0].when: unknown name "z"'],
  ])("refuse %j", (event, message) =>
    expect(() => ode({ states: { x: 0 }, derivatives: { x: 1 }, events: [event] })).toThrow(message),
  );

  it("a guard that is not a number ends in an error with the trace", () => {
    const error = thrownBy(() =>
      simulate(
        chainOf({ p: ode({ states: { x: 1 }, derivatives: { x: -1 }, events: [{ when: "sqrt(x) - 2" }] }) }),
        { until: 3 },
      ),
    );
    expect(error).toBeInstanceOf(SimulationError);
    expect(error).toMatchObject({
      block: "p",
      message: expect.stringContaining("NaN"),
      time: expect.closeTo(1, 1),
    });
    expectClose(error.run.signal("p").at(0.5), 0.5);
  });
});

describe("a transport delay", () => {
  /** x' = 1 - x(t - lag) from rest, by the method of steps. */
  const steps = (t, lag) => {
    let total = 0;
    for (let k = 0; k * lag < t && k < 60; k++) {
      let term = (-1) ** k;
      for (let j = 1; j <= k + 1; j++) term *= (t - k * lag) / j;
      total += term;
    }
    return total;
  };
  const loop = (lag, more = {}, ...wires) =>
    diagramOf(
      { r: step(), e: sum("+-"), x: integrator(), late: delay(lag), ...more },
      "r -> e.in1",
      "e -> x -> late -> e.in2",
      ...wires,
    );

  it.each([1, 0.3, 0.002])("of %f s in a continuous loop follows the method of steps", (lag) => {
    const x = simulate(loop(lag), { until: 6 }).signal("x");
    for (const t of [0.7, 2.5, 6]) expectClose(x.at(t), steps(t, lag), 1e-8);
  });

  it("needs no more pieces as unrelated ticks circle its loop", () => {
    const instants = (until) =>
      simulate(loop(1.5, { adc: sampler({ period: Math.SQRT1_2 }) }, "x -> adc"), { until }).work.instants;
    expect(instants(200)).toBeLessThan(2.5 * instants(100));
  });

  it("keeps the jumps of a nonlinear signal sharp, and invents none", () => {
    const blocks = {
      u: pulse({ start: 0.25, width: 0.3, height: 2 }),
      g: expression({ inputs: ["u"], outputs: "u + sin(3*t)^2" }),
      y: delay({ time: 0.37, initial: 5 }),
    };
    const run = simulate(chainOf(blocks), { until: 3 });
    expectClose(
      run
        .signal("y")
        .jumps()
        .map(({ time, before, after }) => [time, after[0] - before[0]]),
      [
        [0.37, -5],
        [0.62, 2],
        [0.92, -2],
      ],
    );
    forSeeds(50, (random) => {
      const t = 2.6 * random.uniform();
      expectClose(run.signal("y").at(t + 0.37), run.signal("g").at(t), 1e-9);
    });
  });

  it("of very many ticks lands on them exactly", () => {
    const run = simulate(
      chainOf({ u: ramp(), adc: sampler({ period: 0.001 }), late: delay(7), y: sampler({ period: 0.001 }) }),
      { until: 8, record: ["y"], every: 0.001 },
    );
    expectClose(
      run.signal("y").channel(),
      run.time.map((t) => Math.max(t - 7, 0)),
    );
    expect(run.work.instants).toBe(8001);
  });

  it("around a loop of jumps repeats them", () => {
    const run = simulate(
      diagramOf(
        { r: step(), y: sum(), late: delay(0.1), half: gain(0.5) },
        "r -> y.in1",
        "y -> late -> half -> y.in2",
      ),
      { until: 2 },
    );
    expectClose([run.signal("y").before(1.5), run.signal("y").at(1.5)], [2 - 0.5 ** 14, 2 - 0.5 ** 15]);
  });

  it("too short to step through is refused", () => {
    expect(() => simulate(loop(1e-9), { until: 10 })).toThrow(/block "late".*Replace it by a lag/);
  });
});

describe("a nonlinear algebraic loop", () => {
  const loopOf = (outputs, more = {}) =>
    diagramOf(
      { u: ramp(), y: sum("+-"), g: expression({ inputs: ["y"], outputs }), ...more },
      "u -> y.in1",
      ["y", ...Object.keys(more), "g", "y.in2"].join(" -> "),
    );

  it("is solved between ticks and at them", () => {
    expectClose(valuesAt(simulate(loopOf("y^3"), { until: 30 }).signal("y"), [0, 2, 10, 30]), [0, 1, 2, 3]);
    expectClose(
      valuesAt(
        simulate(loopOf("y^3", { adc: sampler({ period: 2 }) }), { until: 30 }).signal("adc"),
        [3, 11, 30],
      ),
      [1, 2, 3],
    );
    const driving = loopOf("exp(y) - 1 - y");
    driving.connect("y", driving.add("x", integrator()));
    expectClose(simulate(driving, { until: 1 }).finalState("x"), 2 * Math.LN2 - 1, 1e-9);
  });

  it.each([
    ["-2*tanh(y)", "has no unique solution"],
    ["-y - 1 - y^2", "has no solution"],
  ])("through %s names its blocks", (outputs, message) => {
    expect(() => simulate(loopOf(outputs), { until: 1 })).toThrow(
      `the algebraic loop through "g", "y" ${message}`,
    );
  });
});
