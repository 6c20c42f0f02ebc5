import { type BlockHandle, signalParam } from "../diagram/diagram.js";
import { describeValue, InputError, inField, within } from "../errors.js";
import { type Checked, fieldReader, param, readMapping } from "../expression/parameters.js";
import { readNumber, type Time } from "../expression/read.js";
import { mapped } from "../lists.js";
import { difference, type Trace, throughSamples } from "../numerics/piecewise.js";
import { RecordedSignal, type Signal } from "../simulate/signal.js";
import type { Rational } from "../time/rational.js";
import { MEASURES, type MeasureName, type Window } from "./measures.js";
import { RecordedTrace } from "./recorded-trace.js";

export interface MeasureOptions {
  /** Counted from 0. Default: 0. */
  readonly channel?: number;
  /** Default: the whole run. Rise, settling and the weight of `itae` count from `from`. */
  readonly from?: Time;
  readonly to?: Time;
  /** Default: 0. The step runs from the value at `from` to here. */
  readonly target?: number;
  /** The settling band as a share of the step (default 0.02), or else in the signal's own units. */
  readonly band?: number;
  readonly absoluteBand?: number;
  /** The block whose ticks are the samples. Default: the slowest clock. */
  readonly clock?: BlockHandle | string;
  /** Measures the signal minus this one, which may come from another run. */
  readonly against?: Signal;
}

export interface Measurement {
  /** Infinity for a rise or a settling that the window does not hold. */
  readonly value: number;
  /** The same measure of the samples, held; null if there are none. */
  readonly atSamples: number | null;
  /** When it occurs, if one point decides it. */
  readonly time?: number;
}

export const MEASURE_NAMES = Object.keys(MEASURES) as MeasureName[];

export const WINDOW = {
  channel: param.custom("whole number", readNumber)("The channel, counted from 0.", 0),
  from: param.time("Where the measure begins.", 0),
  to: param.time("Where it ends; by default with the run.").optional(),
  target: param.number("What the signal should be.", 0),
  band: param.positive("The settling band, as a share of the step.", 0.02),
  absoluteBand: param.positive("The settling band in the signal's own units, instead.").optional(),
  clock: signalParam("The block whose ticks are the samples; by default the slowest.").optional(),
};

function readSignal(value: unknown): RecordedSignal {
  if (value instanceof RecordedSignal) return value;
  throw new InputError(`expected a signal from run.signal(...), but got ${describeValue(value)}.`);
}

const readOptions = fieldReader(
  {
    ...WINDOW,
    measure: param.choice(...MEASURE_NAMES)("What to measure."),
    against: param.custom("signal", readSignal)("A signal to subtract.").optional(),
  },
  "option",
);

/** A measure of the continuous signal, exact to rounding on linear stretches and independent of the grid. */
export function measure(signal: Signal, name: MeasureName, options: MeasureOptions = {}): Measurement {
  return within({ type: "measure" }, () => {
    const { against, ...settings } = readOptions({ ...readMapping(options), measure: name });
    return measureSignal(readSignal(signal), name, settings, against);
  });
}

export function measureSignal(
  signal: RecordedSignal,
  name: MeasureName,
  settings: Checked<typeof WINDOW>,
  against?: RecordedSignal,
  wantsSamples = true,
): Measurement {
  const { channel, clock = signal.slowestClock ?? against?.slowestClock } = settings;
  const signals = against ? [signal, against] : [signal];
  const seconds = (field: string, time: Rational): number =>
    inField(field, () => Math.min(...signals.map((each) => each.secondsOf(time))));
  const from = seconds("from", settings.from);
  const to = settings.to ? seconds("to", settings.to) : Math.min(...signals.map(({ end }) => end));
  if (from > to) throw new InputError(`is ${from}, after "to", ${to}. Swap them.`, { field: ["from"] });
  const [own, other] = mapped(
    signals,
    (each) =>
      new RecordedTrace(
        each.reader,
        inField("channel", () => each.checkChannel(channel)),
        each.end,
      ),
  );
  const trace = other ? difference(own, other) : own;
  const { target, band, absoluteBand } = settings;
  const window: Window = { trace, from, to, target, band, absoluteBand };

  if (!wantsSamples && name !== "ripple") return { atSamples: null, ...MEASURES[name](window) };
  const clocked = signal.slowestClock === undefined ? (against ?? signal) : signal;
  const ticks = clock === undefined ? new Float64Array(0) : inField("clock", () => clocked.ticksOf(clock));
  const times = ticks.filter((time) => signals.every(({ end }) => time <= end));
  const values = times.map((time) => trace.at(time));
  if (name === "ripple") return ripple(window, times, throughSamples(times, values, true));
  const outcome = MEASURES[name](window);
  if (times.length === 0 || times[0] > to) return { ...outcome, atSamples: null };
  const held = { ...window, trace: throughSamples(times, values, false), from: Math.max(from, times[0]) };
  const hasStep = held.trace.at(held.from) !== held.target;
  const needsStep =
    name === "overshoot" || name === "rise-time" || (name === "settling-time" && !settings.absoluteBand);
  return { ...outcome, atSamples: needsStep && !hasStep ? null : MEASURES[name](held).value };
}

/** The samples lie on the line through them, so they show no ripple at all. */
function ripple(window: Window, times: Float64Array, line: Trace): Measurement {
  const [from, to] = [Math.max(window.from, times[0]), Math.min(window.to, times[times.length - 1])];
  if (from < to)
    return {
      ...MEASURES.ripple({ ...window, trace: difference(window.trace, line), from, to }),
      atSamples: 0,
    };
  throw new InputError(
    'ripple lies between samples, and there are not two to span here. Add a sampler, or widen "from" and "to".',
  );
}
