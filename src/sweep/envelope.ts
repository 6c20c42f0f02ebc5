import { range } from "../numerics/matrix.js";
import type { Run } from "../simulate/run.js";

/** The least and greatest value over many runs, at equal shares of each run's length. */
export interface Envelope {
  /** The length of the runs, or null if that differs among them. */
  readonly end: number | null;
  readonly channels: readonly {
    readonly label: string;
    readonly low: readonly number[];
    readonly high: readonly number[];
  }[];
}

export const MOST_CHANNELS = 6;

/** Those of a run's default grid, which is far cheaper to read than the signal at other times. */
const INTERVALS = 1000;

export function widen(envelope: Envelope | undefined, run: Run): Envelope {
  const isOnGrid = run.time.length === INTERVALS + 1 && run.time[INTERVALS] === run.end;
  const channels = run.signals
    .map((name) => ({ name, signal: run.signal(name) }))
    .flatMap((each) => range(each.signal.width).map((index) => ({ ...each, index })))
    .slice(0, MOST_CHANNELS)
    .map(({ name, signal, index }) => {
      const values = isOnGrid
        ? Array.from(signal.channel(index))
        : range(INTERVALS + 1).map((k) => signal.at(run.end * (k / INTERVALS))[index]);
      return { label: signal.width > 1 ? `${name}[${index}]` : name, low: values, high: values };
    });
  return join(envelope, { end: run.end, channels });
}

/** Whether joining `b` would leave `a` as it is. */
export function covers(a: Envelope, b: Envelope): boolean {
  return JSON.stringify(join(a, b)) === JSON.stringify(a);
}

/** The order of joining does not matter, nor does joining the same one twice. */
export function join(a: Envelope | undefined, b: Envelope): Envelope {
  if (!a) return b;
  const channels = a.channels.map(({ label, low, high }, k) => ({
    label,
    low: low.map((value, i) => Math.min(value, b.channels[k]?.low[i] ?? value)),
    high: high.map((value, i) => Math.max(value, b.channels[k]?.high[i] ?? value)),
  }));
  return { end: a.end === b.end ? a.end : null, channels };
}
