import { describe, expect, it } from "vitest";
import {
  constant,
  froh,
  gain,
  integrator,
  pulse,
  ramp,
  sampler,
  sine,
  step,
  sum,
  system,
  zoh,
} from "../../blocks/index.js";
import { simulate, tf } from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";

describe("timing rules", () => {
  it("ticks at offset + k * period, from initial, through the end time", () => {
    const run = simulate(chainOf({ r: ramp(), adc: sampler({ period: "1/3", offset: 0.5, initial: -1 }) }), {
      until: 1.5,
    });
    expect([...run.ticks("adc")]).toEqual([0.5, 5 / 6, 7 / 6, 1.5]);
    expect(valuesAt(run.signal("adc"), [0, 0.499, 0.5, 1.4999, 1.5]).flat()).toEqual([
      -1,
      -1,
      0.5,
      7 / 6,
      1.5,
    ]);
  });

  it("adds no delay from sampler through controller to hold, unless the sampler reads before", () => {
    const response = (side) => {
      const period = 0.1;
      const blocks = {
        r: step({ time: 0.3 }),
        adc: sampler({ period, side }),
        k: system(tf(2, 1, { period })),
        dac: zoh({ period }),
      };
      return simulate(chainOf(blocks), { until: 1 }).signal("dac").jumps();
    };
    expect(response("after")).toEqual([{ time: 0.3, before: [0], after: [2] }]);
    expect(response("before")).toEqual([{ time: 0.4, before: [0], after: [2] }]);
  });

  it("keeps periods apart that differ by more than rounding", () => {
    const diagram = chainOf({
      r: ramp(),
      a: sampler({ period: "0.1 + 1e-14" }),
      b: sampler({ period: 0.1 }),
    });
    const run = simulate(diagram, { until: 1.05 });
    expect(run.work.instants).toBe(21);
    expectClose(run.signal("b").at(1), 0.9);
  });

  it("orders ticks exactly where their doubles are equal", () => {
    // The last ticks are 1e-17 apart, far below the spacing of doubles at 1.
    const response = (offset) => {
      const diagram = chainOf({
        r: ramp(),
        a: sampler({ period: 1, offset }),
        b: sampler({ period: 1, offset: 1e-17 }),
      });
      return simulate(diagram, { until: 1.5 }).signal("b").at(1.5)[0];
    };
    expect(response(0)).toBe(1);
    expect(response(2e-17)).toBe(2e-17);
  });

  it("simulates unrelated periods", () => {
    const [a, b] = [Math.SQRT2 / 10, Math.PI / 20];
    const diagram = chainOf({
      r: ramp(),
      a: sampler({ period: a }),
      b: sampler({ period: b }),
      x: integrator(),
    });
    const until = 500;
    let area = 0;
    for (let k = 0; k * b < until; k++) area += a * Math.floor((k * b) / a) * Math.min(b, until - k * b);
    const run = simulate(diagram, { until });
    expect(run.work.instants).toBe(Math.floor(until / a) + Math.floor(until / b) + 1);
    expectClose(run.finalState("x"), area, 0, 1e-12);
  });

  it("handles many clocks with offsets", () => {
    const periods = Array.from({ length: 40 }, (_, i) => 7 + i);
    const samplers = periods.map((n, i) => [`s${i}`, sampler({ period: n / 1000, offset: i / 1000 })]);
    const run = simulate(chainOf({ r: ramp(), ...Object.fromEntries(samplers) }), {
      until: 3,
      record: ["s39"],
    });
    const expected = periods.reduceRight((ms, n, i) => ms - ((ms - i) % n), 3000);
    expect(run.signal("s39").at(3)).toEqual([expected / 1000]);
  });

  it("keeps the area of a short pulse late in a run", () => {
    const diagram = chainOf({ p: pulse({ start: 1000, width: 1e-9, height: 1e9 }), x: integrator() });
    expectClose(simulate(diagram, { until: 1001 }).finalState("x"), 1, 1e-14);
  });

  it("does not let a sine drift over a million ticks", () => {
    const run = simulate(chainOf({ r: sine({ omega: 0.7 }), adc: sampler({ period: 1e-4 }) }), {
      until: 100,
      record: ["adc"],
    });
    expectClose(
      run.signal("adc").channel(),
      run.time.map((t) => Math.sin(0.7 * t)),
      1e-13,
    );
  });

  it("does not bias a slow state at a very short period", () => {
    const diagram = chainOf({ r: constant(1), dac: zoh({ period: 1e-6 }), plant: system(tf("1/(s+1)")) });
    expectClose(simulate(diagram, { until: 1, record: [] }).finalState("plant"), 1 - Math.exp(-1), 2e-13);
  });
});

describe("results", () => {
  const lag = () => chainOf({ r: step(), plant: system(tf("1/(s+1)")) });

  it("records on a grid of exact multiples that includes the end", () => {
    expect([...simulate(lag(), { until: 1, every: 0.3 }).time]).toEqual([0, 0.3, 0.6, 0.9, 1]);
    expect([...simulate(lag(), { until: 1, every: 5 }).time]).toEqual([0, 1]);
    expect(simulate(lag(), { until: Math.PI }).time.length).toBe(1001);
    expect(simulate(lag(), { until: Math.PI, every: Math.PI / 7 }).time.length).toBe(8);
    const run = simulate(lag(), { until: 10, every: 0.003 });
    expectClose(
      run.signal("plant").channel(),
      run.time.map((t) => -Math.expm1(-t)),
      1e-14,
    );
  });

  it("computes any instant rather than interpolating the grid", () => {
    const run = simulate(chainOf({ r: step(), plant: system(tf("100/(s^2+100)")) }), {
      until: 10,
      every: 10,
    });
    expectClose(valuesAt(run.signal("plant"), [7.3, "1/3"]), [1 - Math.cos(73), 1 - Math.cos(10 / 3)], 1e-13);
  });

  it("keeps both sides of each jump, and lists none for a continuous signal", () => {
    const blocks = {
      r: ramp(),
      dac: froh({ period: 1, beta: 0.5 }),
      plant: system(tf("1/(s+1)")),
      other: sampler({ period: 0.3 }),
    };
    const run = simulate(chainOf(blocks), { until: 2.5 });
    const jumps = run.signal("dac").jumps();
    expect(jumps.map(({ time }) => time)).toEqual([1, 2]);
    expectClose(
      jumps.map(({ before, after }) => [before, after]),
      [0, 1, 1.5, 2],
    );
    expect([run.signal("plant").jumps(), run.signal("r").jumps()]).toEqual([[], []]);
  });

  it("gives a signal's samples at any clock, by default its own or the slowest", () => {
    const diagram = diagramOf(
      { r: ramp(), fast: sampler({ period: 0.5 }), slow: sampler({ period: 1 }) },
      "r -> fast",
      "r -> slow",
    );
    const run = simulate(diagram, { until: 2 });
    expect(run.clocks.map(({ block }) => block)).toEqual(["slow", "fast"]);
    expect([...run.signal("r").samples().channel()]).toEqual([0, 1, 2]);
    expect([...run.signal("fast").samples().channel()]).toEqual([0, 0.5, 1, 1.5, 2]);
    expect([...run.signal("slow").samples("fast").channel()]).toEqual([0, 0, 1, 1, 2]);
  });

  it("does the same work for a stiff plant as for a mild one, bar a few exponentials", () => {
    const runWith = (pole) =>
      simulate(
        chainOf({ r: step(), dac: zoh({ period: 0.1 }), plant: system(tf(`${pole}/((s+1)*(s+${pole}))`)) }),
        { until: 100 },
      );
    const stiff = runWith(1e12);
    expect({ ...stiff.work, exponentials: 0 }).toEqual({ ...runWith(2).work, exponentials: 0 });
    expect(stiff.work.exponentials).toBeLessThan(50);
    expectClose(stiff.signal("plant").at(1.05), 1 - Math.exp(-1.05) / (1 - 1e-12), 1e-14);
  });

  it("runs a plant too large for straight-line code", () => {
    const diagram = diagramOf(
      { r: step(), e: sum("+-"), k: gain(0), dac: zoh({ period: 0.5 }), plant: system(tf("1/(s+1)^60")) },
      "r -> e.in1 -> dac -> plant -> k -> e.in2",
    );
    const run = simulate(diagram, { until: 60, record: ["plant"] });
    let [term, poisson] = [Math.exp(-60), 0];
    for (let k = 0; k < 60; term *= 60 / ++k) poisson += term;
    expectClose(run.signal("plant").channel().at(-1), 1 - poisson, 1e-13);
  });

  it("refuses look-ups that have no answer", () => {
    const run = simulate(lag(), { until: 1, record: ["plant"] });
    expect(run.signal("plant.out").at(1)).toEqual(run.signal("plant").at(1));
    expect(() => run.signal("r")).toThrow(/"r" was not recorded/);
    expect(() => run.signal("plnt")).toThrow(/Did you mean "plant"/);
    expect(() => run.signal("plant").channel(1)).toThrow(/has 1 channel/);
    expect(() => run.signal("plant").samples()).toThrow(/no clock/);
    for (const time of [1.001, -1, Number.NaN, Number.POSITIVE_INFINITY]) {
      expect(() => run.signal("plant").at(time)).toThrow(/outside the run|negative|finite/);
    }
  });

  it("falls back to the interpreter where code generation is forbidden", async () => {
    const { execFileSync } = await import("node:child_process");
    const flags = [
      "--disallow-code-generation-from-strings",
      "dist/cli.js",
      "run",
      "scenarios/hidden-overshoot.yaml",
    ];
    expect(execFileSync(process.execPath, flags, { encoding: "utf8" })).toMatch(
      /interpreted code[\s\S]*0\.369059/,
    );
  });
});
