import type { FunctionBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError, inField, quote } from "../../src/errors.js";
import { type Numeric, param, readMapping } from "../../src/expression/parameters.js";
import { type Expression, isName } from "../../src/expression/parse.js";
import { readExpression, readNumber, readText } from "../../src/expression/read.js";
import { readOneOrMany } from "../../src/numerics/matrix.js";
import {
  type Compiled,
  derivativeOf,
  expressionOutput,
  fromFunction,
  functionOutput,
  type OdeFunction,
} from "./ode-equations.js";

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
    inputs: param.custom<readonly string[], string[]>("list", (value) => readOneOrMany(value, readName))(
      "A name for each channel of the input; with none, the block has no input.",
      [],
    ),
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
        orFunction((value) => readOneOrMany(value, readExpression)),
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
    const rate = inField(
      "derivatives",
      (): Compiled =>
        typeof derivatives === "function"
          ? { compute: fromFunction(derivatives) }
          : derivativeOf(derivatives, names),
    );
    const { width, compute, feedthrough, switches } = inField("outputs", () =>
      typeof outputs === "function"
        ? functionOutput(outputs, x0, inputs.length)
        : expressionOutput(outputs ?? names.states.map((name) => ({ kind: "name", name })), names),
    );
    const behaviour: FunctionBehaviour = {
      kind: "function",
      x0,
      derivative: rate.compute,
      output: compute,
      feedthrough,
      switches: { derivative: rate.switches, output: switches },
    };
    return {
      inputs: (inputs.length > 0 ? { in: inputs.length } : {}) as { in: number },
      outputs: { out: width },
      behaviour: () => behaviour,
    };
  },
});
