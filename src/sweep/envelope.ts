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

const MOST_CHANNELS = 6;

export function widen(envelope: Envelope | undefined, run: Run): Envelope {
  const channels = run.signals.flatMap((name) => {
    const signal = run.signal(name);
    return range(signal.width).map((index) => {
      const values = [...signal.channel(index)];
      return { label: signal.width > 1 ? `${name}[${index}]` : name, low: values, high: values };
    });
  });
  return join(envelope, { end: run.end, channels: channels.slice(0, MOST_CHANNELS) });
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
