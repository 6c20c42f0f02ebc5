import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { BUILT_INS } from "../../src/built-ins.js";
import { defineBlock, InputError, parseScenario, runScenario } from "../../src/index.js";
import { SweepRunner } from "../../src/sweep/runner.js";
import { swept } from "./support.js";

/** Each parameter changes something that an earlier run could wrongly lend to a later one. */
const CHOICES = {
  T: [0.1, 0.25, 1 / 3, -1],
  order: [1, 2, 3],
  gain: [1, 0.5, 0],
  ki: [1, 0],
  width: [1, 2],
  ports: [1, 2],
  start: [0, 0.1, 0.33],
  lag: [0.05, 0.13],
  limit: [0.3, 10],
  weight: [1, 4],
  end: [1, 1.5],
  goal: [0, 1],
};

const SCENARIO = {
  parameters: Object.fromEntries(Object.entries(CHOICES).map(([name, [first]]) => [name, first])),
  designs: { lq: { method: "lqr", plant: "1/(s+1)", Q: "weight", R: 1 } },
  subsystems: {
    stage: {
      parameters: { k: 1 },
      blocks: { g: { type: "tf", expression: "k/(s+2)" } },
      wires: ["in -> g -> out"],
    },
  },
  blocks: {
    r: { type: "step", time: "start" },
    error: { type: "sum", signs: "+-" },
    control: { type: "pid", kp: 1, ki: "ki", period: "T" },
    designed: { type: "gain", k: "lq.gain" },
    clip: { type: "saturation", min: "-limit", max: "limit" },
    hold: { type: "ghf", period: "T", weights: [1, "gain"] },
    actuator: { type: "stage", k: "1 + gain" },
    late: { type: "delay", time: "lag" },
    plant: { type: "tf", expression: "gain/(s+1)^order" },
    hiss: { type: "noise", period: 0.2, std: 0.1 },
    y: { type: "sum", signs: "++" },
    pair: { type: "mux" },
    lone: { type: "demux", outputs: "ports" },
    spare: { type: "gain", k: 2 },
    parts: { type: "demux", outputs: "width" },
    filter: { type: "integrator" },
  },
  wires: [
    "r -> error.in1",
    "error -> control -> designed -> clip -> hold -> actuator -> late -> plant -> y.in1",
    "hiss -> y.in2",
    "y -> error.in2",
    "y -> pair.in1",
    "r -> pair.in2",
    "pair -> parts",
    "pair -> lone -> spare",
    "parts.out1 -> filter",
  ],
  run: { until: "end" },
  checks: [
    { signal: "plant", measure: "peak", target: "goal" },
    { signal: "plant", measure: "ise", target: "goal" },
    { signal: "plant", measure: "iae", from: "start" },
    { signal: "filter", measure: "maximum", max: "limit" },
  ],
  sweep: {},
};

/** The values of the checks in a plain run, or the message of its error. */
function afresh(text, set, seed) {
  try {
    return runScenario(parseScenario(text), { set, seed }).checks.map(({ value, pass }) => [value, pass]);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return error.message;
  }
}

function inTurn(runner, vary, seed) {
  const result = runner.attempt(vary, seed);
  return typeof result === "string" ? result : result.checks.map(({ value, pass }) => [value, pass]);
}

describe("a run of a sweep has the bits of a plain run, whatever came before it", () => {
  it("as orders, widths, ports, clocks, designs and checks change, one at a time", () => {
    const text = JSON.stringify(SCENARIO);
    const change = fc.oneof(
      ...Object.entries(CHOICES).map(([name, values]) =>
        fc.constantFrom(...values).map((value) => ({ [name]: value })),
      ),
    );
    const outcomes = new Set();
    fc.assert(
      fc.property(fc.array(change, { minLength: 8, maxLength: 8 }), (changes) => {
        const runner = new SweepRunner(parseScenario(text), BUILT_INS, {});
        const values = {};
        for (const [seed, each] of [{}, ...changes].entries()) {
          const wanted = afresh(text, Object.assign(values, each), seed);
          expect(inTurn(runner, values, seed)).toEqual(wanted);
          outcomes.add(typeof wanted);
        }
      }),
      { seed: 10, numRuns: 12 },
    );
    expect(outcomes).toEqual(new Set(["object", "string"]));
  });

  it.each(["hidden-overshoot", "thermostat", "pendulum"])(
    "in %s, with each parameter moved in turn",
    (name) => {
      const scenario = parseScenario(readFileSync(`scenarios/${name}.yaml`, "utf8"));
      const checks = ["maximum", "ise"].map((measure) => ({ signal: scenario.run.record[0], measure }));
      const text = JSON.stringify({ ...scenario, checks, sweep: {} });
      const runner = new SweepRunner(parseScenario(text), BUILT_INS, {});
      const moved = Object.entries(scenario.parameters).map(([key, value]) => ({
        [key]: `0.97 * (${value})`,
      }));
      for (const set of [{}, ...moved, {}]) expect(inTurn(runner, set, 1)).toEqual(afresh(text, set, 1));
    },
  );
});

it("a user's block is made anew for every run", () => {
  const tally = defineBlock({
    type: "tally",
    summary: "Counts its ticks outside its state.",
    parameters: {},
    build() {
      let count = 0;
      const output = (_t, _x, _u, y) => y.fill(++count);
      return {
        inputs: {},
        outputs: { out: 1 },
        behaviour: () => ({ kind: "discrete", clock: { period: 1 }, output }),
      };
    },
  });
  const scenario = {
    blocks: { y: { type: "tally" } },
    run: { until: 2 },
    checks: [{ signal: "y", measure: "final" }],
    sweep: { runs: 3 },
  };
  expect(swept(scenario, { blocks: [tally] }).rows.map(({ values }) => values)).toEqual([[3], [3], [3]]);
});
