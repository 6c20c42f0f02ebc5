import { range } from "../numerics/matrix.js";
import type { Run } from "../simulate/run.js";
import type { Signal } from "../simulate/signal.js";

export interface LabelledChannel {
  /** `plant` for a scalar signal, and `plant[0]`, `plant[1]`, ... for a vector. */
  readonly label: string;
  readonly signal: Signal;
  readonly index: number;
}

export function channelsOf(run: Run): LabelledChannel[] {
  return run.signals.flatMap((name) => {
    const signal = run.signal(name);
    return range(signal.width).map((index) => ({
      signal,
      index,
      label: signal.width > 1 ? `${name}[${index}]` : name,
    }));
  });
}
