import { spawnSync } from "node:child_process";
import { describe, expect, it } from "vitest";
import { defineMethod } from "../../src/design-entry.js";
import {
  DesignError,
  liftScenario,
  param,
  parseScenario,
  runScenario,
  sampledLqr,
  ss,
} from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { thrownBy } from "../support/diagrams.js";

const command = (...args) => spawnSync(process.execPath, ["dist/cli.js", ...args], { encoding: "utf8" });

const REGULATOR = `parameters: { T: 0.5, a: 2, unused: 0 }
designs:
  lq: { method: lqr, plant: plant, Q: 1, R: a/4, period: T }
blocks:
  plant: { type: ss, A: a, B: 1, C: 1, x0: 1 }
  adc: { type: sampler, period: T }
  k: { type: gain, k: lq.gain }
  minus: { type: gain, k: -1 }
wires: [plant -> adc -> k -> minus -> plant]
run: { until: 40 }
checks:
  - { signal: plant, measure: ise, max: "lq.X[0][0]" }
  - { measure: spectral-radius, max: 1 }
`;

describe("designs", () => {
  it("take a block as the plant, and give their parts to blocks and checks", () => {
    const { ok, designs, checks } = runScenario(parseScenario(REGULATOR), { set: { a: 1 } });
    const wanted = sampledLqr(ss(1, 1, 1), { Q: 1, R: 0.25, period: 0.5 });
    expect([ok, designs.lq, checks[0].max]).toEqual([true, wanted, wanted.X[0][0]]);
    expectClose(checks[1].value, Math.abs(wanted.poles[0].re));
    expectClose(liftScenario(parseScenario(REGULATOR), { set: { a: 1 } }).A, wanted.poles[0].re);
  });

  it("are redone only when something that they read has changed", () => {
    let calls = 0;
    const twice = defineMethod({
      method: "twice",
      summary: "",
      parameters: { x: param.number("") },
      design: ({ x }) => ({ k: 2 * x, call: ++calls }),
    });
    const text =
      "parameters: {a: 1, b: 1}\ndesigns: {d: {method: twice, x: a}}\nblocks: {c: {type: constant, value: b}, g: {type: gain, k: d}}\nwires: [c -> g]\nrun: {until: 1, probes: 1}";
    const scenario = parseScenario(text, { methods: [twice] });
    const results = [{}, { b: 3 }, { a: 2 }, { a: 1 }].map((set) =>
      runScenario(scenario, { methods: [twice], set }),
    );
    expect(results.map(({ designs, probes }) => [designs.d.call, probes.g[0][0]])).toEqual([
      [1, 2],
      [1, 6],
      [2, 4],
      [1, 2],
    ]);
  });

  it("follow a change in their plant's block", () => {
    const scenario = parseScenario(REGULATOR.replace("R: a/4", "R: 1"));
    const gains = [2, 1].map((a) => runScenario(scenario, { set: { a } }).designs.lq.gain[0][0]);
    expect(gains[1]).toBeLessThan(gains[0]);
  });

  it.each([
    ["method: lqr", "method: lgr", /^line 3: designs.lq.method: unknown method "lgr". Did you mean "lqr"/],
    ["plant: plant", "plant: plnat", /^line 3: .*Did you mean "plant"/],
    ["plant: plant", "plant: adc", /^line 3: .*"sampler" is not a linear model/],
    ["plant: plant", "plant: k", /needs its own result/],
    ["R: a/4", "R: b", /^line 3: .*R: unknown name "b"/],
    ["lq.gain", "lq.gian", /^line 7: block "k".*Did you mean "gain"/],
    ['"lq.X[0][0]"', "2*lq.X", /^line 12: checks\[0\].max: "lq.X" is a list/],
    ["signal: plant", "signal: plan", /^line 12: checks\[0\].signal: .*Did you mean "plant"/],
    ["measure: ise", "measure: ise, to: 50", /^line 12: checks\[0\].to: t = 50 is after the end/],
    ["measure: ise", "measure: ise, channel: 1", /^line 12: .*no channel 1/],
    ["measure: ise", "measure: ise, clock: k", /^line 12: .*no clocked block "k"/],
    ["max: 1 }", "max: 1, min: 2 }", /^line 13: .*nothing could pass/],
    ["spectral-radius", "gain-margin", /^line 13: checks\[1\].at: is missing/],
  ])("and checks point at the line: %s as %s", (old, text, message) => {
    expect(() => parseScenario(REGULATOR.replace(old, text))).toThrow(message);
  });

  it("that cannot be carried out are a DesignError with the line", () => {
    const error = thrownBy(() => parseScenario(REGULATOR.replace("B: 1", "B: 0")));
    expect(error).toBeInstanceOf(DesignError);
    expect(error.message).toMatch(/^line 3: designs.lq: the Riccati equation/);
  });
});

describe("the command", () => {
  it("fails a peak that only the continuous signal has, and says that the samples would have passed", () => {
    const { status, stdout } = command("run", "scenarios/hidden-oscillation.yaml", "--json");
    const { ok, checks, probes } = JSON.parse(stdout);
    expect([status, ok, Object.keys(probes)]).toEqual([1, false, ["adc"]]);
    expect(checks).toMatchObject([
      {
        signal: "plant",
        measure: "peak",
        value: expect.closeTo(1, 12),
        atSamples: expect.closeTo(0, 12),
        pass: false,
      },
    ]);
    expect(command("run", "scenarios/hidden-oscillation.yaml").stdout).toContain(
      "The samples alone would have passed peak of plant",
    );
    expect(command("run", "scenarios/hidden-oscillation.yaml", "--set", "T=0.3").status).toBe(0);
  });

  it("lifts, with its warnings on standard error", () => {
    const { status, stdout, stderr } = command(
      "lift",
      "scenarios/hidden-oscillation.yaml",
      "--json",
      "--times",
      "0,T/2",
    );
    expect([status, stderr]).toEqual([0, expect.stringContaining("pathological")]);
    expect(JSON.parse(stdout)).toMatchObject({
      frame: 1,
      stable: false,
      spectralRadius: expect.closeTo(1, 6),
      outputLabels: [{ time: 0 }, { time: 0.5 }],
    });
    expect(command("lift", "scenarios/pendulum.yaml")).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/pendulum.yaml:\d+: block .* not linear/),
    });
  });

  it("lists the methods", () => {
    expect(JSON.parse(command("methods", "--json").stdout)).toContainEqual({
      name: "lqr",
      summary: expect.any(String),
      parameters: expect.any(Array),
    });
  });
});
