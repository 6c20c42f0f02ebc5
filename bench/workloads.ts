import type { Run } from "intersample";
import { stringify } from "yaml";
import type { Rows } from "../src/numerics/matrix.js";
import data from "./workloads.json";

interface Loop {
  readonly controller: Readonly<Record<"A" | "B" | "C" | "D", Rows>>;
  readonly reference: { readonly amplitude: number; readonly omega: number };
}

interface Common {
  readonly id: string;
  readonly name: string;
  readonly duration: number;
  readonly record: { readonly step: number; readonly points: number };
  readonly answer: {
    readonly states: readonly { readonly t: number; readonly x: readonly number[] }[];
    readonly probes: readonly { readonly t: number; readonly y: readonly number[] }[];
    readonly outputRms: readonly number[];
  };
}

interface SingleLoop extends Common, Loop {
  readonly kind: "linear" | "pendulum";
  readonly period: number;
  readonly plant: { readonly x0: readonly number[]; readonly gravity?: number; readonly friction?: number };
}

interface Multirate extends Common {
  readonly kind: "multirate";
  readonly plant: object;
  readonly adc: object;
  readonly dac: object;
  readonly saturation: readonly number[];
  readonly loops: readonly (Loop & { readonly samplePeriod: number; readonly holdPeriod: number })[];
}

interface Bounce {
  readonly id: string;
  readonly name: string;
  readonly kind: "bounce";
  readonly plant: { readonly gravity: number; readonly restitution: number; readonly x0: readonly number[] };
  readonly answer: { readonly impactTimes: readonly number[] };
}

export type Workload = SingleLoop | Multirate | Bounce;

export const WORKLOADS = data.workloads as unknown as Workload[];

export const TARGET_ERROR: number = data.conventions.targetError;

function singleLoop({ kind, plant, period, controller, reference }: SingleLoop): object {
  const pendulum = {
    type: "ode",
    states: { angle: plant.x0[0], speed: plant.x0[1] },
    inputs: ["u"],
    derivatives: { angle: "speed", speed: `u - ${plant.gravity}*sin(angle) - ${plant.friction}*speed` },
    outputs: ["angle"],
  };
  return {
    blocks: {
      r: { type: "sine", ...reference },
      e: { type: "sum", signs: "+-" },
      adc: { type: "sampler", period },
      controller: { type: "ss", ...controller, period },
      dac: { type: "zoh", period },
      plant: kind === "pendulum" ? pendulum : { type: "ss", ...plant },
    },
    wires: ["r -> e.in1", "plant -> e.in2", "e -> adc -> controller -> dac -> plant"],
  };
}

function multirate({ plant, adc, dac, saturation: [min, max], loops }: Multirate): object {
  const blocks = {
    plant: { type: "ss", ...plant },
    y: { type: "demux", outputs: loops.length },
    u: { type: "mux", inputs: loops.length },
  };
  const wires = ["u -> plant -> y"];
  for (const [index, { samplePeriod, holdPeriod, controller, reference }] of loops.entries()) {
    const i = index + 1;
    Object.assign(blocks, {
      [`r${i}`]: { type: "sine", ...reference },
      [`sampler${i}`]: { type: "sampler", period: samplePeriod },
      [`adc${i}`]: { type: "quantizer", ...adc },
      [`e${i}`]: { type: "sum", signs: "+-" },
      [`controller${i}`]: { type: "ss", ...controller, period: holdPeriod },
      [`limit${i}`]: { type: "saturation", min, max },
      [`dac${i}`]: { type: "quantizer", ...dac },
      [`hold${i}`]: { type: "zoh", period: holdPeriod },
    });
    wires.push(
      `r${i} -> e${i}.in1`,
      `y.out${i} -> sampler${i} -> adc${i} -> e${i}.in2`,
      `e${i} -> controller${i} -> limit${i} -> dac${i} -> hold${i} -> u.in${i}`,
    );
  }
  return { blocks, wires };
}

/** The run ends a little after the last impact that counts, and before the next. */
function bounce({ name, plant, answer }: Bounce): object {
  const ball = {
    type: "ode",
    states: { h: plant.x0[0], v: plant.x0[1] },
    derivatives: { h: "v", v: -plant.gravity },
    events: [{ when: "h", direction: "falling", set: { h: 0, v: `-${plant.restitution}*v` } }],
  };
  const until = Math.ceil(100 * Math.max(...answer.impactTimes)) / 100;
  return { version: 1, title: name, blocks: { plant: ball }, run: { until } };
}

/** The workload as a user would write it, from ordinary blocks and with default settings. */
export function scenarioText(workload: Workload, record: readonly string[] = ["plant"]): string {
  if (workload.kind === "bounce") return stringify(bounce(workload));
  const diagram = workload.kind === "multirate" ? multirate(workload) : singleLoop(workload);
  const run = { until: workload.duration, every: workload.record.step, record };
  return stringify({ version: 1, title: workload.name, ...diagram, run }, { aliasDuplicateObjects: false });
}

/** The error of a full run, as `conventions.error` in workloads.json defines it. */
export function errorOf(workload: Workload, run: Run): number {
  if (workload.kind === "bounce") {
    const { impactTimes } = workload.answer;
    if (run.events.length !== impactTimes.length) return Number.POSITIVE_INFINITY;
    return Math.max(...impactTimes.map((time, k) => Math.abs(run.events[k].t - time)));
  }
  const { answer, duration, record } = workload;
  const channels = answer.outputRms.map((_, index) => run.signal("plant").channel(index));
  if (channels[0].length !== record.points) return Number.POSITIVE_INFINITY;
  const rms = (values: Float64Array): number =>
    Math.sqrt(values.reduce((sum, y) => sum + y * y, 0) / values.length);
  const pairs: [readonly number[], readonly number[]][] = [
    [run.finalState("plant"), answer.states.find(({ t }) => t === duration)?.x ?? [Number.NaN]],
    [channels.map(rms), answer.outputRms],
    ...answer.probes.map(({ t, y }): [number[], readonly number[]] => [
      channels.map((values) => values[Math.round(t / record.step)]),
      y,
    ]),
  ];
  return Math.max(
    ...pairs.flatMap(([got, wanted]) =>
      wanted.map((value, i) => Math.abs(got[i] - value) / Math.max(1, Math.abs(value))),
    ),
  );
}
