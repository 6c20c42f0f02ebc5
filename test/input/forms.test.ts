import { describe, expect, it } from "vitest";
import { constant } from "../../blocks/index.js";
import { decodeText } from "../../src/expression/decode.js";
import { unpackNumbers } from "../../src/expression/numbers.js";
import { readNumber, readTime } from "../../src/expression/read.js";
import {
  Diagram,
  defineBlock,
  param,
  parseScenario,
  simulate,
  sweepScenario,
  tf,
  toCsv,
} from "../../src/index.js";
import { changed, LOOP, resultOf } from "./support.js";

const CLEAN = resultOf(LOOP);

describe("a scenario means the same", () => {
  it.each([
    ["version: 1", 'Version: "1"'],
    ["version: 1", "```yaml\n// Pasted.\nversion:\u00A01"],
    ["type: step", 'type: " ｓｔｅｐ "'],
    ["blocks:", "BLOCKS:"],
    ["designs:", "Designs:"],
    ["type: sampler, period", "Type: Sampler, PERIOD"],
    ["method: lqr, plant: plant, Q", "Method: LQR, Plant: plant, q"],
    ["solver: auto", "Solver: AUTO"],
    ["signal: plant, measure: maximum, max", "Signal: plant, Measure: Maximum, MAX"],
    ["e.in1", "e.IN1"],
    ["r -> e.in1", "r → e.in1"],
    ["plant -> e.in2", "plant.out –> e.in2"],
    ['"+-"', '"+−"'],
    ["-0.45", "−0.45"],
    ["[[0, 1], [-2, -3]]", '"[0 1; -2 -3]"'],
    ["[[0, 1], [-2, -3]]", "[0 1; -2 -3]"],
    ["[[0, 1], [-2, -3]]", "[0, 1; -a, -a - 1]"],
    ["[[0, 1], [-2, -3]]", "[[0 1], [-a -3]]"],
    ["[[0], [1]]", `"[0 1]'"`],
    ["[[0], [1]]", "[0, 1]"],
    ["[[1, 0]]", "[1 0]"],
    ["x0: [1, 2]", "x0: [1; 2]"],
    ["x0: [1, 2]", "x0: [[1], [2]]"],
    ["x0: [1, 2]", "x0: [1,2]"],
    ["Q: [1, 2]", "Q: [1 0; 0 2]"],
    ["[1, -1]", "[1 -1]"],
    ["[1, -1]", "[1, 1 - 2]"],
    ["T: 0.5", "T: 500 ms"],
    ["T: 0.5", "T: 2 Hz"],
    ["period: T", "period: 2Hz"],
    ["[0.75, 2]", "[750 ms, 2 s]"],
    ["[0.75, 2]", "[0.75 2]"],
    ["[0.75, 2]", "[1 -0.25, 2]"],
  ])("with %j as %j", (from, to) => {
    expect(resultOf(changed(LOOP, from, to))).toEqual(CLEAN);
  });

  const titled = `title: Café “loop”\n${LOOP}`;
  const utf16 = (text: string) => Buffer.from(text, "utf16le");
  it.each([
    ["UTF-8 with a mark", Buffer.from(`\uFEFF${titled}`)],
    ["UTF-16 with a mark", utf16(`\uFEFF${titled}`)],
    ["big-endian UTF-16 with none", utf16(titled).swap16()],
    ["Windows-1252", Buffer.from(titled.replace("“", "\x93").replace("”", "\x94"), "latin1")],
  ])("in %s", (_, bytes) => {
    expect(parseScenario(decodeText(bytes))).toEqual(parseScenario(titled));
  });
});

describe("what is ambiguous is refused at its line", () => {
  it.each([
    ["period: T }", "period: T, Period: 1 }", /^line 8: .*appears twice, as "period" and as "Period"/],
    ["type: step", "type: step, TYPE: ramp", /^line 6: .*appears twice/],
    ["checks:", "Run: {}\nchecks:", /^line 15: .*appears twice/],
    ["type: sampler, period: T", "Type: sampler,\n    Period: -1", /^line 9: .*must be positive/],
    ["run: { until: 2", "RUN: {\n  Until: -2", /^line 15: run\.until/],
    ["period: T", "period: t", /^line 8: .*unknown name "t"/],
    ["-> adc", "-> ADC", /^line 13: there is no block "ADC"/],
    ["version: 1", "VERSION: 2\nnovelty: 1", /^line 1: .*later release: upgrade/],
    ["T: 0.5", "T: 0,5", /^line 2: "0,5" looks like a number with a decimal comma. Write 0.5/],
    ["T: 0.5", 'T: "0,5"', /^line 2: .*decimal comma/],
    ["T: 0.5", "T: max(1, 2)", /^line 2: .*Put the expression in quotes/],
    ["-0.45", "-0,45", /^line 9: "-0,45" looks like/],
    ["[1, 2] }", "[0,05] }", /^line 10: "0,05" looks like/],
    ["[1, 2] }", '"[0,5 1,5]" }', /^line 10: .*both commas and spaces/],
    ["[1, -1]", "[1 - 2 3]", /^line 9: .*some spaces part numbers and some do not/],
    ["[[0, 1], [-2, -3]]", "[0 1; -2 - 3]", /^line 10: .*row 2 has 1 number/],
    ["[[0, 1], [-2, -3]]", "[0 1\n    -2 -3]", /^line 10: .*End each row with ";"/],
    ["type: step", "type: step, value: 2s", /^line 6: .*has a unit, but this takes a plain number/],
    ["T: 0.5", "T: 1/f, f: 2 Hz", /^line 2: .*"f" is a frequency/],
    ["T: 0.5", "T: 1/2 Hz", /^line 2: .*no clear period/],
    ["T: 0.5", "T: 5ms, ms: 3", /^line 2: .*the unit or the parameter/],
  ])("%j as %j", (from, to, message) => {
    expect(() => parseScenario(changed(LOOP, from, to))).toThrow(message);
  });
});

describe("the user's own names keep their meaning", () => {
  it("where they differ only in case, or hold an arrow or brackets", () => {
    const { probes } = resultOf(`
      parameters: { k: 2, K: 3 }
      subsystems:
        Gain: { parameters: { Type: 1 }, blocks: { g: { type: gain, k: 10*Type } }, wires: in -> g -> out }
      blocks: { a→b: { type: constant, value: k }, y: { type: gain, k: K }, "[Y]": { type: Gain, Type: 2 } }
      wires: ["a→b -> y -> [Y]"]
      run: { until: 1, record: "[Y]", probes: 1 }`);
    expect(probes).toEqual({ "[Y]": [[120]] });
  });

  it("in a block type with parameters that differ only in case", () => {
    const pair = defineBlock({
      type: "pair",
      summary: "",
      parameters: { ab: param.number("", 0), AB: param.number("", 0) },
      build: ({ ab, AB }) => constant([ab, AB]),
    });
    const text = "{blocks: {p: {type: pair, AB: 1, ab: 2}}, run: {until: 1, probes: 0}}";
    expect(resultOf(text, { blocks: [pair] }).probes.p).toEqual([[2, 1]]);
    expect(() => resultOf(changed(text, "ab", "Ab"), { blocks: [pair] })).toThrow(/unknown parameter "Ab"/);
  });

  it.each(["__proto__", "constructor", "toString"])("even %s, which pollutes nothing", (name) => {
    const text = `
      parameters: { N: 2 }
      designs: { N: { method: lqr, plant: 1/s, Q: 1, R: 1 } }
      subsystems:
        N: { inputs: [N], parameters: { N: 1 }, blocks: { g: { type: gain, k: N } }, wires: [N -> g -> out] }
      blocks: { x: { type: ode, states: { N: 3 }, derivatives: { N: 0 } }, N: { <<: { N: N }, type: N } }
      wires: [x -> N.N]
      run: { until: 1, record: [N], probes: 1 }`.replaceAll("N", name);
    expect(JSON.stringify(resultOf(text).probes)).toBe(`{"${name}":[[6]]}`);
    expect(() => parseScenario(`${name}: { polluted: 1 }\n${LOOP}`)).toThrow(`unknown section "${name}"`);
    expect({}).not.toHaveProperty("polluted");
  });
});

describe("matrices", () => {
  it.each([
    ["[1 -2]", [1, -2]],
    ["[1 - 2]", ["1 - 2"]],
    ["[log10 (2)]", ["log10 (2)"]],
    ["[1-2]", ["1-2"]],
    ["[1e-3 +2.]", [0.001, 2]],
    ["[max(1, 2) (a + b) lq.gain[0][1]]", ["max(1, 2)", "(a + b)", "lq.gain[0][1]"]],
    [
      "[1 2\n 3 4;];",
      [
        [1, 2],
        [3, 4],
      ],
    ],
    [
      "[1 2; 3 4]'",
      [
        [1, 3],
        [2, 4],
      ],
    ],
    ["[]", []],
  ])("%j is %j", (text, value) => {
    expect(unpackNumbers(text, "list")).toEqual(value);
  });

  it("keep a gain's row apart from its column", () => {
    const text =
      "{blocks: {r: {type: constant, value: V}, g: {type: gain, k: K}}, wires: r -> g, run: {until: 1, probes: 0}}";
    expect(resultOf(text.replace("V", "[1 2]").replace("K", "[3 4]")).probes.g).toEqual([[11]]);
    expect(resultOf(text.replace("V", "2").replace("K", "[3; 4]")).probes.g).toEqual([[6, 8]]);
  });
});

describe("products with no sign", () => {
  it.each([
    ["(2s+1)/(s**2 + 3 s + 2)", "(2*s+1)/(s^2 + 3*s + 2)"],
    ["1/((s+1)(s+2))", "1/((s+1)*(s+2))"],
    ["2(s−1)/(s(s+1) (s+2)s)", "2*(s-1)/(s*(s+1)*(s+2)*s)"],
    ["-2s^2/(s^2(s+1))", "-2*s^2/(s^2*(s+1))"],
  ])("%s is %s", (written, explicit) => {
    expect(tf(written)).toEqual(tf(explicit));
  });

  it.each(["1/2s", "1/s(s+1)", "1/(s+1)(s+2)", "1/((s+1)^2s)"])("%s is refused", (text) => {
    expect(() => tf(text)).toThrow(/could .*Add brackets/);
  });

  it("must touch outside a transfer function", () => {
    expect(readNumber("2pi")).toBe(2 * Math.PI);
    expect(() => readNumber("2 pi")).toThrow(/expected an operator/);
  });
});

describe("times", () => {
  it.each([
    ["9 ms", "9/1000"],
    ["500us", "1/2000"],
    ["0.1 µs", "1/10000000"],
    ["3 kHz", "1/3000"],
    ["44.1 KHZ", "1/44100"],
    ["2 mHz", "500"],
    ["2 MHz", "1/2000000"],
    ["1/3 ms", "1/3000"],
    ["1.5 min", "90"],
  ])("%s is exactly %s", (text, fraction) => {
    expect(readTime(text).toFraction()).toBe(fraction);
  });

  it("take units when set or swept", () => {
    const text = `
      parameters: { T: 1 }
      blocks: { r: { type: ramp }, a: { type: sampler, period: T } }
      wires: r -> a
      run: { until: 10 ms, probes: 10 ms }
      checks: [{ Signal: a, Measure: MAXIMUM }]
      sweep: { grid: { T: [3 ms, 4 ms] } }`;
    expect(resultOf(text, { set: { T: "9 ms" } }).probes.a[0][0]).toBeCloseTo(0.009, 15);
    expect(resultOf(text, { set: { T: "250 Hz" } }).probes.a[0][0]).toBeCloseTo(0.008, 15);
    const rows: unknown[] = [];
    const summary = sweepScenario(parseScenario(text), {
      onRow: ({ parameters }) => rows.push(...parameters),
    });
    expect(rows).toEqual([0.003, 0.004]);
    expect(JSON.stringify(summary)).toContain("maximum of a");
  });
});

describe("CSV", () => {
  const played = (csv: string | Uint8Array) =>
    resultOf("{blocks: {r: {type: table, file: r.csv}}, run: {until: 2, probes: [0, 0.5, 2]}}", {
      readFile: () => csv,
    }).probes.r.flat();

  it.each([
    ["semicolons and decimal commas", "t;u\r\n0;1,5\r\n0,5;-2\r\n"],
    ["tabs, a title and empty rows", "Run 7, by the rig\n\nt\tu\n0\t1.5\n\t\n0.5\t−2\n\n"],
    ["quoted decimal commas", '"0","1,5"\r"0,5","-2"'],
    ["a column of remarks", "t,u,note\n0,1.5,checked\n0.5,-2,ok\n"],
    ["the time last", "u,time\n1.5,0\n-2,0.5\n"],
    ["numbered channels", "t,1\n0,1.5\n0.5,-2\n"],
    ["a code fence and wide digits", "```csv\nt,u\n０,1.5\n0.5,-2\n```\n"],
    ["UTF-16", Buffer.from("\uFEFFt,°C\n0,1.5\n0.5,-2", "utf16le")],
  ])("is read with %s", (_, csv) => {
    expect(played(csv)).toEqual([1.5, -2, -2]);
  });

  it.each(["NaN", "", "n/a", "#DIV/0!", "about 0"])("does not drop a first row whose time is %j", (cell) => {
    expect(() => played(`t,u\n${cell},1.5\n0.5,-2\n`)).toThrow(`line 2 holds "${cell}"`);
  });

  it("is written with no formula, and to the last bit", () => {
    const values = [-1 / 3, 0.1 + 0.2, 5e-324, -1e300];
    const diagram = new Diagram();
    for (const [k, name] of ["=1+1", "@a", "+b", "-c\u2028d"].entries())
      diagram.add(name, constant(values[k]));
    const [header, row] = toCsv(simulate(diagram, { until: 1, every: 1 })).split("\n");
    expect(header).toBe(`t,"'+b","'-c\u2028d","'=1+1","'@a"`);
    expect(row.split(",").map(Number)).toEqual([0, values[2], values[3], values[0], values[1]]);
  });
});
