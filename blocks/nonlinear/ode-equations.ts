import type { BlockFunction, Feedthrough, FunctionBehaviour } from "../../src/diagram/block.js";
import { counted, describeValue, InputError, inField, quote, within } from "../../src/errors.js";
import { resolveNames, switchesWith } from "../../src/expression/evaluate.js";
import { functionOf } from "../../src/expression/formula.js";
import { type Numeric, param, readMapping } from "../../src/expression/parameters.js";
import { type Expression, isName, namesIn } from "../../src/expression/parse.js";
import { currentScope, readExpression, readNumber, readText } from "../../src/expression/read.js";
import { readOneOrMany } from "../../src/numerics/matrix.js";
import { suggest } from "../../src/suggest.js";

/** Gets the states and the input channels in the order in which they were named. It must be pure. */
export type OdeFunction = (t: number, x: Float64Array, u: Float64Array) => ArrayLike<number>;

/** The names that expressions may use, besides `t` and the scenario's parameters. */
export interface Names {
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

export function orFunction<T, F = OdeFunction>(read: (value: unknown) => T): (value: unknown) => T | F {
  return (value) => (typeof value === "function" ? (value as F) : read(value));
}

export const STATES = param.custom<Readonly<Record<string, Numeric>>, [string, number][]>(
  "mapping",
  readStates,
)("Each state's name and its value at the start.");

export const INPUT_NAMES = param.custom<readonly string[], string[]>("list", (value) =>
  readOneOrMany(value, readName),
)("A name for each channel of the input; with none, the block has no input.", []);

export const DERIVATIVES = param.custom<
  Readonly<Record<string, Numeric>> | OdeFunction,
  Record<string, unknown> | OdeFunction
>(
  "mapping",
  orFunction(readMapping),
)("An expression for each state. In code, also a function (t, x, u) that returns them all.");

export const outputsParam = param.custom<
  Numeric | readonly Numeric[] | OdeFunction,
  Expression[] | OdeFunction
>(
  "list",
  orFunction((value) => readOneOrMany(value, readExpression)),
);

export function requireDistinct(names: Names): Names {
  const all = [...names.states, ...names.inputs];
  const index = all.findIndex((name, i) => all.indexOf(name) < i);
  if (index < 0) return names;
  throw new InputError(`${quote(all[index])} is used twice. Rename one.`, {
    field: [index < names.states.length ? "states" : "inputs"],
  });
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

/** Each expression comes with the field that it stands in, if any. */
export function fromExpressions(
  expressions: readonly (readonly [string | number | undefined, Expression])[],
  names: Names,
): Compiled {
  const variables = ["t", ...names.states, ...names.inputs];
  const formulas = expressions.map(([field, expression]) =>
    within({ field: field === undefined ? [] : [field] }, () =>
      resolveNames(expression, currentScope(), variables),
    ),
  );
  const compute = functionOf(formulas, variables.length);
  return { compute, switches: expressions.some(([, expression]) => switchesWith(expression, variables)) };
}

export function stateIndex(name: string, { states }: Names): number {
  if (states.includes(name)) return states.indexOf(name);
  throw new InputError(`there is no state ${quote(name)}. ${suggest(name, states)}`, { field: [name] });
}

export function derivativeOf(derivatives: Record<string, unknown> | OdeFunction, names: Names): Compiled {
  if (typeof derivatives === "function") return { compute: fromFunction(derivatives) };
  for (const name of Object.keys(derivatives)) stateIndex(name, names);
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
  readonly usesTime?: boolean;
};

/** By default the outputs are the states. */
export function outputOf(
  outputs: readonly Expression[] | OdeFunction | undefined,
  names: Names,
  x0: readonly number[],
): Output {
  if (typeof outputs === "function") return functionOutput(outputs, x0, names.inputs.length);
  return expressionOutput(outputs ?? names.states.map((name) => ({ kind: "name", name })), names);
}

function expressionOutput(outputs: readonly Expression[], names: Names): Output {
  const width = outputs.length;
  if (width === 0) throw new InputError("the list is empty. Name an output, or leave the list out.");
  const selection = outputs.map((output) =>
    names.states.map((name) => Number(output.kind === "name" && output.name === name)),
  );
  if (selection.every((row) => row.includes(1))) return { width, compute: selection };
  const feedthrough = outputs.map((output) => names.inputs.map((name) => namesIn(output).includes(name)));
  const usesTime = outputs.some((output) => namesIn(output).includes("t"));
  return { width, feedthrough, usesTime, ...fromExpressions([...outputs.entries()], names) };
}

/** A function that does not declare `u` cannot depend on it; its width shows in one trial call. */
function functionOutput(compute: OdeFunction, x0: readonly number[], inputs: number): Output {
  const width = compute(0, Float64Array.from(x0), new Float64Array(inputs))?.length;
  if (!(width > 0)) throw new InputError("the function must return a list of numbers, such as [x[0]].");
  return { width, feedthrough: compute.length > 2, compute: fromFunction(compute) };
}
