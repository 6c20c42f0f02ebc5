import { counted, InputError, inField, within } from "../errors.js";
import { fieldReader, type Numeric, param } from "../expression/parameters.js";
import { readNumber, readTime, type Time } from "../expression/read.js";
import { asList, range, readList } from "../numerics/matrix.js";
import { relativeTo } from "../time/align.js";
import { ONE, type Rational, ratio, toSeconds } from "../time/rational.js";

/** When each output is sampled and each input updated: a rising list of seconds into the frame per channel. */
export interface Schedule {
  readonly frame: number;
  readonly samples: readonly (readonly number[])[];
  readonly updates: readonly (readonly number[])[];
}

/** For each channel, how many equally spaced times per frame, starting at 0, or a list of the times. */
export type Rates = Numeric | readonly (Numeric | readonly Time[])[];

/** Lifted matrices grow with the square of this. */
const MOST_PER_FRAME = 500;

/** Each channel's times, as exact fractions of the frame. */
export type Phases = readonly (readonly Rational[])[];

export function readPhases(rates: unknown, frame: Rational): Phases {
  const readChannel = (entry: unknown): Rational[] => {
    if (!asList(entry)) {
      const count = readNumber(entry);
      if (Number.isInteger(count) && count >= 0 && count <= MOST_PER_FRAME)
        return range(count).map((k) => ratio(k, count));
      throw new InputError(
        `a count per frame must be a whole number from 0 to ${MOST_PER_FRAME}, but is ${count}. Give times as a list per channel, as in [[0, 0.1]].`,
      );
    }
    const phases = readList(entry, (time) => relativeTo(frame, readTime(time)));
    if (phases.length <= MOST_PER_FRAME && phases.every((phase, k) => phase.lt(phases[k + 1] ?? ONE)))
      return phases;
    throw new InputError(
      `give at most ${MOST_PER_FRAME} times that rise, and stay below the frame, ${toSeconds(frame)}.`,
    );
  };
  const phases = asList(rates) ? readList(rates, readChannel) : [readChannel(rates)];
  if (phases.length === 0) throw new InputError("the list is empty. Give an entry for each channel.");
  return phases;
}

export const ratesParam = param.custom<Rates, unknown>(
  "count, or count or times per channel",
  (value) => value,
);

const SCHEDULE = {
  frame: param.duration("The seconds after which it all repeats."),
  samples: ratesParam("When each output is sampled.", 1),
  updates: ratesParam("When each input is updated.", 1),
};

export interface ScheduleSpec {
  readonly frame: Time;
  readonly samples?: Rates;
  readonly updates?: Rates;
}

export interface ExactSchedule {
  readonly frame: Rational;
  readonly samples: Phases;
  readonly updates: Phases;
}

/** Given `sizes`, one entry serves all channels of its kind. */
export function readSchedule(
  value: unknown,
  sizes?: { readonly inputs: number; readonly outputs: number },
): ExactSchedule {
  const { frame, ...rates } = fieldReader(SCHEDULE, "field")(value);
  const read = (field: keyof typeof rates, count: number | undefined): Phases =>
    inField(field, () => {
      const phases = readPhases(rates[field], frame);
      if (count === undefined || phases.length === count) return phases;
      if (phases.length === 1) return range(count).map(() => phases[0]);
      throw new InputError(
        `has ${phases.length} entries for ${counted(count, "channel")}. Give one for each, or one for all.`,
      );
    });
  return { frame, samples: read("samples", sizes?.outputs), updates: read("updates", sizes?.inputs) };
}

export function plainSchedule({ frame, samples, updates }: ExactSchedule): Schedule {
  const seconds = (phases: Phases): number[][] =>
    phases.map((own) => own.map((phase) => toSeconds(phase.mul(frame))));
  return { frame: toSeconds(frame), samples: seconds(samples), updates: seconds(updates) };
}

/** Checks a schedule, and spells its counts out as times. */
export function schedule(spec: ScheduleSpec): Schedule {
  return within({ type: "schedule" }, () => plainSchedule(readSchedule(spec)));
}

/** One entry of a lifted signal: a channel at its `index`-th time, which is the fraction `phase` of the frame. */
export interface Slot {
  readonly channel: number;
  readonly index: number;
  readonly phase: Rational;
}

/** The order of every lifted signal: by time, and then by channel. */
export function slotsOf(phases: Phases): Slot[] {
  return phases
    .flatMap((own, channel) => own.map((phase, index) => ({ channel, index, phase })))
    .sort((a, b) => a.phase.compare(b.phase) || a.channel - b.channel);
}
