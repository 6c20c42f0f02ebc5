import { InputError, quote } from "../errors.js";

const MOST_NAMED = 12;

/** The error for an algebraic loop through `blocks` that cannot be solved. */
export function loopError(blocks: Iterable<string>, linear: boolean, atTick: boolean): InputError {
  const names = [...new Set(blocks)].sort();
  const listed = names.slice(0, MOST_NAMED).map(quote).join(", ");
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  const fault = linear
    ? "has no unique solution, because the gain around it is 1"
    : "is nonlinear, and only linear algebraic loops can be solved";
  const remedy = atTick ? 'a unit-delay, or a sampler with "side: before"' : "a lag such as 1/(0.001*s+1)";
  return new InputError(
    `the algebraic loop through ${listed}${more}${atTick ? ", closed when its clocks tick together," : ""} ` +
      `${fault}. ${linear ? "Check its signs and gains, or break" : "Break"} it with ${remedy}.`,
    { block: names[0] },
  );
}
