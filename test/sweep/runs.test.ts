import { describe, expect, it } from "vitest";
import { BUILT_INS } from "../../src/built-ins.js";
import { defineMethod } from "../../src/design-entry.js";
import { findBoundary, param, parseScenario, runScenario } from "../../src/index.js";
import { SweepRunner } from "../../src/sweep/runner.js";
import { Statistics } from "../../src/sweep/statistics.js";
import { expectClose } from "../support/cases.js";
import { swept, valued } from "./support.js";

/** An integrator under sampled feedback: its error is multiplied by 1 - k T at each tick. */
const LOOP = {
  parameters: { T: 0.1, k: 4 },
  blocks: {
    adc: { type: "sampler", period: "T" },
    gain: { type: "gain", k: "-k" },
    x: { type: "integrator", x0: 1 },
  },
  wires: ["x -> adc -> gain -> x"],
  run: { until: 1, record: ["x"] },
  checks: [{ signal: "x", measure: "final", max: 0.1 }],
};

describe("rows", () => {
  it("follow a parameter into a subsystem, and back to an earlier value", () => {
    const { rows } = swept({
      parameters: { a: 1, b: 1 },
      subsystems: {
        scale: { parameters: { k: 1 }, blocks: { g: { type: "gain", k: "k" } }, wires: ["in -> g -> out"] },
      },
      blocks: {
        r: { type: "constant", value: 1 },
        first: { type: "scale", k: "a" },
        second: { type: "scale", k: "b" },
      },
      wires: ["r -> first -> second"],
      run: { until: 1 },
      checks: [{ signal: "second", measure: "final", max: 100 }],
      sweep: { grid: { a: [2, 3], b: [5, 7] } },
    });
    expect(rows.map(({ values }) => values[0])).toEqual(rows.map(({ parameters: [a, b] }) => a * b));
    expect(rows).toHaveLength(4);
  });

  it("hold the closed form", () => {
    const { rows, summary } = swept({ ...LOOP, sweep: { grid: { T: [0.1, 0.25], k: [1, 3] } } });
    expectClose(
      rows.map(({ values }) => values),
      [0.9 ** 10, 0.7 ** 10, 0.75 ** 4, 0.25 ** 4],
    );
    expect(rows.map(({ pass }) => pass)).toEqual([false, true, false, true]);
    expect(summary).toMatchObject({ ok: false, runs: 4, passed: 2, errors: 0 });
    expect(summary.checks[0].worst).toMatchObject({ run: 0, parameters: { T: 0.1, k: 1 } });
  });

  it("give the reason for a run that diverges or cannot be built, and go on", () => {
    const { rows, summary } = swept({ ...LOOP, sweep: { grid: { T: [-1, 0.1], k: [1e200, 3] } } });
    expect(rows[0].error).toMatch(/block "adc".*period/);
    expect(rows[2].error).toMatch(/overflows/);
    expect(rows.map(({ pass }) => pass)).toEqual([false, false, false, true]);
    expect(summary).toMatchObject({ errors: 3, passed: 1, firstError: { run: 0 } });
  });

  it("give a cross-check the signals that a plain run gives it", () => {
    const scenario = { ...LOOP, wires: [...LOOP.wires, "x -> lag"], checks: [{ measure: "cross-check" }] };
    scenario.blocks = { ...LOOP.blocks, lag: { type: "tf", expression: "9/(s + 9)" } };
    scenario.run = { until: 1, every: 0.07, record: ["lag"] };
    const { value } = runScenario(parseScenario(JSON.stringify(scenario))).checks[0];
    expect(value).toBeGreaterThan(0);
    expect(swept({ ...scenario, sweep: {} }).rows[0].values).toEqual([value]);
  });
});

it("the envelope spans the closed forms of all runs, on any recording grid", () => {
  for (const checks of [LOOP.checks, [{ measure: "cross-check" }]]) {
    const scenario = { ...LOOP, checks, run: { ...LOOP.run, every: 0.3 }, sweep: { grid: { k: [2, 5, 1] } } };
    const runner = new SweepRunner(parseScenario(JSON.stringify(scenario)), BUILT_INS, {});
    const { end, channels } = runner.batch(0, 3, true).envelope;
    const [{ low, high }] = channels;
    // At t = 0.25, halfway between the second tick and the third.
    expectClose([end, low.length, low[250], high[250]], [1, 1001, 0.5 ** 2 * 0.75, 0.9 ** 2 * 0.95]);
  }
});

describe("designs", () => {
  function designed(sweep) {
    const calls = [];
    const inverse = defineMethod({
      method: "inverse",
      summary: "One over a number.",
      parameters: { of: param.number("The number.") },
      design({ of }) {
        calls.push(of);
        if (of === 0) throw new RangeError("no inverse");
        return { gain: 1 / of };
      },
    });
    const designs = { d: { method: "inverse", of: "a" } };
    const { rows } = swept(valued("a * d.gain + b", {}, { designs, sweep }), { methods: [inverse] });
    return { calls, rows, values: rows.flatMap(({ values }) => values) };
  }
  const grid = { b: [10, 20], a: [2, 4] };

  it("are redone only when their own inputs change", () => {
    expect(designed({ grid })).toMatchObject({ calls: [1, 2, 4], values: [11, 11, 21, 21] });
  });

  it.each([true, "d", ["d"]])("keep their nominal result under pin: %j", (pin) => {
    expect(designed({ grid, pin })).toMatchObject({ calls: [1], values: [12, 14, 22, 24] });
  });

  it("fail only their own run, even by a fault in the user's code", () => {
    const { rows } = designed({ grid: { a: [0, 2] } });
    expect(rows).toMatchObject([
      { pass: false, error: expect.stringContaining("no inverse") },
      { pass: true },
    ]);
  });
});

describe("the summary", () => {
  function summaryOf(count, rowAt) {
    const statistics = new Statistics([], ["c"], count);
    for (let run = 0; run < count; run++) {
      const [value, pass] = rowAt(run);
      statistics.add({ run, parameters: [], seed: 0, values: [value], room: [pass ? 1 : -1], pass });
    }
    return { ...statistics.summary(), kept: statistics.sample.length };
  }

  it.each([
    [81, 263],
    [0, 20],
    [20, 20],
    [1, 29],
  ])("gives for %i of %i the rates at which the score test is on its 5 percent limit", (passed, runs) => {
    const { interval, rate, checks } = summaryOf(runs, (run) => [0, run < passed]);
    for (const p of interval) expectClose(runs * (rate - p) ** 2, 3.841458820694124 * p * (1 - p));
    expect(interval[0]).toBeLessThan(interval[1]);
    expect(checks[0]).toMatchObject({ passed, rate: passed / runs, interval });
  });

  it("interpolates quantiles between ranks", () => {
    const { quantiles } = summaryOf(4, (run) => [[30, 0, 10, 20][run], true]).checks[0];
    expectClose(Object.values(quantiles), [0, 1.5, 15, 28.5, 30]);
  });

  it("keeps infinite values out of the finite quantiles", () => {
    const { quantiles } = summaryOf(3, (run) => [[-Infinity, 1, Infinity][run], true]).checks[0];
    expect(Object.values(quantiles)).toEqual([-Infinity, -Infinity, 1, Infinity, Infinity]);
  });

  it("keeps a bounded sample of a long sweep, and its exact extremes", () => {
    const { kept, checks } = summaryOf(200_001, (run) => [run / 200_000, true]);
    expect(kept).toBeLessThan(21_000);
    expect(checks[0].quantiles).toMatchObject({ min: 0, max: 1 });
    // Three standard errors of the median of 20,000.
    expectClose(Object.values(checks[0].quantiles), [0, 0.05, 0.5, 0.95, 1], 1.5 / Math.sqrt(20_000));
  });

  it("takes as worst the run that is furthest outside either limit", () => {
    const { summary } = swept(valued("a", { min: 0, max: 10 }, { sweep: { grid: { a: [11, -2, 5] } } }));
    expect(summary.checks[0].worst).toMatchObject({ run: 1, value: -2 });
  });
});

describe("the boundary search", () => {
  const search = (scenario, options) => findBoundary(parseScenario(JSON.stringify(scenario)), options);

  it("finds the period 2 / k at which the loop loses stability", () => {
    const stable = { ...LOOP, parameters: { T: 0.1, k: 3 }, checks: [{ measure: "stable" }] };
    const found = search(stable, { parameter: "T", from: 0.01, to: 1, points: 8 });
    expectClose(found.value, 2 / 3, 0, 1e-7);
    expect(found.value).toBeLessThan(2 / 3);
    expect(found).toMatchObject({ isAtEnd: false, limitedBy: ["stable"] });
  });

  const WAVE = valued("sin(a)", { min: 0.5 });

  it.each([
    ["largest", (17 * Math.PI) / 6],
    ["smallest", Math.PI / 6],
  ])("finds the %s value where passing is not monotone", (find, wanted) => {
    const found = search(WAVE, { parameter: "a", from: 0, to: 10, points: 11, find });
    expectClose(found.value, wanted, 0, 1e-7);
    expect(found.passing.join(" ")).toBe("1,2 7,8");
  });

  it("says when the range ends first, or nothing passes", () => {
    expect(search(WAVE, { parameter: "a", from: 0, to: 2 })).toMatchObject({ value: 2, isAtEnd: true });
    expect(search(WAVE, { parameter: "a", from: 3, to: 6 })).toMatchObject({ value: null, passing: [] });
  });

  it("refuses what it cannot search", () => {
    expect(() => search(WAVE, { parameter: "c", from: 0, to: 1 })).toThrow(/no parameter "c"/);
    expect(() => search(WAVE, { parameter: "a", from: 1, to: 0 })).toThrow(/must rise/);
    expect(() => search({ ...WAVE, checks: [] }, { parameter: "a", from: 0, to: 1 })).toThrow(/no "checks"/);
  });
});
