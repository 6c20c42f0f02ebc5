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
  /** What the samples hide of a channel that has no check to say so. */
  readonly hidden: readonly string[];
  /** Values that the axis takes in besides the curve's. */
  readonly levels: readonly number[];
}

export const MOST_PLOTS = 12;

/** What all the plots of a page may hold together, which keeps it near 1.5 MB at most. */
const MOST_BUCKETS = 12_000;
const MOST_SAMPLES = 12_000;

/** An extreme is pointed out when the samples miss it by this share of the curve's range. */
const HIDDEN_SHARE = 0.05;

/** A channel this small, both outright and beside the largest one, is rounding error. */
const NOISE = 1e-13;

/** An unstable run outgrows what an axis can label, so beyond this it is drawn in larger units. */
const HUGE = 1e15;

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
  const plots = channels.map(({ signal, index }): Omit<PlotData, "hidden" | "levels"> => {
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
  const sizes = plots.map(({ values }) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0));
  const scale = Math.min(Math.max(...sizes), 1);
  const annotated = plots.map((plot, k): PlotData => {
    const levels = plot.limits.map(({ level }) => level);
    // Stretched to fill its plot, rounding error would look like an oscillation.
    if (sizes[k] < NOISE * scale && levels.length === 0)
      return { ...plot, hidden: [], levels: [-scale, scale] };
    const missed = plot.marks.length === 0 ? missedExtremes(plot) : [];
    return {
      ...plot,
      levels,
      marks: [
        ...plot.marks,
        ...missed.map(({ measure, time, value, seen }) => ({
          time,
          value,
          pass: true,
          text: `${measure} ${short(value)} (samples: ${short(seen)})`,
        })),
      ],
      hidden: missed.map(
        ({ measure, time, value, seen }) =>
          `The ${measure} of ${plot.label} is ${short(value)}, at ${short(time)} s, but its samples show only ${short(seen)}.`,
      ),
    };
  });
  return annotated.map((plot, k) =>
    sizes[k] > HUGE ? inUnitsOf(10 ** Math.floor(Math.log10(sizes[k])), plot) : plot,
  );
}

function inUnitsOf(unit: number, plot: PlotData): PlotData {
  const scaled = (value: number): number => rounded(value / unit, 7);
  return {
    ...plot,
    label: `${plot.label} / ${short(unit)}`,
    values: plot.values.map(scaled),
    levels: plot.levels.map(scaled),
    samples: plot.samples.map(([time, value]) => [time, scaled(value)]),
    limits: plot.limits.map((limit) => ({ ...limit, level: scaled(limit.level) })),
    marks: plot.marks.map((mark) => ({ ...mark, value: scaled(mark.value) })),
  };
}

/** The greatest and least value from the first sample to the last, where the samples fall well short of them. */
function missedExtremes({ time, values, samples }: Pick<PlotData, "time" | "values" | "samples">): {
  measure: string;
  time: number;
  value: number;
  seen: number;
}[] {
  if (samples.length < 2) return [];
  const [from, to] = [samples[0][0], samples[samples.length - 1][0]];
  const within = range(time.length).filter((k) => time[k] >= from && time[k] <= to);
  if (within.length === 0) return [];
  const extremes = [1, -1].map((sign) => {
    const at = within.reduce((best, k) => (sign * values[k] > sign * values[best] ? k : best));
    const seen = sign * samples.reduce((most, [, value]) => Math.max(most, sign * value), -Infinity);
    return { measure: sign > 0 ? "maximum" : "minimum", time: time[at], value: values[at], seen, sign };
  });
  const least = HIDDEN_SHARE * (extremes[0].value - extremes[1].value);
  return extremes.filter(({ value, seen, sign }) => sign * (value - seen) > least);
}

/** What the marks on some plots mean, as "dots: samples". */
export function keyOf(plots: readonly Pick<PlotData, "samples" | "limits">[]): string[] {
  return [
    "line: continuous",
    ...(plots.some(({ samples }) => samples.length > 0) ? ["dots: samples"] : []),
    ...(plots.some(({ limits }) => limits.length > 0) ? ["dashes: limits"] : []),
  ];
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
