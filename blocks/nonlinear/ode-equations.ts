import type { BlockFunction, Feedthrough, FunctionBehaviour } from "../../src/diagram/block.js";
import { counted, describeValue, InputError, inField, quote } from "../../src/errors.js";
import { compileExpression, switchesWith } from "../../src/expression/evaluate.js";
import { type Expression, namesIn } from "../../src/expression/parse.js";
import { currentScope, readExpression } from "../../src/expression/read.js";
import { suggest } from "../../src/suggest.js";

/** Gets the states and the input channels in the order in which they were named. It must be pure. */
export type OdeFunction = (t: number, x: Float64Array, u: Float64Array) => ArrayLike<number>;

/** The names that expressions may use, besides `t` and the scenario's parameters. */
interface Names {
  readonly states: readonly string[];
  readonly inputs: readonly string[];
}

export interface Compiled<Compute = BlockFunction> {
  readonly compute: Compute;
  /** Known for expressions only. */
  readonly switches?: boolean;
}

export function fromFunction(compute: OdeFunction): BlockFunction {
  return (t, x, u, result) => {
    const values = compute(t, x, u);
    if (values?.length !== result.length) {
      const found = values?.length === undefined ? describeValue(values) : counted(values.length, "value");
      throw new Error(`it must return a list of ${counted(result.length, "number")}, but returned ${found}.`);
    }
    for (let i = 0; i < result.length; i++) result[i] = values[i];
  };
}

function fromExpressions(
  expressions: readonly (readonly [string | number, Expression])[],
  names: Names,
): Compiled {
  const variables = ["t", ...names.states, ...names.inputs];
  const evaluators = expressions.map(([field, expression]) =>
    inField(field, () => compileExpression(expression, currentScope(), variables)),
  );
  const values = new Float64Array(variables.length);
  const compute: BlockFunction = (t, x, u, result) => {
    values[0] = t;
    for (let i = 0; i < x.length; i++) values[1 + i] = x[i];
    for (let i = 0; i < u.length; i++) values[1 + x.length + i] = u[i];
    for (let i = 0; i < result.length; i++) result[i] = evaluators[i](values);
  };
  return { compute, switches: expressions.some(([, expression]) => switchesWith(expression, variables)) };
}

export function derivativeOf(derivatives: Record<string, unknown>, names: Names): Compiled {
  const stray = Object.keys(derivatives).find((name) => !names.states.includes(name));
  if (stray !== undefined) {
    throw new InputError(`there is no state ${quote(stray)}. ${suggest(stray, names.states)}`, {
      field: [stray],
    });
  }
  const expressions = names.states.map((name) => {
    if (!Object.hasOwn(derivatives, name))
      throw new InputError(`state ${quote(name)} has none. Add its derivative.`);
    return [name, inField(name, () => readExpression(derivatives[name]))] as const;
  });
  return fromExpressions(expressions, names);
}

type Output = Compiled<FunctionBehaviour["output"]> & {
  readonly width: number;
  readonly feedthrough?: Feedthrough;
};

export function expressionOutput(outputs: readonly Expression[], names: Names): Output {
  const width = outputs.length;
  if (width === 0) throw new InputError("the list is empty. Name an output, or leave the list out.");
  const selection = outputs.map((output) =>
    names.states.map((name) => Number(output.kind === "name" && output.name === name)),
  );
  if (selection.every((row) => row.includes(1))) return { width, compute: selection };
  const feedthrough = outputs.map((output) => names.inputs.map((name) => namesIn(output).includes(name)));
  return { width, feedthrough, ...fromExpressions([...outputs.entries()], names) };
}

/** A function that does not declare `u` cannot depend on it; its width shows in one trial call. */
export function functionOutput(compute: OdeFunction, x0: readonly number[], inputs: number): Output {
  const width = compute(0, Float64Array.from(x0), new Float64Array(inputs))?.length;
  if (!(width > 0)) throw new InputError("the function must return a list of numbers, such as [x[0]].");
  return { width, feedthrough: compute.length > 2, compute: fromFunction(compute) };
}
