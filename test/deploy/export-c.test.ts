import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { bitTrueController, gain, periodicController, system } from "../../blocks/index.js";
import { exportC } from "../../src/deploy/index.js";
import { multiratePi } from "../../src/design/fixed-point/index.js";
import { simulate, ss, tf } from "../../src/index.js";
import { OVERFLOWS, ROUNDINGS } from "../../src/numerics/fixed-point.js";
import { seededRandom } from "../../src/numerics/random.js";
import { expectClose } from "../support/cases.js";
import { diagramOf } from "../support/diagrams.js";
import { between, randomModel, randomRows } from "../support/random-models.js";

const folder = mkdtempSync(join(tmpdir(), "intersample-"));
afterAll(() => rmSync(folder, { recursive: true }));

const STRICT = "-std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror".split(" ");
const SANITIZE = ["-fsanitize=undefined,float-cast-overflow", "-fno-sanitize-recover=all"];
const compiles = (flags) =>
  spawnSync("cc", [...flags, "-x", "c", "-", "-o", join(folder, "probe")], {
    input: "int main(void){return 0;}",
  }).status === 0;
const hasSanitizer = compiles(SANITIZE);
const hasCompiler = hasSanitizer || compiles([]);
if (!hasCompiler) console.warn("There is no C compiler called cc, so the exported code is not run.");
else if (!hasSanitizer) console.warn("cc has no sanitizer, so undefined behaviour is not looked for.");

const widthOf = (block) => Object.values(block.inputs).reduce((a, b) => a + b);

/** Compiles all trials into one program. Gives each one's outputs, step by step, and then its overflow count. */
function runInC(trials) {
  const parts = trials.map(({ block, format, inputs, inCodes }, k) => {
    const { name, source, ...code } = exportC(block, { name: `c${k}`, format });
    const isFixed = code.format === "fixed";
    const type = inCodes ? "int32_t" : isFixed ? "double" : code.format;
    const [m, p] = [inputs[0].length, block.outputs.out];
    const driver = `{ ${name}_state s; ${type} in[${m}], out[${p}]; double v; long k; int i; ${name}_init(&s);
      for (k = 0; k < ${inputs.length}; k++) {
        for (i = 0; i < ${m}; i++) { if (fread(&v, 8, 1, stdin) != 1) return 1; in[i] = (${type})v; }
        ${name}_step${isFixed && !inCodes ? "_real" : ""}(&s, in, out);
        for (i = 0; i < ${p}; i++) { v = out[i]; fwrite(&v, 8, 1, stdout); }
      }
      v = ${isFixed ? "(double)s.overflows" : 0}; fwrite(&v, 8, 1, stdout); }`;
    return { source, driver, size: inputs.length * p + 1 };
  });
  const [file, program] = ["all.c", "all"].map((name) => join(folder, name));
  const main = `#include <stdio.h>\nint main(void) {${parts.map(({ driver }) => driver).join("\n")} return 0; }\n`;
  writeFileSync(file, parts.map(({ source }) => source).join("") + main);
  execFileSync("cc", [...STRICT, ...(hasSanitizer ? SANITIZE : []), file, "-o", program]);
  const input = Buffer.from(Float64Array.from(trials.flatMap(({ inputs }) => inputs.flat())).buffer);
  const all = new Float64Array(new Uint8Array(execFileSync(program, { input, maxBuffer: 1e8 })).buffer);
  let first = 0;
  return parts.map(({ size }) => {
    first += size;
    return all.subarray(first - size, first);
  });
}

function runInSimulator({ block, inputs }) {
  const { period } = exportC(block);
  const source = (first, width) => ({
    type: "table",
    inputs: {},
    outputs: { out: width },
    behaviour: () => ({
      kind: "discrete",
      clock: { period },
      output: (t, _x, _u, y) => y.set(inputs[Math.round(t / period)].slice(first, first + width)),
    }),
  });
  const ports = Object.entries(block.inputs);
  const sources = ports.map(([port, width], k) => [port, source(k * ports[0][1], width)]);
  const wires = ports.map(([port]) => `${port} -> c.${port}`);
  const run = simulate(diagramOf({ c: block, ...Object.fromEntries(sources) }, ...wires), {
    until: (inputs.length - 1) * period,
    every: period,
    record: ["c"],
  });
  const channels = Array.from({ length: block.outputs.out }, (_, i) => run.signal("c").channel(i));
  return [...inputs.flatMap((_, k) => channels.map((channel) => channel[k])), run.counters.c?.overflows ?? 0];
}

function expectIdentical(trials) {
  const results = runInC(trials);
  for (const [k, trial] of trials.entries()) {
    const wanted = runInSimulator(trial);
    expect(results[k].length).toBe(wanted.length);
    expect(
      wanted.findIndex((value, i) => value !== results[k][i]),
      `trial ${k}`,
    ).toBe(-1);
  }
  return results.map((result) => result.at(-1));
}

const random = seededRandom("export");
const trialOf = (block, steps, size) => ({ block, inputs: randomRows(random, steps, widthOf(block), size) });
const periodic = {
  schedule: { frame: 1, samples: [2, [0.25]], updates: [[0, 0.75], 1] },
  references: 1,
  A: randomRows(random, 2, 2, 0.3),
  B: randomRows(random, 2, 4),
  C: randomRows(random, 3, 2),
  D: [[0.7, 0, 0, -0.4], [0, 0, 0, 1], ...randomRows(random, 1, 4)],
  x0: [0.5, -4],
};
const pi = multiratePi({
  ...{ plant: tf("10/(s+1)"), delay: 0.2, lambda: 0.5, period: 0.05 },
  ...{ range: 100, bits: 16, maxError: 0.05, staircase: 0.05 },
});

describe.skipIf(!hasCompiler)("exported C, compiled", () => {
  it("equals the simulator bit for bit over 100,000 steps with overflow", () => {
    const controller = randomModel(random, { order: 2, direct: true, stable: true, period: 1 });
    const signal = { bits: 32, fraction: 29 };
    const blocks = [
      bitTrueController({ controller, arithmetic: { coefficient: 32, signal, overflow: "wrap" } }),
      bitTrueController({
        controller: periodic,
        arithmetic: { coefficient: 16, signal: { bits: 16, fraction: 13 } },
      }),
    ];
    for (const overflows of expectIdentical(blocks.map((block) => trialOf(block, 100_000, 2))))
      expect(overflows).toBeGreaterThan(1000);
  }, 60_000);

  it("does so in every mode, at ties, with any steps and with a full accumulator", () => {
    const trials = ROUNDINGS.flatMap((rounding) =>
      OVERFLOWS.map((overflow) => {
        const bits = between(random, 5, 9);
        const shape = { order: between(random, 1, 3), inputs: 2, outputs: 2, direct: true, period: 1 };
        const step = overflow === "wrap" ? 0.125 : 0.1;
        const accumulator = { bits: bits + 2, step: step / 2 };
        const arithmetic = { coefficient: 5, signal: { bits, step }, accumulator, rounding, overflow };
        const block = bitTrueController({ controller: randomModel(random, shape), arithmetic });
        const { inputs } = trialOf(block, 400, 2 ** bits);
        const awkward = [
          [1e300, -1e300],
          [-0.49999999999999994 * step, -1e-30],
          [0, step / 2],
        ];
        return {
          block,
          inputs: [...awkward, ...inputs.map((row) => row.map((u) => (Math.round(u) * step) / 4))],
        };
      }),
    );
    const full = OVERFLOWS.map((overflow) => {
      const signal = { bits: 32, fraction: 31 };
      const arithmetic = { coefficient: 32, signal, accumulator: { bits: 64, fraction: 62 }, overflow };
      const controller = ss([], [], [], [[0.99, -0.98, 0.97, 0.96]], { period: 1 });
      return trialOf(bitTrueController({ controller, arithmetic }), 400, 2);
    });
    const dualRate = trialOf(
      bitTrueController({ controller: pi.controller, arithmetic: pi.arithmetic }),
      3000,
      30,
    );
    for (const overflows of expectIdentical([...trials, ...full, dualRate]))
      expect(overflows).toBeGreaterThan(0);
  }, 60_000);

  it("follows the linear blocks in double and float, and clips codes that are out of range", () => {
    const model = randomModel(random, {
      order: 4,
      inputs: 2,
      outputs: 3,
      direct: true,
      stable: true,
      period: 0.1,
    });
    const blocks = [
      system(model, { x0: [1, 2, 3, 4] }),
      periodicController({ controller: periodic }),
      system(tf([0], [1], { period: 1 })),
    ];
    const trials = blocks.flatMap((block) =>
      ["double", "float"].map((format) => ({ ...trialOf(block, 100, 1), format })),
    );
    const arithmetic = { coefficient: 8, signal: { bits: 8, fraction: 4 } };
    const half = bitTrueController({ controller: tf([0.5], [1], { period: 1 }), arithmetic });
    const results = runInC([...trials, { block: half, inputs: [[10], [-(2 ** 31)], [200]], inCodes: true }]);
    for (const [k, trial] of trials.entries())
      expectClose(results[k], runInSimulator(trial), trial.format === "float" ? 1e-4 : 1e-12);
    expect([...results.at(-1)]).toEqual([5, -64, 64, 2]);
  }, 60_000);
});

describe("exportC", () => {
  const lag = tf([1], [1, -0.5], { period: 1 });

  it.each([
    ["axis/Régler 2", "axis_Regler_2"],
    ["*/ int main() {", "int_main"],
    ["3d", "controller_3d"],
    ["制御", "controller"],
    ["__a".repeat(40), "a_a_a_a_a_a_a_a_a_a_a"],
  ])("makes %j an identifier", (name, safe) => {
    expect(exportC(lag, { name }).source).toBe(exportC(lag, { name: safe }).source);
    expect(exportC(lag, { name }).header).toContain(`void ${safe}_step(`);
  });

  it("warns when floats move the poles", () => {
    const den = [1, -3.996, 5.988006, -3.988011996, 0.996005996001];
    const A = [den.slice(1).map((entry) => -entry), [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]];
    const slow = ss(A, [1, 0, 0, 0], [0, 0, 0, 1], { period: 1 });
    expect(exportC(slow, { format: "float" }).warnings[0]).toMatch(/largest pole/);
    expect(exportC(lag, { format: "float" }).warnings).toEqual([]);
  });

  it("refuses what C cannot do", () => {
    expect(() => exportC(tf("1/s"))).toThrow(/continuous/);
    expect(() => exportC(gain(2))).toThrow(/"gain" cannot be exported/);
    expect(() => exportC(lag, { format: "fixed" })).toThrow(/needs word lengths/);
    expect(() => exportC(tf([1e60], [1], { period: 1 }), { format: "float" })).toThrow(
      /too large for a float/,
    );
    const arithmetic = {
      coefficient: 32,
      signal: { bits: 32, fraction: 0 },
      accumulator: { bits: 64, fraction: 40 },
    };
    expect(() => exportC(lag, { arithmetic })).toThrow(/over 64 bits/);
  });
});

describe("intersample export", () => {
  function command(...words) {
    const { status, stdout, stderr } = spawnSync(process.execPath, ["dist/cli.js", "export", ...words], {
      encoding: "utf8",
    });
    if (status !== 0) throw new Error(stderr);
    return stdout;
  }

  it("prints the one controller, or writes it", () => {
    const source = command("scenarios/digital-redesign.yaml");
    expect(source).toContain("void controller_step(controller_state *s, const double in[], double out[])");
    const [out, header] = ["out.c", "out.h"].map((name) => join(folder, name));
    expect(command("scenarios/digital-redesign.yaml", "--out", out, "--header", header)).toBe("");
    expect(readFileSync(out, "utf8")).toBe(source);
    expect(source.startsWith(readFileSync(header, "utf8"))).toBe(true);
    expect(() => command("scenarios/digital-redesign.yaml", "--out", out, "--header", out)).toThrow(
      /same file/,
    );
  });

  it("asks which of several", () => {
    const file = "scenarios/multirate-pi.yaml";
    expect(() => command(file)).toThrow(/"dual", "single". Choose one with --block/);
    expect(() => command(file, "--block", "duel")).toThrow(/Did you mean "dual"/);
    expect(JSON.parse(command(file, "--block", "dual", "--json"))).toMatchObject({
      block: "dual",
      format: "fixed",
    });
  });
});
