import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse, stringify } from "yaml";
import { short, table } from "../src/report/text.js";

const RUNS = 10_000;
const MANY_RUNS = 100_000;
/** One worker and two take turns, and the medians count, since a machine's speed drifts. */
const ROUNDS = 3;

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
  /** These two are in seconds, and include starting Node.js. */
  readonly wall: number;
  readonly cpu: number;
  readonly megabytes: number;
}

/** What varies: up to 20 percent error in the plant's gain, or a period that changes every clocked block. */
const DRAWS = { gain: { uniform: [0.8, 1.2] }, T: { uniform: [0.09, 0.11] } };

type Varied = keyof typeof DRAWS;

/** The README's loop with two checks. */
function scenarioText(varied: Varied, runs: number): string {
  const loop = parse(readFileSync("scenarios/hidden-overshoot.yaml", "utf8"));
  return stringify({
    ...loop,
    parameters: { ...loop.parameters, gain: 1 },
    blocks: { ...loop.blocks, plant: { type: "tf", expression: "gain/(s+1)^3" } },
    checks: [
      { signal: "y", measure: "maximum", max: 0.45 },
      { signal: "y", measure: "ise", max: 0.06 },
    ],
    sweep: { random: { [varied]: DRAWS[varied] }, runs, seed: 1 },
  });
}

function measure(folder: string, varied: Varied, runs: number, workers: number): Cost {
  const [file, csv] = ["sweep.yaml", "sweep.csv"].map((name) => join(folder, name));
  writeFileSync(file, scenarioText(varied, runs));
  const start = performance.now();
  const printed = execFileSync(process.execPath, ["-e", PROGRAM, file, csv, `${workers}`], {
    encoding: "utf8",
  });
  const wall = (performance.now() - start) / 1000;
  const { completed, cpu, megabytes } = JSON.parse(printed);
  if (completed !== runs) throw new Error(`only ${completed} of ${runs} runs were completed.`);
  return { wall, cpu, megabytes };
}

/** Prints the time and memory of sweeps of the README's loop. Run it from the project's folder. */
export async function benchmarkSweep(runs = RUNS, manyRuns = MANY_RUNS): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "intersample-"));
  try {
    const sweeps = [
      ["gain", runs],
      ["T", runs],
      ["gain", manyRuns],
    ] as const;
    const rows = sweeps.map(([varied, count]) => {
      const rounds = Array.from({ length: ROUNDS }, () =>
        [1, 2].map((workers) => measure(folder, varied, count, workers)),
      );
      const [one, two] = [0, 1].map(
        (k) => rounds.map((round) => round[k]).sort((a, b) => a.wall - b.wall)[ROUNDS >> 1],
      );
      return [
        `${count} runs of ${varied}`,
        ...[one, two].map(({ wall }) => `${short(wall, 3)} s`),
        short(one.wall / two.wall, 3),
        rounds.map(([a, b]) => short(a.wall / b.wall, 3)).join(", "),
        ...[one, two].map(({ cpu }) => `${short(cpu, 3)} s`),
        `${Math.round(two.megabytes)} MB`,
      ];
    });
    const header = [
      "sweep",
      "one worker",
      "two workers",
      "ratio",
      "in each round",
      "CPU of one",
      "CPU of two",
      "peak memory of two",
    ];
    console.log(table([header, ...rows]).join("\n"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
