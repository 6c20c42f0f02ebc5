import { IntersampleError } from "../../errors.js";
import { range } from "../../numerics/matrix.js";
import type { RecordedRun } from "../../simulate/run.js";
import type { RecordedSignal } from "../../simulate/signal.js";
import { type CheckResult, type CheckWindow, windowOf } from "../../validate/checks.js";
import { RecordedTrace } from "../../validate/recorded-trace.js";
import { short } from "../text.js";
import { type Curve, curveOf, Thinner } from "./thinning.js";

/** One channel against time, with what its checks add. */
export interface PlotData extends Curve {
  readonly label: string;
  readonly samples: readonly (readonly [number, number])[];
  readonly limits: readonly {
    readonly from: number;
    readonly to: number;
    readonly level: number;
    readonly pass: boolean;
  }[];
  readonly marks: readonly {
    readonly time: number;
    readonly value: number;
    readonly text: string;
    readonly pass: boolean;
  }[];
}

export const MOST_PLOTS = 12;

/** What all the plots of a page may hold together, which keeps it near 1.5 MB at most. */
const MOST_BUCKETS = 12_000;
const MOST_SAMPLES = 12_000;

interface Channel {
  readonly signal: RecordedSignal;
  readonly index: number;
}

/** The channels with a failing check come first, then the recorded ones, then any other that is checked. */
export function channelsToPlot(run: RecordedRun, checks: readonly CheckResult[]): Channel[] {
  const checked = (list: readonly CheckResult[]): Channel[] =>
    list.flatMap((check) => windowOf(check) ?? []).map(({ signal, channel }) => ({ signal, index: channel }));
  const recorded = run.signals.flatMap((name) => {
    const signal = run.signal(name);
    return range(signal.width).map((index) => ({ signal, index }));
  });
  const all = [...checked(checks.filter(({ pass }) => !pass)), ...recorded, ...checked(checks)];
  return [...new Map(all.map((channel) => [`${channel.index} ${channel.signal.name}`, channel])).values()];
}

export function plotsOf(run: RecordedRun, checks: readonly CheckResult[], buckets: number): PlotData[] {
  const channels = run.end > 0 ? channelsToPlot(run, checks).slice(0, MOST_PLOTS) : [];
  return channels.map(({ signal, index }) => {
    const trace = new RecordedTrace(signal.reader, index, run.end);
    const own = checks.flatMap((check) => {
      const window = windowOf(check);
      return window?.signal.name === signal.name && window.channel === index ? { check, window } : [];
    });
    const clock = own.at(0)?.window.clock ?? signal.slowestClock;
    const count = Math.min(buckets, MOST_BUCKETS / channels.length);
    const ticks = clock === undefined ? [] : signal.ticksOf(own.at(0)?.window.clock);
    return {
      label: signal.width > 1 ? `${signal.name}[${index}]` : signal.name,
      ...compact(followed(() => curveOf(trace, run.end, count), run, signal, index, count)),
      samples:
        ticks.length * channels.length > MOST_SAMPLES
          ? []
          : Array.from(ticks, (time) => [rounded(time, 10), rounded(trace.at(time), 7)]),
      limits: own.flatMap(({ check, window }) =>
        levelsOf(check, window, window.target - trace.at(window.from)).map((level) => ({
          from: window.from,
          to: window.to,
          level,
          pass: check.pass,
        })),
      ),
      marks: own.flatMap(({ check: { time, measure, value, pass } }) =>
        time === undefined
          ? []
          : {
              time,
              value: markedValue(signal, index, time, own),
              pass,
              text: `${pass ? "" : "FAIL: "}${measure} ${short(value, 4)}`,
            },
      ),
    };
  });
}

/** A worst point at a jump may lie on its left side, which is then the one further from the middle of the two targets. */
function markedValue(
  signal: RecordedSignal,
  index: number,
  time: number,
  own: readonly { check: CheckResult; window: CheckWindow }[],
): number {
  const after = signal.at(time)[index];
  const { check, window } = own.find((each) => each.check.time === time) ?? own[0];
  if (time <= window.from || !["peak", "maximum", "minimum"].includes(check.measure)) return after;
  const before = signal.before(time)[index];
  const miss = (value: number): number =>
    Math.abs((check.measure === "peak" ? Math.abs(value - window.target) : value) - check.value);
  return miss(before) < miss(after) ? before : after;
}

/** A signal too restless to follow, or one that broke off, is drawn from its grid. */
function followed(
  exact: () => Curve,
  run: RecordedRun,
  signal: RecordedSignal,
  index: number,
  buckets: number,
): Curve {
  try {
    return exact();
  } catch (error) {
    if (!(error instanceof IntersampleError)) throw error;
    const thinner = new Thinner(run.end / buckets);
    const values = run.signals.includes(signal.name)
      ? run.signal(signal.name).channel(index)
      : run.time.map((time) => signal.at(time)[index]);
    for (const [k, time] of run.time.entries()) thinner.add(time, values[k]);
    return thinner.finish();
  }
}

function rounded(value: number, digits: number): number {
  const near = Number(value.toPrecision(digits));
  return Number.isFinite(near) ? near : value;
}

function compact({ time, values }: Curve): Curve {
  return { time: time.map((each) => rounded(each, 10)), values: values.map((each) => rounded(each, 7)) };
}

/** The values of the signal that a check's limits stand for. */
function levelsOf(
  { measure, min, max }: CheckResult,
  { target, band, absoluteBand, isDifference }: CheckWindow,
  step: number,
): number[] {
  const limits = [min, max].filter((limit) => limit !== undefined);
  const around = (distance: number): number[] => [target - distance, target + distance];
  if (isDifference) return [];
  if (measure === "peak") return around(max ?? min ?? 0);
  if (measure === "overshoot") return limits.map((share) => target + share * step);
  if (measure === "settling-time") return around(absoluteBand ?? band * Math.abs(step));
  return ["maximum", "minimum", "final"].includes(measure) ? limits : [];
}
