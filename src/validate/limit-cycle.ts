import { InputError, within } from "../errors.js";
import { fieldReader, type Given, param } from "../expression/parameters.js";
import { range } from "../numerics/matrix.js";
import { RecordedSignal, type Signal } from "../simulate/signal.js";
import { measure, WINDOW } from "./measure.js";

export interface LimitCycle {
  /** Whether the signal keeps oscillating: `kind` is periodic or irregular. */
  readonly found: boolean;
  /** A transient dies away, grows or drifts, so only a longer run can tell where it ends. */
  readonly kind: "rest" | "periodic" | "irregular" | "transient";
  /** Half the swing of the continuous signal, and half that of its samples. */
  readonly amplitude: number;
  readonly atSamples: number;
  readonly centre: number;
  /** In seconds: the least whole number of the clock's periods after which it repeats. */
  readonly period?: number;
}

const OPTIONS = {
  channel: WINDOW.channel,
  from: param.time("Where the window begins; by default half way to its end.").optional(),
  to: WINDOW.to,
  clock: WINDOW.clock,
  ignore: param.positive("An amplitude that counts as rest; by default rounding.").optional(),
};
const readOptions = fieldReader(OPTIONS, "option");

/** An amplitude below this share of the level is the rounding of the simulation. */
const REST = 1e-10;

/** Repetitions agree to this share of the amplitude, since the plant only approaches its cycle. */
const REPEAT = 1e-3;
const LEAST_REPETITIONS = 3;

/** Where each period is looked at. The golden section lines up with no harmonic of the clock. */
const LOOKS = [0, 0.381966, 0.763932];

/** The window's parts, whose swings show a trend. Six fall in order by chance once in 360 times. */
const PARTS = 6;
const LEAST_TICKS = 2 * PARTS;

/** A swing that changes by this factor across the window is not sustained. */
const TREND = 3;

/** Each is held against the last repetition, so that a slow decay adds up and shows. */
function repeatLength(values: readonly number[], tolerance: number): number | undefined {
  const last = values.length - 1;
  for (let length = LOOKS.length; length * LEAST_REPETITIONS <= values.length; length += LOOKS.length) {
    let back = length;
    while (back <= last && Math.abs(values[last - back] - values[last - (back % length)]) <= tolerance)
      back++;
    if (back > last) return length / LOOKS.length;
  }
  return undefined;
}

function hasTrend(swings: readonly number[]): boolean {
  const rises = swings.slice(1).map((swing, k) => Math.sign(swing - swings[k]));
  const [early, late] = [swings.slice(0, 2), swings.slice(-2)].map((some) => Math.max(...some));
  const ratio = Math.max(early / late, late / early);
  return ratio > TREND || (ratio > 1 + REPEAT && rises.every((rise) => rise === rises[0]));
}

/** Whether a signal keeps oscillating, between its samples too. The loop's inputs should be constant by then. */
export function limitCycle(signal: Signal, options: Given<typeof OPTIONS> = {}): LimitCycle {
  return within({ type: "limitCycle" }, () => {
    if (!(signal instanceof RecordedSignal)) throw new InputError("expected a signal from run.signal(...).");
    const { channel, ignore, clock = signal.slowestClock, ...given } = readOptions(options);
    const to = given.to ? signal.secondsOf(given.to) : signal.end;
    const from = given.from ? signal.secondsOf(given.from) : to / 2;
    const ticks = [...signal.ticksOf(clock)].filter((time) => time >= from && time <= to);
    if (ticks.length < LEAST_TICKS) {
      throw new InputError(
        `the window holds ${ticks.length} samples, and it takes ${LEAST_TICKS} to tell. Run for longer, or lower "from".`,
      );
    }
    const parts = range(PARTS).map((k) => {
      const edge = (j: number): number => (j === PARTS ? to : from + ((to - from) * j) / PARTS);
      const window = { channel, clock, from: edge(k), to: edge(k + 1) };
      return [measure(signal, "minimum", window).value, measure(signal, "maximum", window).value];
    });
    const [low, high] = [Math.min(...parts.flat()), Math.max(...parts.flat())];
    const samples = ticks.map((time) => signal.at(time)[channel]).sort((a, b) => a - b);
    const [amplitude, centre] = [(high - low) / 2, (high + low) / 2];
    const sizes = { amplitude, atSamples: (samples[samples.length - 1] - samples[0]) / 2, centre };
    if (amplitude <= (ignore ?? REST * Math.abs(centre))) return { found: false, kind: "rest", ...sizes };

    const period = (ticks[ticks.length - 1] - ticks[0]) / (ticks.length - 1);
    const values = ticks
      .slice(0, -1)
      .flatMap((time) => LOOKS.map((look) => signal.at(time + look * period)[channel]));
    const trend = hasTrend(parts.map(([least, most]) => most - least));
    const length = repeatLength(values, REPEAT * amplitude);
    // A lone blip between the looks repeats nothing, and shows as a trend.
    if (length !== undefined && (length > 1 || !trend))
      return { found: true, kind: "periodic", ...sizes, period: length * period };
    const crossings = values.filter((value, k) => k > 0 && value > centre !== values[k - 1] > centre).length;
    const found = !trend && crossings >= 2 * LEAST_REPETITIONS;
    return { found, kind: found ? "irregular" : "transient", ...sizes };
  });
}
