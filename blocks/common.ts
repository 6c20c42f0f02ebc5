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
