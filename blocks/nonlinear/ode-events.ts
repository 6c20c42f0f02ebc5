import type { StateEvent } from "../../src/diagram/block.js";
import { InputError, inField } from "../../src/errors.js";
import { type Checked, type Numeric, param, readMapping } from "../../src/expression/parameters.js";
import type { Expression } from "../../src/expression/parse.js";
import { readExpression } from "../../src/expression/read.js";
import {
  fromExpressions,
  fromFunction,
  type Names,
  type OdeFunction,
  orFunction,
  stateIndex,
} from "./ode-equations.js";

type Scalar = (t: number, x: Float64Array, u: Float64Array) => number | boolean;

const scalarParam = param.custom<Numeric | Scalar, Expression | Scalar>(
  "expression",
  orFunction<Expression, Scalar>(readExpression),
);

export const EVENT = {
  when: scalarParam("An expression that crosses zero then, or a comparison such as h < 0 that comes true."),
  direction: param
    .choice(
      "rising",
      "falling",
      "both",
    )("Which crossing of zero counts; by default both.")
    .optional(),
  if: scalarParam("It fires only if this is not zero then.").optional(),
  set: param.custom<Readonly<Record<string, Numeric>> | OdeFunction, Record<string, unknown> | OdeFunction>(
    "mapping",
    orFunction(readMapping),
  )(
    "New values for some states, from the values before. In code, also a function that returns them all.",
    {},
  ),
};

function scalarOf(
  given: Expression | Scalar,
  names: Names,
): (t: number, x: Float64Array, u: Float64Array) => number {
  if (typeof given === "function") return (t, x, u) => Number(given(t, x, u));
  const { compute } = fromExpressions([[undefined, given]], names);
  const result = new Float64Array(1);
  return (t, x, u) => {
    compute(t, x, u, result);
    return result[0];
  };
}

/** A comparison as the difference that is positive where it holds. */
export function asDifference(when: Expression | Scalar): Expression | undefined {
  if (typeof when === "function" || when.kind !== "call" || !/^[<>]/.test(when.name)) return undefined;
  const [left, right] = when.name.startsWith(">") ? when.args : when.args.toReversed();
  return { kind: "binary", operator: "-", left, right };
}

function resetOf(set: Record<string, unknown> | OdeFunction, names: Names): StateEvent["reset"] {
  if (typeof set === "function") return fromFunction(set);
  const indices = Object.keys(set).map((name) => stateIndex(name, names));
  if (indices.length === 0) return undefined;
  const { compute } = fromExpressions(
    Object.entries(set).map(([name, value]) => [name, inField(name, () => readExpression(value))]),
    names,
  );
  const values = new Float64Array(indices.length);
  return (t, x, u, next) => {
    compute(t, x, u, values);
    for (const [k, index] of indices.entries()) next[index] = values[k];
  };
}

export function eventOf(
  { when, direction, if: condition, set }: Checked<typeof EVENT>,
  names: Names,
): StateEvent {
  const difference = asDifference(when);
  if (difference && direction)
    throw new InputError("a comparison has its own direction. Remove this.", { field: ["direction"] });
  if (typeof when !== "function" && when.kind === "call" && when.name === "==") {
    throw new InputError(
      "a moving value is never found exactly equal. Write the difference, or use < or >.",
      { field: ["when"] },
    );
  }
  const holds = condition && inField("if", () => scalarOf(condition, names));
  return {
    guard: inField("when", () => scalarOf(difference ?? when, names)),
    direction: difference ? "rising" : direction,
    enabled: holds && ((t, x, u) => holds(t, x, u) !== 0),
    reset: inField("set", () => resetOf(set, names)),
  };
}
