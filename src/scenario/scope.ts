import { InputError, quote } from "../errors.js";
import { EMPTY_SCOPE, evaluate, evaluateExactly, type Scope } from "../expression/evaluate.js";
import { type Expression, isName, namesIn } from "../expression/parse.js";
import { readExpression } from "../expression/read.js";
import { dependencyOrder, isCycle } from "../numerics/graph.js";
import type { Rational } from "../time/rational.js";

export interface Definition {
  readonly value: unknown;
  /** Runs `action`, and tells any input error where this definition stands. */
  at<T>(action: () => T): T;
  /** The scope that it is written in, if that is not the one being built. */
  readonly scope?: Scope;
}

/** Evaluates parameters, which may use each other in any order, and those of `outer`. */
export function buildScope(definitions: ReadonlyMap<string, Definition>, outer: Scope = EMPTY_SCOPE): Scope {
  const values = new Map<string, number>();
  const fractions = new Map<string, Rational>();
  const scope: Scope = {
    ...outer,
    names: () => [...definitions.keys(), ...outer.names()],
    value: (name) => values.get(name) ?? outer.value(name),
    exact: (name) => fractions.get(name) ?? outer.exact(name),
  };

  const entries = [...definitions].map(([name, definition]) => ({
    name,
    ...definition,
    expression: definition.at(() => readDefinition(name, definition.value)),
  }));
  const indices = new Map(entries.map(({ name }, index) => [name, index]));
  // `T: T / 2` in a subsystem means the outer T.
  const dependencies = entries.map((entry) =>
    entry.scope
      ? []
      : namesIn(entry.expression).flatMap((name) =>
          name === entry.name && outer.value(name) !== undefined ? [] : (indices.get(name) ?? []),
        ),
  );
  for (const group of dependencyOrder(entries.length, (index) => dependencies[index])) {
    const { name, expression, at, scope: own = scope } = entries[group[0]];
    at(() => {
      if (isCycle(group, dependencies)) {
        const circle = group.map((index) => quote(entries[index].name)).join(", ");
        throw new InputError(
          `the definition goes in a circle, through ${circle}. Give one of them a number.`,
        );
      }
      const value = evaluate(expression, own);
      fractions.set(name, evaluateExactly(expression, own));
      values.set(name, value);
    });
  }
  return scope;
}

function readDefinition(name: string, value: unknown): Expression {
  if (!isName(name)) {
    throw new InputError(
      `${quote(name)} cannot name a parameter. Use letters, digits and _, with no digit first.`,
    );
  }
  return readExpression(value);
}
