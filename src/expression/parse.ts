import { InputError, quote } from "../errors.js";

export type Operator = "+" | "-" | "*" | "/" | "^";

export type Expression =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "negate"; readonly operand: Expression }
  | {
      readonly kind: "binary";
      readonly operator: Operator;
      readonly left: Expression;
      readonly right: Expression;
    }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Expression[] };

const NAME = String.raw`[\p{L}_][\p{L}\p{N}_]*`;
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`;
/** A part of a design's result, such as `lq.gain[0][1]`. */
const PATH = String.raw`${NAME}(?:\.${NAME}(?:\.${NAME}|\[\d+\])*)?`;
const TOKEN = new RegExp(String.raw`(?<number>${NUMBER})|(?<name>${PATH})|\*\*|[<>=]=|\S`, "gu");
const WHOLE_NAME = new RegExp(`^${NAME}$`, "u");

/** Parsing and evaluation recurse at most once per token, so this bounds the call stack. */
const MOST_TOKENS = 2000;

export function isName(text: string): boolean {
  return WHOLE_NAME.test(text);
}

/**
 * Parses arithmetic with the precedence of mathematics: `-s^2` is -(s^2) and `2^3^2` is 2^9.
 * jsep binds a sign tighter than any power and keeps its operator table global, hence this grammar.
 */
export function parseExpression(text: string): Expression {
  const tokens = [...text.matchAll(TOKEN)];
  if (tokens.length > MOST_TOKENS) {
    throw new InputError(`the expression has over ${MOST_TOKENS} symbols. Split it into several.`);
  }
  let position = 0;

  const fail = (expected: string): never => {
    const token = tokens.at(position);
    const found = token ? `found ${quote(token[0])} at character ${token.index + 1}` : "it ends";
    throw new InputError(`cannot read the expression ${quote(text)}: expected ${expected}, but ${found}.`);
  };
  const take = <T extends string>(...symbols: T[]): T | undefined => {
    const symbol = symbols.find((candidate) => candidate === tokens.at(position)?.[0]);
    if (symbol) position++;
    return symbol;
  };
  const chain = (operand: () => Expression, ...operators: Operator[]): Expression => {
    let left = operand();
    for (let operator = take(...operators); operator; operator = take(...operators)) {
      left = { kind: "binary", operator, left, right: operand() };
    }
    return left;
  };

  // A comparison is a function that gives 1 or 0.
  const comparison = (): Expression => {
    const left = sum();
    const name = take("<", ">", "<=", ">=", "==");
    return name ? { kind: "call", name, args: [left, sum()] } : left;
  };
  const sum = (): Expression => chain(() => chain(signed, "*", "/"), "+", "-");
  const signed = (): Expression => {
    const sign = take("-", "+");
    if (sign) return sign === "-" ? { kind: "negate", operand: signed() } : signed();
    const left = atom();
    return take("^", "**") ? { kind: "binary", operator: "^", left, right: signed() } : left;
  };
  const closed = <T>(inner: T): T => (take(")") ? inner : fail('an operator such as "*", or ")"'));
  const atom = (): Expression => {
    if (take("(")) return closed(comparison());
    const { number, name } = tokens.at(position)?.groups ?? {};
    if (number === undefined && name === undefined) return fail('a number, a name or "("');
    position++;
    if (number !== undefined) return { kind: "number", value: Number(number) };
    if (!take("(")) return { kind: "name", name };
    const args = [comparison()];
    while (take(",")) args.push(comparison());
    return closed({ kind: "call", name, args });
  };

  const expression = comparison();
  return position < tokens.length ? fail('an operator such as "*"') : expression;
}

export function operandsOf(node: Expression): readonly Expression[] {
  switch (node.kind) {
    case "number":
    case "name":
      return [];
    case "negate":
      return [node.operand];
    case "binary":
      return [node.left, node.right];
    case "call":
      return node.args;
  }
}

export function namesIn(node: Expression): string[] {
  return node.kind === "name" ? [node.name] : operandsOf(node).flatMap(namesIn);
}
