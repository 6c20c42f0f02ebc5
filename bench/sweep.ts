import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse, stringify } from "yaml";
import { short, table } from "../src/report/text.js";

const RUNS = 10_000;
const MANY_RUNS = 100_000;

/** Each sweep has a process of its own, since a peak of memory never falls and warm code would flatter it. */
const PROGRAM = `
const [file, csv, workers] = process.argv.slice(1);
import("intersample/node").then(async ({ sweepFile }) => {
  const { runs, errors } = await sweepFile(file, { csv, workers: Number(workers) });
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const cpu = (userCPUTime + systemCPUTime) / 1e6;
  console.log(JSON.stringify({ completed: runs - errors, cpu, megabytes: maxRSS / 1024 }));
});`;

interface Cost {
  readonly runs: number;
  readonly workers: number;
  /** These two are in seconds, and include starting Node.js. */
  readonly wall: number;
  readonly cpu: number;
  readonly megabytes: number;
}

/** The README's loop with two checks, and up to 20 percent error in the plant's gain. */
function scenarioText(runs: number): string {
  const loop = parse(readFileSync("scenarios/hidden-overshoot.yaml", "utf8"));
  return stringify({
    ...loop,
    parameters: { ...loop.parameters, gain: 1 },
    blocks: { ...loop.blocks, plant: { type: "tf", expression: "gain/(s+1)^3" } },
    checks: [
      { signal: "y", measure: "maximum", max: 0.45 },
      { signal: "y", measure: "ise", max: 0.06 },
    ],
    sweep: { random: { gain: { uniform: [0.8, 1.2] } }, runs, seed: 1 },
  });
}

function measure(folder: string, runs: number, workers: number): Cost {
  const [file, csv] = ["sweep.yaml", "sweep.csv"].map((name) => join(folder, name));
  writeFileSync(file, scenarioText(runs));
  const start = performance.now();
  const printed = execFileSync(process.execPath, ["-e", PROGRAM, file, csv, `${workers}`], {
    encoding: "utf8",
  });
  const wall = (performance.now() - start) / 1000;
  const { completed, cpu, megabytes } = JSON.parse(printed);
  if (completed !== runs) throw new Error(`only ${completed} of ${runs} runs were completed.`);
  return { runs, workers, wall, cpu, megabytes };
}

/** Prints the time and memory of sweeps of the README's loop. Run it from the project's folder. */
export async function benchmarkSweep(runs = RUNS, manyRuns = MANY_RUNS): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "intersample-"));
  try {
    const [one, two, many] = [
      measure(folder, runs, 1),
      measure(folder, runs, 2),
      measure(folder, manyRuns, 2),
    ];
    const rows = [one, two, many].map((cost) => [
      `${cost.runs}`,
      `${cost.workers}`,
      `${short(cost.wall, 3)} s`,
      `${short((1000 * cost.cpu) / cost.runs, 3)} ms`,
      `${Math.round(cost.megabytes)} MB`,
    ]);
    console.log(
      table([["sweep runs", "workers", "wall time", "CPU per run", "peak memory"], ...rows]).join("\n"),
    );
    console.log(`\nTwo workers are ${short(one.wall / two.wall, 3)} times as fast as one.`);
    console.log(
      `${manyRuns} runs take ${short(many.megabytes / two.megabytes, 3)} times the memory of ${runs}.`,
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
