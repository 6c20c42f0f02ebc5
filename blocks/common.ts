import type { Behaviour, BlockBody, StateEvent } from "../src/diagram/block.js";
import { counted, InputError } from "../src/errors.js";
import { param } from "../src/expression/parameters.js";

export const CLOCK = {
  period: param.duration("Seconds between ticks."),
  offset: param.time("The time of the first tick.", 0),
};

export const INITIAL = param.vector("The output before the first tick.", 0);

/** One input and one output of the same width: that of the longest list, or else whatever is wired in. */
export function throughPorts(...perChannel: readonly (readonly unknown[])[]): {
  inputs: { in: number | "n" };
  outputs: { out: number | "n" };
} {
  const longest = Math.max(...perChannel.map((list) => list.length));
  const width = longest > 1 ? longest : "n";
  return { inputs: { in: width }, outputs: { out: width } };
}

/** `values` with an entry for each of `count` things; a single value serves them all. */
export function spread<T>(field: string, values: readonly T[], count: number, thing = "channel"): T[] {
  if (values.length === 1) return new Array<T>(count).fill(values[0]);
  if (values.length === count) return [...values];
  const reason = `has ${counted(values.length, "value")} for ${counted(count, thing)}. Give one for each, or one for all.`;
  throw new InputError(reason, { field: [field] });
}

/** A scalar behaviour on each channel, given that channel's entry of `starts`. */
export function eachChannel(
  scalar: (start: number) => Behaviour,
  starts: readonly number[] = [0],
): BlockBody<"in", "out"> {
  return {
    ...throughPorts(starts),
    behaviour: ({ n = starts.length }) => ({
      kind: "parallel",
      parts: spread("initial", starts, n).map(scalar),
    }),
  };
}

/** An event whenever `guard` is positive, at which the block's logic is to put that right. */
export function whenever(guard: (x: Float64Array, u: Float64Array) => number): StateEvent {
  return { guard: (_t, x, u) => guard(x, u), direction: "positive", usesTime: false };
}

export function requireRising(field: string, values: readonly number[]): void {
  const k = values.findIndex((value, i) => value <= values[i - 1]);
  if (k >= 0)
    throw new InputError(
      `${values[k]} is out of order after ${values[k - 1]}. Sort the list, with no repeats.`,
      { field: [field, k] },
    );
}

/** The index of the last of the rising `values` that is no more than `value`, or -1. */
export function lastAtOrBefore(values: readonly number[], value: number): number {
  let [low, high] = [-1, values.length];
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}
