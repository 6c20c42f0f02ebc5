import { parseScenario, runScenario } from "intersample";
import { short, table } from "../src/report/text.js";
import { type Baseline, cFloor, type Measurement, scipy } from "./baselines.js";
import { milliseconds, timesOf } from "./timing.js";
import { errorOf, scenarioText, TARGET_ERROR, type Workload } from "./workloads.js";

interface Timing extends Measurement {
  readonly first: number;
  readonly median: number;
}

/** Wall time from scenario text to filled arrays: parsing, compiling and recording are all included. */
function measure(workload: Workload): Timing {
  const text = scenarioText(workload);
  let error = 0;
  const times = timesOf(
    () => {
      const { run } = runScenario(parseScenario(text));
      run.signal("plant").channel(0);
      return run;
    },
    (run) => {
      error = Math.max(error, errorOf(workload, run));
    },
  );
  const sorted = times.toSorted((a, b) => a - b);
  return { first: times[0], seconds: sorted[0], median: sorted[sorted.length >> 1], error };
}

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

export function benchmarkWorkloads(chosen: readonly Workload[]): void {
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
}
