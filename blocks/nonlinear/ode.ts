import type { BlockFunction, FunctionBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { type Numeric, param, readMapping } from "../../src/diagram/parameters.js";
import { counted, describeValue, InputError, inField, quote } from "../../src/errors.js";
import { compileExpression } from "../../src/expression/evaluate.js";
import { type Expression, isName, namesIn } from "../../src/expression/parse.js";
import { currentScope, readExpression, readNumber, readText } from "../../src/expression/read.js";
import { asList, readList } from "../../src/numerics/matrix.js";
import { suggest } from "../../src/suggest.js";

/** Gets the states and the input channels in the order in which they were named. It must be pure. */
export type OdeFunction = (t: number, x: Float64Array, u: Float64Array) => ArrayLike<number>;

/** The names that expressions may use, besides `t` and the scenario's parameters. */
interface Names {
  readonly states: readonly string[];
  readonly inputs: readonly string[];
}

function readName(value: unknown): string {
  const name = readText(value);
  if (isName(name) && name !== "t") return name;
  throw new InputError(
    `${quote(name)} cannot be a name here. Use letters, digits and _, and leave t for time.`,
  );
}

function readStates(value: unknown): [string, number][] {
  const states = Object.entries(readMapping(value));
  if (states.length === 0) throw new InputError("there is no state. Name at least one, as in {x: 0}.");
  return states.map(([name, start]) => inField(name, () => [readName(name), readNumber(start)]));
}

function orFunction<T>(read: (value: unknown) => T): (value: unknown) => T | OdeFunction {
  return (value) => (typeof value === "function" ? (value as OdeFunction) : read(value));
}

export const ode = defineBlock({
  type: "ode",
  summary: "A nonlinear plant x' = f(t, x, u), y = g(t, x, u), integrated numerically.",
  parameters: {
    states: param.custom<Readonly<Record<string, Numeric>>, [string, number][]>(
      "mapping",
      readStates,
    )("Each state's name and its value at the start."),
    inputs: param.custom<readonly string[], string[]>("list", (value) =>
      readList(asList(value) ?? [value], readName),
    )("A name for each channel of the input; with none, the block has no input.", []),
    derivatives: param.custom<
      Readonly<Record<string, Numeric>> | OdeFunction,
      Record<string, unknown> | OdeFunction
    >(
      "mapping",
      orFunction(readMapping),
    )("An expression for each state. In code, also a function (t, x, u) that returns them all."),
    outputs: param
      .custom<readonly Numeric[] | OdeFunction, Expression[] | OdeFunction>(
        "list",
        orFunction((value) => readList(asList(value) ?? [value], readExpression)),
      )(
        "An expression for each output channel, by default the states. In code, also a function (t, x) or (t, x, u).",
      )
      .optional(),
  },
  build({ states, inputs, derivatives, outputs }) {
    const names = { states: states.map(([name]) => name), inputs };
    const repeated = inputs.find((name, i) => names.states.includes(name) || inputs.indexOf(name) < i);
    if (repeated !== undefined)
      throw new InputError(`${quote(repeated)} is used twice. Rename one.`, { field: ["inputs"] });
    const x0 = states.map(([, start]) => start);
    const derivative = inField("derivatives", () =>
      typeof derivatives === "function" ? fromFunction(derivatives) : derivativeOf(derivatives, names),
    );
    const { width, ...output } = inField("outputs", () =>
      typeof outputs === "function"
        ? functionOutput(outputs, x0, inputs.length)
        : expressionOutput(outputs ?? names.states.map((name) => ({ kind: "name", name })), names),
    );
    return {
      inputs: (inputs.length > 0 ? { in: inputs.length } : {}) as { in: number },
      outputs: { out: width },
      behaviour: () => ({ kind: "function", x0, derivative, ...output }),
    };
  },
});

function fromFunction(compute: OdeFunction): BlockFunction {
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
): BlockFunction {
  const variables = ["t", ...names.states, ...names.inputs];
  const evaluators = expressions.map(([field, expression]) =>
    inField(field, () => compileExpression(expression, currentScope(), variables)),
  );
  const values = new Float64Array(variables.length);
  return (t, x, u, result) => {
    values[0] = t;
    for (let i = 0; i < x.length; i++) values[1 + i] = x[i];
    for (let i = 0; i < u.length; i++) values[1 + x.length + i] = u[i];
    for (let i = 0; i < result.length; i++) result[i] = evaluators[i](values);
  };
}

function derivativeOf(derivatives: Record<string, unknown>, names: Names): BlockFunction {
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

type Output = Pick<FunctionBehaviour, "output" | "feedthrough"> & { readonly width: number };

function expressionOutput(outputs: readonly Expression[], names: Names): Output {
  const width = outputs.length;
  if (width === 0) throw new InputError("the list is empty. Name an output, or leave the list out.");
  const selection = outputs.map((output) =>
    names.states.map((name) => Number(output.kind === "name" && output.name === name)),
  );
  if (selection.every((row) => row.includes(1))) return { width, output: selection };
  const feedthrough = outputs.map((output) => names.inputs.map((name) => namesIn(output).includes(name)));
  return { width, feedthrough, output: fromExpressions([...outputs.entries()], names) };
}

/** A function that does not declare `u` cannot depend on it; its width shows in one trial call. */
function functionOutput(compute: OdeFunction, x0: readonly number[], inputs: number): Output {
  const width = compute(0, Float64Array.from(x0), new Float64Array(inputs))?.length;
  if (!(width > 0)) throw new InputError("the function must return a list of numbers, such as [x[0]].");
  return { width, feedthrough: compute.length > 2, output: fromFunction(compute) };
}
