import { appendFileSync, readFileSync, rmSync } from "node:fs";
import Papa from "papaparse";
import { describe, expect, it } from "vitest";
import { sweepFile } from "../../dist/node.js";
import { sweepHeader, sweepLine } from "../../src/report/sweep.js";
import { GATED, swept, until, valued, workspace } from "./support.js";

const { cli, start, save, read, has, path } = workspace();

describe("sweep", () => {
  const NOISY = {
    title: "<b>noise</b>",
    parameters: { T: 0.1, pole: 2 },
    designs: { lq: { method: "lqr", plant: "plant", Q: 1, R: 1 } },
    blocks: {
      w: { type: "noise", period: "T" },
      gain: { type: "gain", k: "lq.gain" },
      plant: { type: "ss", A: "-pole", B: 1, C: 1 },
    },
    wires: ["w -> gain -> plant"],
    run: { until: 1, record: ["plant"] },
    checks: [{ signal: "plant", measure: "rms", max: 0.02 }],
    sweep: { random: { T: { "log-uniform": [0.02, 0.2] }, pole: { normal: [2, 0.3] } }, runs: 30 },
  };

  it("gives the same rows on any number of workers, with a report or without", async () => {
    const file = save("noisy.json", NOISY);
    const { status } = await cli("sweep", file, "--workers", "3", "--csv", "3.csv", "--report", "r.html");
    const heard = [];
    await sweepFile(path(file), { workers: 1, csv: path("1.csv"), onRow: (row) => heard.push(row) });
    expect(status).toBe(1);
    expect(read("3.csv")).toBe(read("1.csv"));
    expect(heard).toEqual(swept(NOISY).rows);
    const { data } = Papa.parse(read("1.csv").trim(), { dynamicTyping: true });
    expect(data).toEqual([
      ["run", "T", "pole", "seed", "rms of plant", "pass", "error"],
      ...heard.map((row) => [row.run, ...row.parameters, row.seed, ...row.values, row.pass, null]),
    ]);
    const page = read("r.html");
    expect(page).toContain("Response envelopes");
    expect(page).not.toContain("<b>");
    expect(page.match(/<circle/g).length).toBe(heard.filter(({ pass }) => pass).length);
  });

  it.each([
    ["a plain sweep", NOISY.sweep],
    ["a pinned design", { ...NOISY.sweep, pin: true }],
    [
      "a range that its own values would upset",
      { random: { pole: { uniform: [1, "7 - 2*pole"] } }, runs: 9 },
    ],
  ])("prints a command that repeats the worst run of %s", async (_, sweep) => {
    const checks = [{ signal: "plant", measure: "rms", min: 0 }];
    const file = save("worst.json", { ...NOISY, checks, sweep });
    const { status, stdout } = await cli("sweep", file, "--json", "--workers", "1", "--set", "pole=1");
    const { command, value } = JSON.parse(stdout).checks[0].worst;
    const again = await cli(...command.split(" ").slice(1), "--json");
    expect([status, JSON.parse(again.stdout).checks[0].value]).toEqual([0, value]);
  });

  it("is not failed by a signal that is only drawn", async () => {
    const scenario = valued("a", {}, { sweep: { grid: { a: [1, -1] } } });
    scenario.blocks.z = { type: "ode", states: { x: 0 }, derivatives: { x: 1 }, outputs: ["sqrt(a)"] };
    const { status } = await cli(
      "sweep",
      save("drawn.json", scenario),
      "--workers",
      "1",
      "--report",
      "d.html",
    );
    expect([status, swept(scenario).summary.ok]).toEqual([0, true]);
  });

  it("sends the scenario's files to the workers, and will not resume once one has changed", async () => {
    const scenario = valued("a", {}, { sweep: { grid: { a: [1, 2] } }, wires: ["played -> y"] });
    scenario.blocks = { played: { type: "table", file: "table.csv" }, y: { type: "gain", k: "a" } };
    const [file, options] = [path(save("table.json", scenario)), { workers: 1, csv: path("table-runs.csv") }];
    save("table.csv", "t,v\n0,0\n2,6\n");
    expect((await sweepFile(file, options)).checks[0].quantiles).toMatchObject({ min: 3, max: 6 });
    save("table.csv", "t,v\n0,0\n2,7\n");
    await expect(sweepFile(file, { ...options, resume: true })).rejects.toThrow(/changed since/);
  });

  it("prints a boundary", async () => {
    const file = save("edge.json", valued("a", { max: 2 }));
    const { status, stdout } = await cli("sweep", file, "--largest", "a=0:4", "--points", "5");
    expect(status).toBe(0);
    expect(stdout).toContain("passes is 2.\nBeyond it, this fails: final of y");
  });

  it("refuses bad requests before any run", async () => {
    const file = path(save("small.json", valued("a", {}, { sweep: {} })));
    await expect(sweepFile(path(save("none.json", valued("a"))))).rejects.toThrow(/no "sweep" section/);
    await expect(sweepFile(file, { workers: 0 })).rejects.toThrow(/workers: must be a whole number/);
    await expect(sweepFile(file, { resume: true })).rejects.toThrow(/Name it with --csv/);
    await expect(sweepFile(file, { csv: file })).rejects.toThrow(/the scenario itself/);
    await expect(sweepFile(file, { queue: "6379" })).rejects.toThrow(/must look like redis:/);
  });

  it("keeps users' text as text in the CSV", () => {
    expect(sweepHeader(["seed"], ['=a,"b"'])).toBe(`run,seed,seed (sweep),"'=a,""b""",pass,error\n`);
    const row = { run: 0, parameters: [-1], seed: 5, values: [], pass: false, error: "@x, y" };
    expect(sweepLine(row, 1)).toBe(`0,-1,5,,false,"'@x, y"\n`);
  });
});

describe("--resume", () => {
  const file = save("gated.json", GATED);
  const args = (csv) => ["sweep", file, "--blocks", "gate.mjs", "--workers", "1", "--csv", csv];
  const resume = (csv, options) =>
    sweepFile(path(file), {
      modules: [path("gate.mjs")],
      workers: 1,
      csv: path(csv),
      resume: true,
      ...options,
    });
  let unbroken: { stdout: string; csv: string } | undefined;
  async function whole() {
    unbroken ??= { ...(await cli(...args("whole.csv"))), csv: read("whole.csv") };
    return unbroken;
  }

  it.each(["SIGINT", "SIGKILL"])(
    "after %s gives the CSV and summary of an unbroken sweep",
    async (signal) => {
      const [csv, hold] = [`${signal}.csv`, `${signal}.held`];
      const { child, ended } = start(args(csv), { HOLD: hold });
      await until(() => has(hold) && read(csv).split("\n").length > 3);
      child.kill(signal);
      const { status, stderr } = await ended;
      if (signal === "SIGINT") expect([status, stderr]).toEqual([130, expect.stringContaining("--resume")]);
      // A kill may cut either file in the middle of a line.
      else for (const name of [csv, `${csv}.resume`]) appendFileSync(path(name), '{"rows":[{"ru');
      expect(read(csv).split("\n").length).toBeLessThan(32);
      const resumed = await cli(...args(csv), "--resume");
      const wanted = await whole();
      expect([resumed.status, resumed.stdout, read(csv)]).toEqual([1, wanted.stdout, wanted.csv]);
    },
  );

  it("repeats no run of a finished sweep", async () => {
    const wanted = await whole();
    // Repeating the runs would never get past the gate.
    const { status, stdout } = await start([...args("whole.csv"), "--resume"], { HOLD: "again.held" }).ended;
    expect([status, stdout, read("whole.csv")]).toEqual([1, wanted.stdout, wanted.csv]);
  });

  it.each([3, undefined])("takes up a side file of the first release, cut after %s lines", async (lines) => {
    const stored = (name) => readFileSync(`test/fixtures/stored-sweep/${name}`, "utf8");
    save(
      "stored.csv.resume",
      stored("runs.csv.resume")
        .split(/(?<=\n)/)
        .slice(0, lines)
        .join(""),
    );
    const options = { csv: path("stored.csv"), resume: true, workers: 1 };
    const summary = await sweepFile(path(save("stored.yaml", stored("loop.yaml"))), options);
    expect(summary).toMatchObject({ runs: 6, passed: 2, errors: 3 });
    expect(read("stored.csv")).toBe(stored("runs.csv"));
  });

  it("refuses a changed scenario, or a missing side file, and leaves the CSV alone", async () => {
    const { csv } = await whole();
    const changed = /changed since this sweep began/;
    await expect(resume("whole.csv", { set: { std: 2 } })).rejects.toThrow(changed);
    const module = path(save("other.mjs", `${read("gate.mjs")} `));
    await expect(resume("whole.csv", { modules: [module] })).rejects.toThrow(changed);
    save(file, { ...GATED, run: { until: 2 } });
    await expect(resume("whole.csv")).rejects.toThrow(changed);
    rmSync(path("whole.csv.resume"));
    await expect(resume("whole.csv")).rejects.toThrow(/no side file/);
    expect(read("whole.csv")).toBe(csv);
  });
});
