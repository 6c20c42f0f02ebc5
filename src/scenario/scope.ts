import { InputError, quote } from "../errors.js";
import { EMPTY_SCOPE, evaluate, evaluateExactly, type Scope } from "../expression/evaluate.js";
import { type Expression, isName, namesIn, parseExpression } from "../expression/parse.js";
import { readExpression, withoutFrequencies } from "../expression/read.js";
import { readQuantity } from "../expression/units.js";
import { dependencyOrder, isCycle } from "../numerics/graph.js";
import { type Rational, toSeconds } from "../time/rational.js";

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
  const frequencies = new Set<string>();
  const isFrequency = (name: string): boolean =>
    values.has(name) ? frequencies.has(name) : (outer.isFrequency?.(name) ?? false);
  const scope: Scope = {
    ...outer,
    isFrequency,
    names: () => [...definitions.keys(), ...outer.names()],
    value: (name) => values.get(name) ?? outer.value(name),
    exact: (name) => fractions.get(name) ?? outer.exact(name),
  };

  const entries = [...definitions].map(([name, definition]) => ({
    name,
    ...definition,
    ...definition.at(() =>
      readDefinition(
        name,
        definition.value,
        (unit) => definitions.has(unit) || (definition.scope ?? outer).value(unit) !== undefined,
      ),
    ),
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
    const { name, expression, hasUnit, isInHertz, at, scope: own = scope } = entries[group[0]];
    at(() => {
      if (isCycle(group, dependencies)) {
        const circle = group.map((index) => quote(entries[index].name)).join(", ");
        throw new InputError(
          `the definition goes in a circle, through ${circle}. Give one of them a number.`,
        );
      }
      const isHandedOn = expression.kind === "name" && own.isFrequency?.(expression.name);
      const value = evaluate(isHandedOn ? expression : withoutFrequencies(expression, own), own);
      const exact = evaluateExactly(expression, own);
      if (isInHertz || isHandedOn) frequencies.add(name);
      fractions.set(name, exact);
      // 9 ms is the double nearest to 0.009, which 9 * 0.001 is not.
      values.set(name, hasUnit ? toSeconds(exact) : value);
    });
  }
  return frequencies.size > 0 || outer.isFrequency ? scope : { ...scope, isFrequency: undefined };
}

function readDefinition(
  name: string,
  value: unknown,
  isParameter: (name: string) => boolean,
): { expression: Expression; hasUnit?: boolean; isInHertz?: boolean } {
  if (!isName(name)) {
    throw new InputError(
      `${quote(name)} cannot name a parameter. Use letters, digits and _, with no digit first.`,
    );
  }
  if (typeof value !== "string") return { expression: readExpression(value) };
  const quantity = readQuantity(value, isParameter);
  if (!quantity) return { expression: parseExpression(value) };
  return { expression: quantity.seconds, hasUnit: true, isInHertz: quantity.isFrequency };
}
