import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import Papa from "papaparse";
import { afterAll, describe, expect, it } from "vitest";
import { ProgressBar } from "../../src/cli/progress.js";
import { runScenario, toCsv } from "../../src/index.js";
import { loadScenario, writeCsv } from "../../src/node/index.js";
import { expectClose } from "../support/cases.js";

const CLI = resolve("dist/cli.js");
const EXAMPLE = resolve("scenarios/hidden-overshoot.yaml");
const folder = mkdtempSync(join(tmpdir(), "intersample-"));
afterAll(() => rmSync(folder, { recursive: true }));

const cli = (...args) => spawnSync(process.execPath, [CLI, ...args], { cwd: folder, encoding: "utf8" });
const read = (name) => readFileSync(join(folder, name), "utf8");
function saved(name, contents) {
  writeFileSync(join(folder, name), contents);
  return name;
}

describe("run", () => {
  it("shows the overshoot that the samples hide", () => {
    const { status, stdout, stderr } = cli("run", EXAMPLE);
    expect([status, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/exact flow, generated code/);
    expect(stdout).toMatch(/^0\.377 ┤.*[\u2801-\u28ff]/m);
    expect(stdout).toMatch(/^y +0\.377 at 0\.1345.*\n +samples only +0\.04093 at 0\.1 /m);
    expect(stdout).toMatch(/^0\.13 +0\.369059$/m);
  });

  it("prints the same JSON each time, and takes --set", () => {
    const { stdout } = cli("run", EXAMPLE, "--json");
    const { run: _, ...fields } = runScenario(loadScenario(EXAMPLE));
    expect(JSON.parse(stdout)).toEqual(fields);
    expect(cli("run", EXAMPLE, "--json").stdout).toBe(stdout);
    const changed = cli("run", EXAMPLE, "--json", "--set", "T=1/5", "--set", "p=exp(-T)");
    expect(JSON.parse(changed.stdout).probes).toEqual(
      runScenario(loadScenario(EXAMPLE), { set: { T: 0.2, p: Math.exp(-0.2) } }).probes,
    );
  });

  it("writes CSV that round-trips, with names as text", () => {
    const file = saved(
      "names.yaml",
      `blocks:\n  '=a,"b"': { type: sine, amplitude: [1, -2] }\nrun: { until: 1, every: 1/3 }`,
    );
    expect(cli("run", file, "--csv", "out.csv").status).toBe(0);
    const [header, ...rows] = Papa.parse(read("out.csv"), { skipEmptyLines: true }).data;
    const { run } = runScenario(loadScenario(join(folder, file)));
    expect(header).toEqual(["t", `'=a,"b"[0]`, `'=a,"b"[1]`]);
    expect(rows.map((row) => Number(row[2]))).toEqual([...run.signal(run.signals[0]).channel(1)]);
    writeCsv(join(folder, "again.csv"), run);
    expect([read("again.csv"), toCsv(run)]).toEqual([read("out.csv"), read("out.csv")]);
    expect(readdirSync(folder).filter((name) => name.endsWith(".tmp"))).toEqual([]);
  });

  it("reads UTF-16 with a byte-order mark", () => {
    const file = saved("wide.yaml", Buffer.from(`\uFEFF${readFileSync(EXAMPLE, "utf8")}`, "utf16le"));
    expect(cli("run", file, "--json").stdout).toBe(cli("run", EXAMPLE, "--json").stdout);
  });

  it("says when the grid is too coarse or the solver may be fooled", () => {
    const file = saved(
      "doubts.yaml",
      `blocks: { p: { type: ode, states: { x: 1 }, derivatives: { x: -abs(x) } }, adc: { type: sampler, period: 0.5 } }
wires: [p -> adc]
run: { until: 10, every: 1 }`,
    );
    const { status, stdout, stderr } = cli("run", file);
    expect(status).toBe(0);
    expect(stdout).toMatch(/can miss what happens between samples/);
    expect(stderr).toMatch(/^warning: block "p": .*maxStep/);
  });

  it("keeps control characters in a title from the terminal", () => {
    const file = saved("title.yaml", 'title: "a\\e[2Jb"\nblocks: { r: { type: step } }\nrun: { until: 1 }');
    expect(cli("run", file).stdout).toMatch(/^a \[2Jb\n/);
  });

  it.each([
    [
      ["run", saved("typo.yaml", "blocks:\n  r: { type: stp }\nrun: { until: 1 }")],
      /^error: typo\.yaml:2: block "r": .*Did you mean "step"/,
    ],
    [["run", "absent.yaml"], /absent\.yaml: cannot read it/],
    [["run", "."], /it is a folder/],
    [["run", EXAMPLE, "--set", "T"], /Write it as --set T=0\.2/],
    [["run", EXAMPLE, "--set", "Ts=1"], /no parameter "Ts". Did you mean "T"/],
    [["run", EXAMPLE, "--csv", "no/such/out.csv"], /cannot write it/],
    [["run", saved("own.yaml", readFileSync(EXAMPLE)), "--csv", "./own.yaml"], /the scenario itself/],
    [["run", EXAMPLE, "--jsn"], /unknown option/],
    [["run"], /missing required argument/],
    [["blocks", "zho"], /Did you mean "zoh"/],
    [[], /Usage/],
  ])("exits with 2 on bad input %#", (args, message) => {
    const { status, stdout, stderr } = cli(...args);
    expect([status, stdout]).toEqual([2, ""]);
    expect(stderr).toMatch(message);
  });

  it("exits with 3 on overflow, and keeps what it had recorded", () => {
    const file = saved(
      "unstable.yaml",
      `blocks: { r: { type: step }, dac: { type: zoh, period: 0.5 }, plant: { type: tf, expression: 1/(s-1) } }
wires: [r -> dac -> plant]
run: { until: 1000, every: 1, record: [plant], probes: [1, 900] }`,
    );
    const { status, stdout, stderr } = cli("run", file, "--json", "--csv", "partial.csv");
    expect(status).toBe(3);
    expect(stderr).toMatch(/^error: stopped at t = 709\.78\d*: block "plant": /);
    const result = JSON.parse(stdout);
    expect(result).toMatchObject({ ok: false, error: { block: "plant" } });
    expectClose(result.probes.plant, Math.E - 1);
    expect(read("partial.csv").trimEnd().split("\n").at(-1)).toMatch(/^709,8\.2184\d*e\+307$/);
    const plain = cli("run", file);
    expect(plain.status).toBe(3);
    expect(plain.stdout).toMatch(/0 to 709\.78/);
    expect(plain.stdout).not.toMatch(/NaN|Infinity|undefined/);
  });
});

describe("blocks and init", () => {
  it("lists each type with its parameters", () => {
    const types = JSON.parse(cli("blocks", "--json").stdout);
    expect(types.find(({ name }) => name === "pam").parameters).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ name: "width", required: true }),
        expect.objectContaining({ name: "normalize", required: false, default: true }),
      ]),
    );
    for (const { parameters } of types)
      expect(parameters.filter(({ kind, description }) => !kind || !description)).toEqual([]);
    expect(cli("blocks", "froh").stdout).toMatch(/^froh: .*\n( {2}.*\n)* {2}beta +required/);
  });

  it.each(["start.yaml", "start.json"])("writes %s, which runs, and never overwrites it", (name) => {
    expect(cli("init", name).status).toBe(0);
    expect(read(name)).toBe((name.endsWith("json") ? cli("init", "--json") : cli("init")).stdout);
    expect(JSON.parse(cli("run", name, "--json").stdout).ok).toBe(true);
    saved(name, "mine");
    expect([cli("init", name).status, read(name)]).toEqual([2, "mine"]);
  });
});

describe("the progress bar", () => {
  function drawn(isTTY, updates) {
    let [text, clock] = ["", 0];
    const write = (piece) => {
      text += piece;
    };
    const bar = new ProgressBar({ isTTY, write }, () => clock);
    for (const [time, fraction] of updates) {
      clock = time;
      bar.update(fraction);
    }
    bar.clear();
    return text;
  }

  it("shows only on long runs, redrawn on a terminal and as lines in a log", () => {
    const half = `simulating [${"#".repeat(15)}${"-".repeat(15)}] 50%`;
    expect(drawn(true, [[100, 1]])).toBe("");
    expect(
      drawn(true, [
        [400, 0.5],
        [410, 0.6],
      ]),
    ).toBe(`\r${half}\r\x1b[K`);
    expect(
      drawn(false, [
        [400, 0.1],
        [1500, 0.5],
      ]),
    ).toBe(`${half}\n`);
  });
});
