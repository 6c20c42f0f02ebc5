import { InputError, quote } from "../errors.js";
import { EMPTY_SCOPE, evaluate, evaluateExactly, type Scope } from "../expression/evaluate.js";
import { type Expression, isName, namesIn, parseExpression } from "../expression/parse.js";
import { readExpression, withoutFrequencies } from "../expression/read.js";
import { readQuantity } from "../expression/units.js";
import { found, mapped, positionsOf } from "../lists.js";
import { dependencyOrder, isCycle } from "../numerics/graph.js";
import { type Rational, toRational, toSeconds } from "../time/rational.js";

export interface Definition {
  readonly value: unknown;
  /** Runs `action`, and tells any input error where this definition stands. */
  at<T>(action: () => T): T;
  /** The scope that it is written in, if that is not the one being built. */
  readonly scope?: Scope;
  /** If it is a plain number, that as a fraction, once a time has asked for it. */
  fraction?: Rational;
}

interface Written {
  readonly expression: Expression;
  readonly hasUnit?: boolean;
  readonly isInHertz?: boolean;
}

interface Entry {
  readonly name: string;
  readonly definition: Definition;
  readonly written: Written;
}

/** Evaluates parameters, which may use each other in any order, and those of `outer`. */
export function buildScope(definitions: ReadonlyMap<string, Definition>, outer: Scope = EMPTY_SCOPE): Scope {
  const values = new Map<string, number>();
  const fractions = new Map<string, Rational>();
  const frequencies = new Set<string>();
  const isFrequency = (name: string): boolean =>
    values.has(name) ? frequencies.has(name) : (outer.isFrequency?.(name) ?? false);
  const scope: Scope = {
    isFrequency,
    names: () => [...definitions.keys(), ...outer.names()],
    value: (name) => values.get(name) ?? outer.value(name),
    exact(name) {
      const definition = values.has(name) ? definitions.get(name) : undefined;
      if (typeof definition?.value !== "number") return fractions.get(name) ?? outer.exact(name);
      definition.fraction ??= toRational(definition.value);
      return definition.fraction;
    },
    model: outer.model,
    block: outer.block,
    readFile: outer.readFile,
  };

  const entries: Entry[] = [];
  definitions.forEach((definition, name) => {
    const isParameter = (unit: string): boolean =>
      definitions.has(unit) || (definition.scope ?? outer).value(unit) !== undefined;
    entries.push({
      name,
      definition,
      written: definition.at(() => readDefinition(name, definition.value, isParameter)),
    });
  });
  const indices = positionsOf([...definitions.keys()]);
  // `T: T / 2` in a subsystem means the outer T.
  const dependencies = mapped(entries, (entry) =>
    found(entry.definition.scope ? [] : namesIn(entry.written.expression), (name) =>
      name === entry.name && outer.value(name) !== undefined ? undefined : indices.get(name),
    ),
  );
  for (const group of dependencyOrder(entries.length, (index) => dependencies[index])) {
    const { name, definition, written } = entries[group[0]];
    const { expression, hasUnit, isInHertz } = written;
    const own = definition.scope ?? scope;
    definition.at(() => {
      if (isCycle(group, dependencies)) {
        const circle = group.map((index) => quote(entries[index].name)).join(", ");
        throw new InputError(
          `the definition goes in a circle, through ${circle}. Give one of them a number.`,
        );
      }
      const isHandedOn = expression.kind === "name" && own.isFrequency?.(expression.name);
      const value = evaluate(isHandedOn ? expression : withoutFrequencies(expression, own), own);
      const exact = typeof definition.value === "number" ? undefined : evaluateExactly(expression, own);
      if (isInHertz || isHandedOn) frequencies.add(name);
      if (exact) fractions.set(name, exact);
      // 9 ms is the double nearest to 0.009, which 9 * 0.001 is not.
      values.set(name, hasUnit && exact ? toSeconds(exact) : value);
    });
  }
  return frequencies.size > 0 || outer.isFrequency ? scope : { ...scope, isFrequency: undefined };
}

function readDefinition(name: string, value: unknown, isParameter: (name: string) => boolean): Written {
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
