import { short } from "../src/report/text.js";

/** The best of this many runs counts, as for the C floor, unless they take longer than the budget. */
const RUNS = 30;
const BUDGET_SECONDS = 5;

/** The wall time of each run in seconds, in order. `after` sees each result off the clock. */
export function timesOf<T>(action: () => T, after?: (result: T) => void): number[] {
  const times: number[] = [];
  while (times.length < RUNS && times.reduce((a, b) => a + b, 0) < BUDGET_SECONDS) {
    const start = performance.now();
    const result = action();
    times.push((performance.now() - start) / 1000);
    after?.(result);
  }
  return times;
}

export function bestTime(action: () => unknown): number {
  return Math.min(...timesOf(action));
}

export const milliseconds = (seconds: number): string => `${short(1000 * seconds, 3)} ms`;
