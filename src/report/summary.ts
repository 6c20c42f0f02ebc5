import { counted } from "../errors.js";
import type { Run } from "../simulate/run.js";
import type { Samples, Signal } from "../simulate/signal.js";
import type { CheckResult } from "../validate/checks.js";
import { channelsOf, type LabelledChannel } from "./channels.js";
import { designLines, figureText } from "./figures.js";
import { MOST_MARKS, plot, type Series } from "./plot.js";
import { paragraphs, short, shortTime, table } from "./text.js";
import { verdictLines } from "./verdict.js";

const MOST_PLOTS = 2;
const MOST_CLOCKS_NAMED = 6;
const POINTS_TO_SEE_RIPPLE = 4;

/** Listing the jumps of a longer run would take more time and memory than simulating it. */
const MOST_INSTANTS_SCANNED = 100_000;

export interface SummaryInput {
  readonly title: string | undefined;
  readonly run: Run;
  readonly probeTimes: readonly number[];
  readonly probes: Readonly<Record<string, readonly (readonly number[])[]>>;
  readonly designs: Readonly<Record<string, object>>;
  readonly checks: readonly CheckResult[];
}

interface Traced extends LabelledChannel {
  readonly grid: Series;
  /** At the ticks of the slowest clock; empty if there is none. */
  readonly samples: Series;
  /** Both sides of each jump. */
  readonly edges: Series;
}

/** The text that `run` prints: plots, each signal's range beside that of its samples, the probes, the designs and the checks. */
export function summary({ title, run, probeTimes, probes, designs, checks }: SummaryInput): string {
  const channels = run.time.length > 1 ? trace(run) : [];
  const probeRows = probeTimes.map((time, k) => [
    shortTime(time),
    ...channels.map(({ signal, index }) => short(probes[signal.name][k][index], 6)),
  ]);
  const parts = [
    [...(title ? [title] : []), ...overview(run)],
    ...channels.slice(0, MOST_PLOTS).map(figure),
    channels.length > 0 ? ranges(run, channels) : [],
    channels.length > 0 && probeRows.length > 0
      ? table([["probe at t", ...channels.map(({ label }) => label)], ...probeRows])
      : [],
    Object.entries(run.counters).map(([block, counts]) => `${block} counted ${figureText(counts)}`),
    ...Object.entries(designs).map(([name, result]) => designLines(name, result)),
    verdictLines(checks),
  ];
  return paragraphs(parts);
}

function overview({ end, work, clocks, events }: Run): string[] {
  const stiff = work.stiffSteps > 0 ? ` (${work.stiffSteps} stiff)` : "";
  const flow = work.solverSteps > 0 ? counted(work.solverSteps, "solver step") + stiff : "exact flow";
  const switches = events.length > 0 ? `, ${counted(events.length, "state event")}` : "";
  const periods = [...new Set(clocks.map(({ period }) => `${short(period, 6)} s`))];
  const named =
    periods.slice(0, MOST_CLOCKS_NAMED).join(", ") + (periods.length > MOST_CLOCKS_NAMED ? ", ..." : "");
  const sampling = periods.length > 0 ? `, sampled every ${named}` : "";
  return [
    `0 to ${shortTime(end)} s${sampling}: ${counted(work.instants, "instant")}${switches}, ${flow}, ${work.engine} code`,
  ];
}

function trace(run: Run): Traced[] {
  const clock = run.clocks.at(0)?.block;
  const perSignal = new Map<Signal, { samples: Samples | undefined; jumps: ReturnType<Signal["jumps"]> }>();
  return channelsOf(run).map((channel) => {
    const { signal, index } = channel;
    const { samples, jumps } = perSignal.get(signal) ?? {
      samples: clock === undefined ? undefined : signal.samples(clock),
      jumps: run.work.instants <= MOST_INSTANTS_SCANNED ? signal.jumps() : [],
    };
    perSignal.set(signal, { samples, jumps });
    // The left side of a jump at time 0 lies before the run.
    const sides = jumps.flatMap(({ time, before, after }) =>
      (time === 0 ? [after] : [before, after]).map((side) => [time, side[index]]),
    );
    return {
      ...channel,
      grid: { time: run.time, values: signal.channel(index) },
      samples: { time: samples?.time ?? [], values: samples?.channel(index) ?? [] },
      edges: { time: sides.map(([time]) => time), values: sides.map(([, value]) => value) },
    };
  });
}

function figure({ label, grid, samples }: Traced): string[] {
  const isMarked = samples.time.length > 0 && samples.time.length <= MOST_MARKS;
  return [
    isMarked ? `${label}  (o: its samples)` : label,
    ...plot(grid, isMarked ? samples : { time: [], values: [] }),
  ];
}

/** The largest value for a `sign` of 1 and the smallest for -1, with the first time that it occurs. */
function extreme(sign: number, ...series: Series[]): string {
  let [best, when] = [Number.NEGATIVE_INFINITY, Number.NaN];
  for (const { time, values } of series) {
    for (let i = 0; i < values.length; i++) {
      const value = sign * values[i];
      if (value > best || (value === best && time[i] < when)) [best, when] = [value, time[i]];
    }
  }
  return Number.isNaN(when) ? "-" : `${short(sign * best)} at ${short(when, 6)}`;
}

function ranges(run: Run, channels: readonly Traced[]): string[] {
  const clock = run.clocks.at(0)?.block;
  const rows = channels.flatMap(({ label, grid, samples, edges }) => {
    const last = ({ values }: Series): string => (values.length > 0 ? short(values[values.length - 1]) : "-");
    const whole = [label, extreme(1, grid, samples, edges), extreme(-1, grid, samples, edges), last(grid)];
    return clock === undefined
      ? [whole]
      : [whole, ["  samples only", extreme(1, samples), extreme(-1, samples), last(samples)]];
  });
  return [...table([["signal", "maximum", "minimum", "last"], ...rows]), ...footnotes(run)];
}

function footnotes({ time, work, clocks }: Run): string[] {
  const slowest = clocks.at(0);
  const sources = [
    `the grid (every ${short(time[1], 6)} s)`,
    ...(work.instants <= MOST_INSTANTS_SCANNED ? ["both sides of each jump"] : []),
  ];
  const notes = [`Extremes are over ${sources.join(" and ")}.`];
  if (slowest) notes.push(`They include the samples, which are at the ticks of ${slowest.block}.`);
  if (slowest && time[1] > slowest.period / POINTS_TO_SEE_RIPPLE) {
    notes.push('This grid can miss what happens between samples. Lower "every" to see it.');
  }
  return notes;
}
