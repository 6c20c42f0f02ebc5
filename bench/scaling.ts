import { execFileSync, spawnSync } from "node:child_process";
import { parseScenario, runScenario } from "intersample";
import { stringify } from "yaml";
import { short, table } from "../src/report/text.js";
import { numpyDense } from "./baselines.js";
import { bestTime, milliseconds } from "./timing.js";

type Row = readonly [work: string, measured: string, reference: string, ratio: string];

const row = (work: string, measured: number, reference: number | undefined): Row => [
  work,
  milliseconds(measured),
  reference === undefined ? "missing" : milliseconds(reference),
  reference === undefined ? "-" : short(measured / reference, 3),
];

function timeOf(scenario: object): number {
  const text = stringify(scenario, { aliasDuplicateObjects: false, collectionStyle: "flow" });
  return bestTime(() => runScenario(parseScenario(text)));
}

/** PI loops around second-order plants. Coupled ones each follow the sampled output of the one before. */
function loops(count: number, isCoupled: boolean, until = 10): object {
  const blocks: Record<string, object> = { r: { type: "step" } };
  const wires: string[] = [];
  for (let i = 0; i < count; i++) {
    blocks[`e${i}`] = { type: "sum", signs: "+-" };
    blocks[`adc${i}`] = { type: "sampler", period: 0.01 };
    blocks[`pi${i}`] = { type: "tf", num: [1.005, -1], den: [1, -1], period: 0.01 };
    blocks[`dac${i}`] = { type: "zoh", period: 0.01 };
    blocks[`plant${i}`] = { type: "tf", num: [2], den: [1, 3 + i / count, 2] };
    wires.push(
      `${isCoupled && i % 10 > 0 ? `plant${i - 1}` : "r"} -> e${i}.in1`,
      `e${i} -> adc${i} -> pi${i} -> dac${i} -> plant${i} -> e${i}.in2`,
    );
  }
  return { blocks, wires, run: { until, every: 0.01, record: [`plant${count - 1}`] } };
}

const DENSE = { states: 200, periods: 10_000, period: 0.01 };

/** The entries that bench/numpy_dense.py uses too. */
function dense(): object {
  const { states, periods, period } = DENSE;
  const indices = Array.from({ length: states }, (_, i) => i);
  const A = indices.map((i) => indices.map((j) => Math.sin((i + 1) * (j + 2)) / 10 - (i === j ? 3 : 0)));
  const [B, C] = [indices.map((i) => [Math.cos(i)]), [indices.map((i) => Math.sin(i + 1) / states)]];
  return {
    blocks: {
      r: { type: "step" },
      e: { type: "sum", signs: "+-" },
      adc: { type: "sampler", period },
      dac: { type: "zoh", period },
      plant: { type: "ss", A, B, C },
    },
    wires: ["r -> e.in1", "e -> adc -> dac -> plant -> e.in2"],
    run: { until: periods * period, every: period, record: ["plant"] },
  };
}

/** Sampled lags, one for each period. */
function clocks(periods: readonly number[], until: number): object {
  const blocks: Record<string, object> = { r: { type: "sine" } };
  const wires = periods.map((period, i) => {
    blocks[`adc${i}`] = { type: "sampler", period };
    blocks[`dac${i}`] = { type: "zoh", period };
    blocks[`lag${i}`] = { type: "tf", num: [1], den: [1, 1 + i] };
    return `r -> adc${i} -> dac${i} -> lag${i}`;
  });
  return { blocks, wires, run: { until, record: ["lag0"] } };
}

function jittered(until: number): object {
  return {
    blocks: {
      r: { type: "sine" },
      adc: { type: "jittered-sampler", period: 0.01, jitter: 0.002 },
      lag: { type: "tf", num: [1], den: [1, 2, 1] },
    },
    wires: ["r -> adc -> lag"],
    run: { until, record: ["lag"] },
  };
}

function timePerInstant(scenario: object): number {
  return timeOf(scenario) / runScenario(parseScenario(stringify(scenario))).run.work.instants;
}

const PRIMES = [101, 103, 107, 109, 113, 127, 131, 137, 139, 149];
/** Ten clocks that seldom tick together, with a common frame of 1e4 s and of 6e16 s. */
const SHORTER_FRAME = [99, 104, 105, 110, 117, 126, 130, 136, 143, 152].map((ticks) => ticks / 10_000);
const LONGER_FRAME = PRIMES.map((prime) => prime / 10_000);

function processTime(...args: string[]): number {
  return bestTime(() => {
    if (spawnSync(process.execPath, args).status !== 0) throw new Error(`node ${args.join(" ")} failed.`);
  });
}

/** A process of its own, since a peak of memory never falls. */
const STREAMING = `
Promise.all([import("intersample"), import("intersample/blocks")]).then(([{ Diagram, stream, tf }, { sine, system, zoh }]) => {
  const loop = new Diagram();
  loop.connect(loop.add("r", sine()), loop.add("dac", zoh({ period: 0.001 })), loop.add("y", system(tf("1/(s+1)^2"))));
  const complete = () => console.log(process.resourceUsage().maxRSS / 1024);
  stream(loop, { until: process.argv[1] / 1000, every: 0.01, record: ["y"] }).subscribe({ complete });
});`;

function streamingRow(): Row {
  const [long, brief] = ["1e8", "1e7"].map((ticks) =>
    Number(execFileSync(process.execPath, ["-e", STREAMING, ticks], { encoding: "utf8" })),
  );
  const megabytes = (size: number): string => `${Math.round(size)} MB`;
  return [
    "peak memory streaming 1e8 ticks, against 1e7",
    megabytes(long),
    megabytes(brief),
    short(long / brief, 3),
  ];
}

export function benchmarkScaling(): void {
  // Starting a process takes longer once this one has grown.
  const command = row(
    "the command, against an empty process",
    processTime("dist/cli.js", "run", "scenarios/hidden-overshoot.yaml"),
    processTime("-e", ""),
  );
  const plant = dense() as Parameters<typeof runScenario>[0];
  const final = runScenario(plant).run.signal("plant").channel(0).at(-1) ?? Number.NaN;
  const numpy = numpyDense(DENSE);
  if (numpy && !(Math.abs(final - numpy.final) < 1e-8)) throw new Error("The dense plant's runs disagree.");
  const million = 1e6;
  const rows = [
    command,
    row("10,000 s, against 1,000 s", timeOf(loops(1, false, 10_000)), timeOf(loops(1, false, 1000))),
    streamingRow(),
    row("1,000 separate loops, against 100", timeOf(loops(1000, false)), timeOf(loops(100, false))),
    row("1,000 coupled loops, against 100", timeOf(loops(1000, true)), timeOf(loops(100, true))),
    row(
      "200 dense states, against NumPy",
      bestTime(() => runScenario(plant)),
      numpy?.seconds,
    ),
    row(
      "1e6 instants of ten clocks: frame 6e16 s, against 1e4 s",
      million * timePerInstant(clocks(LONGER_FRAME, 200)),
      million * timePerInstant(clocks(SHORTER_FRAME, 200)),
    ),
    row("a jittered clock: 1,000 s, against 100 s", timeOf(jittered(1000)), timeOf(jittered(100))),
  ];
  console.log(table([["work", "measured", "reference", "ratio"], ...rows]).join("\n"));
}
