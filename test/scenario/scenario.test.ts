import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { froh, sampler, step, sum, system } from "../../blocks/index.js";
import { defineBlock, InputError, param, parseScenario, runScenario, simulate, tf } from "../../src/index.js";
import { expectClose, fixture } from "../support/cases.js";
import { diagramOf, thrownBy, valuesAt } from "../support/diagrams.js";

const LOOP = `version: 1
title: PI loop through a fractional-order hold
parameters: { T: 0.5, beta: -0.3 }
blocks:
  r: { type: step }
  e: { type: sum, signs: "+-" }
  adc: { type: sampler, period: T }
  pi: { type: tf, num: [0.6, -0.45], den: [1, -1], period: T }
  dac: { type: froh, period: T, beta: beta }
  plant: { type: tf, expression: 1/(s+1)^3 }
wires:
  - r -> e.in1
  - plant -> e.in2
  - e -> adc -> pi -> dac -> plant
run: { until: 30, every: 0.01, record: [plant, dac], probes: [1.25, 7.3] }
`;

const NESTED = `parameters: { T: 2, k: 3 }
subsystems:
  lag:
    parameters: { tau: 1, pole: 1/tau }
    blocks:
      g: { type: zpk, poles: [-pole], gain: k*pole }
    wires: [in -> g -> out]
  pair:
    inputs: [u]
    outputs: [quick, slow]
    parameters: { T: T/2 }
    blocks:
      a: { type: lag, tau: T }
      b: { type: lag, tau: 2*T }
    wires: [u -> a -> quick, u -> b -> slow]
blocks:
  r: { type: step }
  one: { type: pair }
  two: { type: pair, T: 2*T }
wires:
  - r -> one
  - r -> two
run: { until: 1, record: [one.quick, one/b, two.slow], probes: 1 }
`;

const probesOf = (text, options) => runScenario(parseScenario(text, options), options).probes;

describe("scenarios", () => {
  it("give what the same diagram gives in code", () => {
    const period = 0.5;
    const diagram = diagramOf(
      {
        r: step(),
        e: sum("+-"),
        adc: sampler({ period }),
        pi: system(tf([0.6, -0.45], [1, -1], { period })),
        dac: froh({ period, beta: -0.3 }),
        plant: system(tf("1/(s+1)^3")),
      },
      "r -> e.in1 -> adc -> pi -> dac -> plant -> e.in2",
    );
    const direct = simulate(diagram, { until: 30, every: 0.01 });
    const { run, ...fields } = runScenario(parseScenario(LOOP));
    const at = (name) => valuesAt(direct.signal(name), [1.25, 7.3]);
    expect(fields).toEqual({
      ok: true,
      probes: { plant: at("plant"), dac: at("dac") },
      checks: [],
      events: [],
      designs: {},
    });
    expect(run.signal("plant").channel()).toEqual(direct.signal("plant").channel());
  });

  it.each([
    ["JSON", JSON.stringify(parse(LOOP))],
    ["JSON indented with tabs", JSON.stringify(parse(LOOP), null, "\t")],
    ["a byte-order mark and CRLF", `\uFEFF${LOOP.replaceAll("\n", "\r\n")}`],
    ["CR alone", LOOP.replaceAll("\n", "\r")],
    [
      "expressions everywhere",
      LOOP.replace("until: 30", "until: 60*T").replace("0.6,", "6/10,").replace("1.25", "2.5*T"),
    ],
    ["parameters that use later ones", LOOP.replace("T: 0.5,", "T: 1/rate, rate: 2,")],
    [
      "an anchor",
      LOOP.replace("adc: {", "adc: &clocked {").replace(
        "dac: { type: froh, period: T,",
        "dac: { <<: *clocked, type: froh,",
      ),
    ],
  ])("read the same with %s", (_, text) => {
    expect(probesOf(text)).toEqual(probesOf(LOOP));
  });

  it("are plain data that can be changed, stored and run again", () => {
    const scenario = parseScenario(LOOP);
    const changed = runScenario({ ...scenario, parameters: { T: 0.25, beta: -0.3 } }).probes;
    expect(changed).toEqual(runScenario(scenario, { set: { T: "1/4" } }).probes);
    expect(changed).not.toEqual(probesOf(LOOP));
    expect(runScenario(JSON.parse(JSON.stringify(scenario))).probes).toEqual(probesOf(LOOP));
  });

  it("keep multiples of an awkward parameter exact", () => {
    const { run, probes } = runScenario(
      parseScenario(`
        parameters: { Ts: sqrt(2)/17 }
        blocks: { r: { type: ramp }, a: { type: sampler, period: Ts }, b: { type: sampler, period: 7*Ts } }
        wires: [r -> a -> b]
        run: { until: 70*Ts, probes: [21*Ts, 70*Ts] }`),
    );
    expect(run.work.instants).toBe(71);
    expect(probes.b).toEqual(probes.r);
  });

  it("reuse and nest subsystems, with parameters", () => {
    expectClose(
      Object.values(probesOf(NESTED)),
      [1, 2, 8].map((tau) => 3 * (1 - Math.exp(-1 / tau))),
    );
  });

  it("give an ode the parameters, with no wires at all", () => {
    const text = `
      parameters: { g: 9.81 }
      blocks: { ball: { type: ode, states: { h: 2*g, v: 0 }, derivatives: { h: v, v: -g }, outputs: [h] } }
      wires:
      run: { until: 2, probes: [2] }`;
    expectClose(probesOf(text).ball, 0, 1e-9);
  });

  it("take the user's own block types", () => {
    const power = defineBlock({
      type: "power",
      summary: "",
      parameters: { n: param.number("The exponent.") },
      build: ({ n }) => ({
        inputs: { in: 1 },
        outputs: { out: 1 },
        behaviour: () => ({ kind: "channelwise", map: (u) => u ** n }),
      }),
    });
    const text =
      "{parameters: {a: 1}, blocks: {r: {type: ramp}, p: {type: power, n: a + 2}}, wires: [r -> p], run: {until: 2, probes: [2]}}";
    expectClose(probesOf(text, { blocks: [power] }).p, 8);
  });

  it("treat __proto__ as a name like any other", () => {
    const probes = probesOf(
      "{parameters: {__proto__: 2}, blocks: {__proto__: {type: constant, value: __proto__}}, run: {until: 1, probes: [1]}}",
    );
    expect(JSON.stringify(probes)).toBe('{"__proto__":[[2]]}');
  });
});

describe("bad scenarios name the file, the line and the block", () => {
  it.each([
    [
      "type: sampler",
      "type: sampeler",
      /^f:7: block "adc": type: unknown type "sampeler". Did you mean "sampler"/,
    ],
    ["type: sampler, ", "", /^f:7: block "adc": it has no "type"/],
    [
      "beta: beta }",
      "\n    betta: beta }",
      /^f:10: block "dac" \(froh\): betta: unknown parameter.*Did you mean "beta"/,
    ],
    ["beta: beta", "beta: bet", /^f:9: block "dac" \(froh\): beta: unknown name "bet". Did you mean "beta"/],
    ["  - r -> e.in1\n", "", /^f:6: block "e" \(sum\): input "in1" is not wired/],
    ["plant -> e.in2", "plant -> e.in1", /^f:13: block "e": input "in1" is driven twice/],
    ["type: step", "type: step, value: [1, 2]", /^f:13: block "e" \(sum\): width mismatch/],
    ["1/(s+1)^3", "s^2/(s+1)", /^f:10: block "plant" \(tf\): expression: .*improper/],
    ["[0.6, -0.45]", "[1, 0, 0]", /^f:8: block "pi" \(tf\): .*improper/],
    ["T: 0.5", "T: 0", /^f:7: block "adc" \(sampler\): period: must be positive, but is 0/],
    ["-0.45", ".nan", /^f:8: block "pi" \(tf\): num\[1\]: expected a finite number, but got NaN/],
    ["-0.45", "NaN", /^f:8: block "pi".*got NaN/],
    ["[1, -1]", "[1, 1 -1]", /^f:8: block "pi" \(tf\): den: "1, 1 -1" parts numbers with both/],
    ["-0.45", "null", /^f:8: block "pi".*got nothing/],
    ["beta: -0.3", "beta: .inf", /^f:3: parameters\.beta: expected a finite number/],
    ["T: 0.5, beta: -0.3", "T: beta, beta: T", /^f:3: parameters\.T: .*circle, through "T", "beta"/],
    ["-> dac ->", "-> dacc ->", /^f:14: there is no block "dacc". Did you mean "dac"/],
    ["r -> e.in1", "r, e.in1", /^f:12: cannot read the wire/],
    ["[plant, dac]", "[plant, u]", /^f:15: run\.record\[1\]: there is no block "u"/],
    ["7.3]", "31]", /^f:15: run\.probes\[1\]: t = 31 is after the end/],
    ["until: 30, ", "", /^f:15: run\.until: is missing/],
    ["every: 0.01", "every: 1e-12", /^f:15: run\.every: the grid has/],
    ["T: 0.5", "T: 1e-12", /^f:7: block "adc": it would tick/],
    ["wires:", "wire:", /^f:11: .*unknown section "wire". Did you mean "wires"/],
    ["version: 1", "version: 2\nnovelty: 1", /^f:1: version: this release reads version 1/],
    ["  e: {", "  r: {", /^f:6: .*appears twice/],
    ["{ type: step }", "{ type: step", /^f:[56]: not valid YAML/],
    ["{ type: step }", "!!js/function 'return 1'", /^f:5: not valid YAML/],
    ["{ type: step }", "*nowhere", /^f:5: not valid YAML/],
    [LOOP, "", /^f:1: a scenario is a mapping/],
  ])("%j as %j", (from, to, message) => {
    const error = thrownBy(() => parseScenario(LOOP.replace(from, to), { file: "f" }));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  it.each([
    ["gain: k*pole", "gain: q", /^line 6: block "one\/a\/g" \(zpk\): gain/],
    ["type: lag, tau: T", "type: lag, tua: T", /^line 13: block "one\/a" \(lag\): .*Did you mean "tau"/],
    ["type: lag, tau: T", "type: lag, tau: 1/0", /^line 13: block "one\/a" \(lag\): tau: /],
    ["type: lag, tau: T", "type: pair", /^line 13: .*contains itself/],
    [", u -> b -> slow", ", u -> b", /^line 18: block "one\/slow".*not wired/],
    ["u -> a -> quick", "u -> a.in2", /^line 15: block "a" \(subsystem\): it has no input "in2"/],
    ["type: step", "type: step, value: [1, 2]", /^line 7: block "one\/a\/g" \(zpk\): width mismatch/],
  ])("in a subsystem, %j as %j", (from, to, message) => {
    expect(() => parseScenario(NESTED.replace(from, to))).toThrow(message);
  });

  it("also when a fault shows only with other values, or at a later tick", () => {
    const scenario = parseScenario(LOOP, { file: "f" });
    expect(() => runScenario(scenario, { set: { T: -1 } })).toThrow(/^f:7: block "adc"/);
    expect(() => runScenario(scenario, { set: { t: 1 } })).toThrow(/no parameter "t". Did you mean "T"/);
    const late = `blocks:
      a: { type: sampler, period: 0.2 }
      b: { type: zoh, period: 0.3, offset: 0.1 }\nwires: [a -> b -> a]\nrun: { until: 1 }`;
    expect(() => runScenario(parseScenario(late))).toThrow(/^line 2: block "a": the algebraic loop/);
  });
});

describe("shipped scenarios", () => {
  const resultOf = (file) => runScenario(parseScenario(readFileSync(`scenarios/${file}`, "utf8")));

  it("hidden-overshoot.yaml is the published example, on generated code", () => {
    const { given, expect: expectations } = fixture("sampling-zero-hold", "example-2-ghf");
    const { value, absTol, relTol } = expectations.find(({ name }) => name === "y");
    const { run } = resultOf("hidden-overshoot.yaml");
    const y = run.signal("y");
    expectClose(valuesAt(y, given.times), value, absTol, relTol);
    expectClose([Math.max(...y.samples().channel()), Math.max(...y.channel())], [0.041, 0.377], 5e-4);
    expect(run.work).toMatchObject({ engine: "generated", solverSteps: 0 });
  });
});
