import type { Form } from "./form.js";
import { buffersFor, type Op } from "./program.js";

/** Writes an op's results, given the time and a value for each of its keys. */
export type OpEvaluator = (t: number, values: Float64Array, results: Float64Array) => void;

/** For an op that runs inside another's function. `keys` say what each of the values is. */
export function opEvaluator(op: Op, keys: readonly number[]): OpEvaluator {
  const reader = (form: Form | undefined): ((values: Float64Array) => number) => {
    if (!form) return () => Number.NaN;
    const terms = [...form].map(([key, weight]) => ({ index: keys.indexOf(key), weight }));
    return (values) => terms.reduce((sum, { index, weight }) => sum + weight * values[index], 0);
  };
  if (op.kind !== "call") {
    const read = reader(op.form);
    return (_t, values, results) => {
      results[0] = op.kind === "map" ? op.map(read(values)) : read(values);
    };
  }
  const { x, u, result } = buffersFor(op);
  const [states, inputs] = [op.x.map(reader), op.u.map(reader)];
  return (t, values, results) => {
    for (let i = 0; i < x.length; i++) x[i] = states[i](values);
    for (let i = 0; i < u.length; i++) u[i] = inputs[i](values);
    op.call(op.usesTime ? t : Number.NaN, x, u, result.fill(Number.NaN));
    for (let i = 0; i < op.picks.length; i++) results[i] = result[op.picks[i]];
  };
}
