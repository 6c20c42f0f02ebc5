import { within } from "../../errors.js";
import { type Checked, type Fields, fieldReader, type Given } from "../../expression/parameters.js";
import type { SearchControl } from "../../numerics/search.js";

/** A function for code that checks its parameters as a design method does, but that scenarios cannot name. */
export function defineOperation<F extends Fields, Result>(
  name: string,
  parameters: F,
  operate: (given: Checked<F>, control: SearchControl) => Result,
): (parameters: Given<F>, control?: SearchControl) => Result {
  const read = fieldReader(parameters, "parameter");
  return (given, control = {}) => within({ type: name }, () => operate(read(given), control));
}
