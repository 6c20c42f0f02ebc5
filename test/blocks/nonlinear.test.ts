import { describe, expect, it } from "vitest";
import {
  backlash,
  constant,
  deadZone,
  decimator,
  expression,
  integrator,
  interpolator,
  jitteredSampler,
  logQuantizer,
  lookup,
  network,
  noise,
  ode,
  pid,
  product,
  pulse,
  pwm,
  quantizer,
  ramp,
  rateLimiter,
  sampler,
  saturation,
  selector,
  sequence,
  sign,
  sine,
  step,
  sum,
  system,
  table,
  timedSampler,
} from "../../blocks/index.js";
import { lift, measure, simulate, tf } from "../../src/index.js";
import { expectClose, expectSameSet } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";
import { forSeeds } from "../support/random-models.js";

const through = (u, y, until, options) => simulate(chainOf({ u, y }), { until, ...options }).signal("y");
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

describe("piecewise-linear maps", () => {
  const TABLE = { x: [-1, 0, 2], y: [3, 1, 2] };
  const MAPS = [
    [saturation({ min: -0.5, max: 2 }), [-0.5, -0.25, 0, 1.3, 2]],
    [deadZone({ min: -0.5, max: 1 }), [-2.5, 0, 0, 0.3, 2]],
    [sign(), [-1, -1, 0, 1, 1]],
    [quantizer({ step: 0.5, bits: 3 }), [-2, -0.5, 0, 1.5, 1.5]],
    [quantizer({ step: 0.1, rounding: "floor" }), [-3, -0.3, 0, 1.3, 3]],
    [quantizer({ step: 0.7, rounding: "toward-zero" }), [-2.8, 0, 0, 0.7, 2.8]],
    [logQuantizer({ density: 0.5, smallest: 0.125 }), [-2, -0.25, 0, 1, 2]],
    [lookup(TABLE), [3, 1.5, 1, 1.65, 2]],
    [lookup({ ...TABLE, beyond: "extend" }), [7, 1.5, 1, 1.65, 2.5]],
  ];

  it.each(MAPS)("%# has its values, and integrates exactly on a continuous signal", (block, wanted) => {
    expectClose(through(constant([-3, -0.25, 0, 1.3, 3]), block, 1).at(0), wanted);
    const u = sine({ amplitude: 2.9, omega: 1.3 });
    const [free, driving] = [{}, { x: integrator() }].map((more) =>
      simulate(chainOf({ u, y: block, ...more }), { until: 8, every: 1e-4, record: ["y"] }),
    );
    expectClose(driving.signal("y").channel(), free.signal("y").channel());
    expectClose(driving.finalState("x"), 8 * mean(free.signal("y").channel()), 2e-3);
    expect([free.events.length, driving.events.length > 0, driving.work.solverSteps]).toEqual([0, true, 0]);
  });

  it("a sign integrates to a triangle, to rounding", () => {
    expectClose(
      simulate(chainOf({ u: sine(), y: sign(), x: integrator() }), { until: 20 }).finalState("x"),
      20 - 6 * Math.PI,
      1e-13,
    );
  });
});

describe("blocks with memory", () => {
  it("a rate limiter slews to a step, and leaves and catches a sine", () => {
    expectClose(
      valuesAt(
        through(pulse({ start: 1, width: 3, height: 2 }), rateLimiter({ rising: 1, falling: 4 }), 6),
        [1, 2, 3.5, 4.25, 5],
      ),
      [0, 1, 2, 1, 0],
    );
    expectClose(valuesAt(through(ramp({ slope: 2 }), rateLimiter(2), 3), [1, 3]), [2, 6]);
  });

  it("the rate limiter and the backlash follow their fine discrete recursions", () =>
    forSeeds(8, (random, seed) => {
      const [omega, phase, size] = [1 + 2 * random.uniform(), 6 * random.uniform(), 0.3 + random.uniform()];
      const smooth =
        seed % 2 ? sine({ omega, phase }) : expression({ outputs: `sin(${omega}*t + ${phase})` });
      const blocks = {
        smooth,
        kick: pulse({ start: 3, width: 2, height: 0.7 }),
        u: sum(),
        slew: rateLimiter(size),
        play: backlash(size),
        x: integrator(),
      };
      const run = simulate(
        diagramOf(blocks, "smooth -> u.in1", "kick -> u.in2", "u -> slew -> x", "u -> play"),
        { until: 8, every: 1e-4, record: ["u", "slew", "play"] },
      );
      const clip = (value, centre, reach) => Math.min(Math.max(value, centre - reach), centre + reach);
      let [slew, play] = [0, 0];
      expectClose(
        run.signal("slew").channel(),
        run
          .signal("u")
          .channel()
          .map((u) => (slew = clip(u, slew, size * 1e-4))),
        1e-3,
      );
      expectClose(
        run.signal("play").channel(),
        run
          .signal("u")
          .channel()
          .map((u) => (play = clip(play, u, size / 2))),
        1e-3,
      );
    }));

  it("an integrator stops at its limits, leaves them at once, and resets", () => {
    const y = through(sine(), integrator({ min: 0, max: 1 }), 8);
    expectClose(valuesAt(y, [1, 2.5, 4, 5.5, 7]), [1 - Math.cos(1), 1, -Math.cos(4), 0, 1 - Math.cos(7)]);
    const blocks = {
      u: constant(1),
      clock: sine({ omega: Math.PI, phase: 1e-3 - Math.PI / 2 }),
      y: integrator({ x0: 2, reset: "rising" }),
    };
    const run = simulate(diagramOf(blocks, "u -> y.in1", "clock -> y.in2"), { until: 4 });
    expectClose(run.finalState("y")[0], 3.5 + 1e-3 / Math.PI);
  });

  it("a switch and a product pass their inputs", () => {
    const blocks = {
      a: constant([1, 2]),
      c: sine(),
      b: ramp({ slope: [1, -1] }),
      y: selector(0.5),
      x: integrator(),
      p: product("*/"),
    };
    const run = simulate(
      diagramOf(blocks, "a -> y.in1", "c -> y.in2", "b -> y.in3", "y -> x", "b -> p.in1", "a -> p.in2"),
      { until: 2 },
    );
    const on = Math.PI / 6;
    expectClose(
      [run.finalState("x"), run.signal("p").at(2), run.work.solverSteps],
      [on ** 2 / 2 + 2 - on, -(on ** 2) / 2 + 2 * (2 - on), 2, -1, 0],
    );
  });
});

describe("pid", () => {
  const loop = (controller, value = 1) =>
    diagramOf(
      { r: step({ value }), e: sum("+-"), controller, y: system(tf("1/(s^2+2*s)")) },
      "r -> e.in1",
      "e -> controller -> y -> e.in2",
    );
  const GAINS = { kp: 3, ki: 1, kd: 0.5, filter: 0.05 };

  it.each([
    [{}, tf("3 + 1/s + 0.5*s/(0.05*s+1)")],
    [{ period: 0.1 }, tf("3 + 0.1/(z-1) + 0.5*(z-1)/(0.15*z-0.05)", { period: 0.1 })],
  ])("with %j is its transfer function until it reaches a limit", (timing, model) => {
    const wanted = simulate(loop(system(model)), { until: 5 })
      .signal("y")
      .channel();
    for (const limits of [{}, { min: -20, max: 20 }])
      expectClose(
        simulate(loop(pid({ ...GAINS, ...timing, ...limits })), { until: 5 })
          .signal("y")
          .channel(),
        wanted,
      );
  });

  it.each([{}, { period: 0.1 }])("with %j winds up far less than a limited linear one", (timing) => {
    const overshoot = (tracking) =>
      measure(
        simulate(loop(pid({ ...GAINS, ...timing, min: -1, max: 1, tracking }), 5), { until: 60 }).signal("y"),
        "overshoot",
        { target: 5 },
      ).value;
    expect(overshoot(1e9)).toBeGreaterThan(0.5);
    expect(overshoot(0.5)).toBeLessThan(0.1);
  });

  it("lifts as its linear self", () => {
    const [plain, limited] = [{}, { max: 1 }].map((limits) =>
      lift(loop(pid({ ...GAINS, period: 0.1, ...limits })), { ideal: true }),
    );
    expectSameSet(limited.poles(), plain.poles());
  });
});

describe("timing blocks", () => {
  it.each(["start", "centre"])("pwm at the %s keeps the mean of each period", (align) => {
    const values = [0.25, -2, 3, 0, -1, 0.9];
    const run = simulate(
      chainOf({
        u: sequence({ values, period: 0.1 }),
        y: pwm({ period: 0.1, low: -1, high: 1, align }),
        x: integrator(),
      }),
      { until: 0.6 },
    );
    expectClose(
      valuesAt(run.signal("x"), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
      [0.025, -0.075, 0.025, 0.025, -0.075, 0.015],
    );
    expectClose(run.signal("y").jumps()[1].time, align === "start" ? 0.0625 : 0.01875);
    expect(run.events).toEqual([]);
  });

  it("a decimator and an interpolator change the rate", () => {
    const u = sequence({ values: [3, 6, 9, 0, 3, 3, 6], period: 1 });
    const at = (block, times) => valuesAt(through(u, block, 7), times);
    expectClose(at(decimator({ period: 1, factor: 3 }), [2, 3, 6]), [3, 0, 6]);
    expectClose(at(decimator({ period: 1, factor: 3, method: "mean" }), [2, 3, 6]), [1, 5, 4]);
    expectClose(at(interpolator({ period: 1, factor: 3 }), [0, 0.4, 0.7, 1, 3]), [1, 2, 3, 4, 6]);
    expectClose(at(interpolator({ period: 1, factor: 3, method: "zeros" }), [0, 0.4, 1]), [3, 0, 6]);
  });

  it("a timed sampler reads at its times, with the ticks that they share", () => {
    const run = simulate(
      chainOf({ u: ramp(), y: timedSampler([0, 0.1 * 3, "1/3", 0.9]), z: sampler({ period: 0.1 }) }),
      { until: 0.9 },
    );
    expectClose(valuesAt(run.signal("z"), [0.2, 0.3, 0.8, 0.9]), [0, 0.3, 1 / 3, 0.9]);
    expect(run.work.instants).toBe(11);
  });

  it("jitter and loss have their statistics, and follow the seed", () => {
    const times = (seed, own) =>
      through(ramp(), jitteredSampler({ period: 1, jitter: 0.4, loss: 0.25, seed: own }), 4000, { seed })
        .jumps()
        .map(({ after }) => after[0]);
    const lateness = times(1).map((t) => t % 1);
    expectClose([lateness.length / 4000, mean(lateness), Math.max(...lateness)], [0.75, 0.2, 0.4], 0.015);
    expect(times(1)).toEqual(times(1));
    expect(times(2)).not.toEqual(times(1));
    expect(times(2, 7)).toEqual(times(1, 7));
  });

  it("a network delivers late, and never an older sample after a newer", () => {
    const fixed = simulate(
      chainOf({ u: ramp(), y: network({ period: 0.1, latency: 0.3 }), z: sampler({ period: 0.1 }) }),
      { until: 50, every: 0.1 },
    );
    expectClose(
      fixed.signal("z").channel(),
      fixed.time.map((t) => Math.max(t - 0.3, 0)),
    );
    expectClose(through(ramp(), network({ period: 0.1 }), 1).at(0.7), 0.7);
    const jumps = through(ramp(), network({ period: 1, latency: 0.5, jitter: 4 }), 2000).jumps();
    expect(
      jumps.every(
        ({ time, before, after }) => after[0] > before[0] && time - after[0] >= 0.5 && time - after[0] <= 4.5,
      ),
    ).toBe(true);
    expect(jumps.length).toBeGreaterThan(1000);
    expect(jumps.length).toBeLessThan(1700);
  });
});

describe("sources", () => {
  it.each(["normal", "uniform"])(
    "%s noise is white, with its mean and spread, and differs between blocks",
    (distribution) => {
      const block = noise({ period: 1, std: [2, 2], mean: 1, distribution });
      const run = simulate(diagramOf({ a: block, b: block }), { until: 20_000, every: 1 });
      const [a, other, b] = [
        ["a", 0],
        ["a", 1],
        ["b", 0],
      ].map(([name, channel]) =>
        run
          .signal(name)
          .channel(channel)
          .map((x) => (x - 1) / 2),
      );
      const moment = (x, lag = 0) => mean(a.slice(lag).map((value, k) => value * x[k]));
      expectClose([mean(a), moment(a), moment(a, 1), moment(other), moment(b)], [0, 1, 0, 0, 0], 0.025);
      expectClose(mean(a.map((x) => x ** 4)), distribution === "normal" ? 3 : 1.8, 0.15);
    },
  );

  it("a table is joined or held, with a jump at a repeated time", () => {
    const points = { times: [1, 2, 2, 4], values: [1, 3, 0, -1] };
    const at = (block) =>
      valuesAt(simulate(chainOf({ y: block }), { until: 5 }).signal("y"), [0, 1.5, 2, 3, 5]);
    expectClose(at(table(points)), [1, 2, 0, -0.5, -1]);
    expectClose(at(table({ ...points, interpolation: "hold" })), [1, 1, 0, 0, -1]);
    expectClose(at(table({ times: [-1, 9], values: [0, 10] })), [1, 2.5, 3, 4, 6]);
    for (const csv of [
      "t,a,b\n0,9,0.5\n5,9,3",
      "\uFEFFRun 7\r\n\r\nt;a;b\r\n0;9;0,5\r\n;;\r\n5;9;3\r\n",
      't\ta\tb\n0\t9\t"0,5"\n5\t9\t3e0',
    ]) {
      expectClose(at(table({ csv, columns: "b" })), [0.5, 1.25, 1.5, 2, 3]);
    }
  });

  it.each([
    ["t,u\n0,1\n2,1\n1,1", "out of order: line 4"],
    ["t,u\n0,1\n1,n/a", 'line 3 holds "n/a"'],
    ["t,u\n0,1\n1,0,5", "line 3 has 3 cells"],
    ["t,u\n0,0,1,5\n1,0,2,5", "the header has 2 cells"],
    ["0;1,000\n1;2.5", "may part thousands"],
    ["hello", "no row of numbers"],
  ])("a table refuses %j", (csv, message) => expect(() => table({ csv })).toThrow(message));

  it("an unlocated switch that drives a state is warned of", () => {
    const blocks = {
      g: expression({ outputs: "t > 1" }),
      x: ode({ states: { x: 0 }, inputs: ["u"], derivatives: { x: "u" } }),
    };
    expect(simulate(chainOf(blocks), { until: 2 }).warnings).toEqual([expect.stringContaining('block "g"')]);
  });
});

it.each([
  ["index,time,value", "value", 15],
  ["seconds,t,value", "value", 20],
])("a table headed %s finds its time", (header, column, wanted) => {
  const source = table({ csv: `${header}\n0,0,10\n1,2,20`, columns: [column] });
  expect(simulate(diagramOf({ source }), { until: 2 }).signal("source").at(1)).toEqual([wanted]);
});
