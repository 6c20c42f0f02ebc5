import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, onTestFinished, vi } from "vitest";
import { parseScenario, sweepScenario } from "../../src/index.js";

/** A sweep in this thread. */
export function swept(scenario, options = {}) {
  const rows = [];
  const summary = sweepScenario(parseScenario(JSON.stringify(scenario), options), {
    ...options,
    onRow: (row) => rows.push(row),
  });
  return { rows, summary };
}

/** A scenario whose one check has the value of `expression`. */
export function valued(expression, limits, rest) {
  return {
    parameters: { a: 1, b: 1 },
    blocks: { y: { type: "constant", value: expression } },
    run: { until: 1 },
    checks: [{ signal: "y", measure: "final", ...limits }],
    ...rest,
  };
}

/** Where HOLD names a file, this method creates it on reaching k = 30 and never returns: a sure place to interrupt. */
const GATE = `
import { writeFileSync } from "node:fs";
import { defineMethod } from "${pathToFileURL(resolve("dist/design.js"))}";
import { param } from "${pathToFileURL(resolve("dist/index.js"))}";
export const gate = defineMethod({
  method: "gate",
  summary: "Gives k.",
  parameters: { k: param.number("Any number.") },
  design({ k }) {
    if (process.env.HOLD && k === 30) {
      writeFileSync(process.env.HOLD, "");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    }
    return { k };
  },
});`;

/** Forty noisy runs, of which some pass and some fail. */
export const GATED = {
  parameters: { k: 0, std: 1 },
  designs: { gate: { method: "gate", k: "k" } },
  blocks: { y: { type: "noise", period: 0.25, mean: "gate.k", std: "std" } },
  run: { until: 1 },
  checks: [{ signal: "y", measure: "maximum", max: 20 }],
  sweep: { grid: { k: { linear: [1, 40, 40] } }, random: { std: { uniform: [1, 2] } } },
};

export const until = (holds) => vi.waitUntil(holds, { timeout: 100_000, interval: 20 });

/** Starts a program, which ends with the test at the latest. */
export function launch(program, args, options = {}) {
  const child = spawn(program, args, options);
  onTestFinished(() => void child.kill("SIGKILL"));
  const printed = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) child[stream].on("data", (text) => (printed[stream] += text));
  const ended = new Promise((done) => child.on("close", (status) => done({ status, ...printed })));
  return { child, printed, ended };
}

/** A folder for one test file, which holds `gate.mjs`, and the command run in it. */
export function workspace() {
  const folder = mkdtempSync(join(tmpdir(), "intersample-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const path = (name) => join(folder, name);
  const save = (name, contents) => {
    writeFileSync(path(name), typeof contents === "string" ? contents : JSON.stringify(contents));
    return name;
  };
  save("gate.mjs", GATE);
  const start = (args, env = {}) =>
    launch(process.execPath, [resolve("dist/cli.js"), ...args], {
      cwd: folder,
      env: { ...process.env, ...env },
    });
  return {
    path,
    save,
    start,
    has: (name) => existsSync(path(name)),
    read: (name) => readFileSync(path(name), "utf8"),
    cli: (...args) => start(args).ended,
  };
}
