import { cpus } from "node:os";
import { parseScenario, runScenario } from "intersample";
import { short, table } from "../src/report/text.js";
import { type Baseline, cFloor, type Measurement, scipy } from "./baselines.js";
import { errorOf, scenarioText, TARGET_ERROR, WORKLOADS, type Workload } from "./workloads.js";

/** The best of this many runs counts, as for the C floor, unless they take longer than the budget. */
const RUNS = 30;
const BUDGET_SECONDS = 5;

interface Timing extends Measurement {
  readonly first: number;
  readonly median: number;
}

/** Wall time from scenario text to filled arrays: parsing, compiling and recording are all included. */
function measure(workload: Workload): Timing {
  const text = scenarioText(workload);
  const times: number[] = [];
  let error = 0;
  while (times.length < RUNS && times.reduce((a, b) => a + b, 0) < BUDGET_SECONDS) {
    const start = performance.now();
    const { run } = runScenario(parseScenario(text));
    run.signal("plant").channel(0);
    times.push((performance.now() - start) / 1000);
    error = Math.max(error, errorOf(workload, run));
  }
  const sorted = times.toSorted((a, b) => a - b);
  return { first: times[0], seconds: sorted[0], median: sorted[sorted.length >> 1], error };
}

const milliseconds = (seconds: number): string => `${short(1000 * seconds, 3)} ms`;

function cell<T>(
  baseline: Baseline<T>,
  id: string,
  own: Timing,
  pick: (result: T) => Measurement | undefined,
): string {
  if ("missing" in baseline) return "missing";
  const result = baseline.results[id];
  const other = result && pick(result);
  if (!other) return "-";
  const ratio = own.seconds / other.seconds;
  return `${milliseconds(other.seconds)} (${ratio > 1 ? `${short(ratio, 2)}x slower` : `${short(1 / ratio, 2)}x faster`})`;
}

const named = process.argv.slice(2);
const chosen = WORKLOADS.filter(({ id }) => named.length === 0 || named.includes(id));
if (chosen.length < Math.max(named.length, 1)) {
  console.error(`Choose from: ${WORKLOADS.map(({ id }) => id).join(", ")}.`);
  process.exit(2);
}

console.error("Timing the C floor and Intersample, then SciPy, which takes about a minute.");
const floor = cFloor();
const timings = chosen.map(measure);
const python = scipy(chosen.map(({ id }) => id));

const rows = chosen.map(({ id, name }, index) => {
  const own = timings[index];
  return [
    `${id} ${name}`,
    short(own.error, 2),
    ...[own.first, own.median, own.seconds].map(milliseconds),
    cell(floor, id, own, (result) => result),
    cell(python, id, own, (result) => result.expm),
    cell(python, id, own, (result) => result.solve_ivp),
  ];
});
console.log(`${cpus()[0]?.model.trim()}, ${cpus().length} cores, Node.js ${process.versions.node}`);
console.log("In brackets: Intersample's best time against that baseline's best.\n");
console.log(
  table([
    ["workload", "error", "first", "median", "best", "C floor", "SciPy expm", "SciPy solve_ivp"],
    ...rows,
  ]).join("\n"),
);
if ("missing" in floor) console.log(`\nThe C floor is missing: ${floor.missing}.`);
if ("missing" in python) console.log(`\nThe SciPy baselines are missing: ${python.missing}.`);
if (!timings.every(({ error }) => error <= TARGET_ERROR)) {
  console.error(`\nA workload misses its answer by more than ${TARGET_ERROR}.`);
  process.exitCode = 1;
}
