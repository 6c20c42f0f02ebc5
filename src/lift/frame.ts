import type { Agenda } from "../diagram/agenda.js";
import { InputError, quote } from "../errors.js";
import { keyOf, relativeTo } from "../time/align.js";
import type { Clock } from "../time/clock.js";
import { ONE, type Rational, toSeconds } from "../time/rational.js";

export interface Frame {
  readonly length: Rational;
  /** When the first frame that is like all later ones begins. */
  readonly start: Rational;
}

/** A frame with more ticks than this means clocks that were never meant to keep step. */
const MOST_TICKS = 20_000;

/**
 * The least common multiple of the periods, or `asked`; undefined if there is neither. It starts at the
 * first tick, or whole frames later, once every clock runs and each of the `events` is past.
 */
export function frameOf(agenda: Agenda, events: readonly Rational[], asked?: Rational): Frame | undefined {
  const clocks = agenda.periodic.map(({ clock }) => clock);
  const least = clocks.reduce<Rational | undefined>(
    (common, { period }) => common?.lcm(period) ?? period,
    undefined,
  );
  const ticksIn = (length: Rational): number =>
    clocks.reduce((total, { period }) => total + toSeconds(length.div(period)), 0);
  if (least && ticksIn(least) > MOST_TICKS) throw unrelatedClocks(agenda, least);
  const multiple = least && asked ? relativeTo(least, asked) : ONE;
  const length = least?.mul(multiple) ?? asked;
  if (!length) return undefined;
  if (multiple.d !== 1n || ticksIn(length) > MOST_TICKS) {
    throw new InputError(
      `must be a whole multiple of ${toSeconds(length.div(multiple))} s, the clocks' common period, with at most ${MOST_TICKS} ticks.`,
      { field: ["frame"] },
    );
  }
  const [first = length.mul(0)] = [...agenda.clocks.values()]
    .map(({ offset }) => offset)
    .sort((a, b) => a.compare(b));
  const start = [...events, ...clocks.map(({ offset, period }) => offset.sub(period))].reduce(
    (latest, bound) =>
      bound.lt(latest) ? latest : latest.add(length.mul(bound.sub(latest).div(length).floor().add(ONE))),
    first,
  );
  return { length, start };
}

/** The times into the frame at which `clock` ticks. */
export function ticksWithin({ length, start }: Frame, { period, offset }: Clock): Rational[] {
  const times: Rational[] = [];
  for (
    let time = offset.sub(start).mod(period).add(period).mod(period);
    time.lt(length);
    time = time.add(period)
  )
    times.push(time);
  return times;
}

export function distinctTimes(times: readonly Rational[]): Rational[] {
  return [...new Map(times.map((time) => [keyOf(time), time])).values()].sort((a, b) => a.compare(b));
}

function unrelatedClocks({ clocks, periodic }: Agenda, frame: Rational): InputError {
  const named = [
    ...new Map([...clocks].map(([block, { period }]) => [keyOf(period), { block, period }])).values(),
  ];
  const cost = ([a, b]: typeof named): number => Number(a.period.div(b.period).n + a.period.div(b.period).d);
  const [pair = named] = named
    .flatMap((a, i) => named.slice(i + 1).map((b) => [a, b]))
    .sort((a, b) => cost(b) - cost(a));
  const listed = pair.map(({ block, period }) => `${quote(block)} (${toSeconds(period)} s)`).join(" and ");
  return new InputError(
    `the clocks of ${listed}${periodic.length > 2 ? ", with the others," : ""} are unrelated: all repeat together only every ` +
      `${toSeconds(frame).toPrecision(3)} s, which is over ${MOST_TICKS} ticks. Choose periods in a ratio of small whole numbers.`,
    { block: pair[0].block },
  );
}
