import { InputError, quote } from "../errors.js";
import { gather } from "../lists.js";
import { decimalComma, plainSigns } from "./spelling.js";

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
export const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?`;
/** A part of a design's result, such as `lq.gain[0][1]`. */
const PATH = String.raw`${NAME}(?:\.${NAME}(?:\.${NAME}|\[\d+\])*)?`;
const TOKEN = new RegExp(String.raw`(?<number>${NUMBER})|(?<name>${PATH})|\*\*|[<>=]=|\S`, "gu");
const WHOLE_NAME = new RegExp(`^${NAME}$`, "u");

/** Parsing and evaluation recurse at most once per token, so this bounds the call stack. */
const MOST_TOKENS = 2000;
/** A bracket costs the parser several calls, so brackets have a bound of their own. */
const DEEPEST_BRACKETS = 200;

/** A sweep reads the same texts in every run. */
const parsed = new Map<string, Expression>();
const MOST_KEPT = 1000;
const LONGEST_KEPT = 1000;

export function isName(text: string): boolean {
  return WHOLE_NAME.test(text);
}

/**
 * Parses arithmetic with the precedence of mathematics: `-s^2` is -(s^2) and `2^3^2` is 2^9.
 * jsep binds a sign tighter than any power and keeps its operator table global, hence this grammar.
 *
 * A product needs no `*` where its factors touch, as in `2x` and `(a+1)(a+2)`. In a transfer function of
 * `variable` they may stand apart too; elsewhere that could be a list whose commas are missing.
 */
export function parseExpression(text: string, variable?: string): Expression {
  if (text.length > LONGEST_KEPT) return parseAnew(text, variable);
  const key = `${variable} ${text}`;
  let expression = parsed.get(key);
  if (!expression) {
    if (parsed.size >= MOST_KEPT) parsed.clear();
    expression = parseAnew(text, variable);
    parsed.set(key, expression);
  }
  return expression;
}

function parseAnew(text: string, variable: string | undefined): Expression {
  const tokens: RegExpExecArray[] = [];
  for (const token of plainSigns(text).matchAll(TOKEN)) {
    if (tokens.push(token) > MOST_TOKENS)
      throw new InputError(`the expression has over ${MOST_TOKENS} symbols. Split it into several.`);
  }
  let [position, depth] = [0, 0];
  const refuse = (reason: string): never => {
    throw new InputError(`cannot read the expression ${quote(text)}: ${reason}`);
  };

  const fail = (expected: string): never => {
    const token = tokens.at(position);
    const [before, after] = [tokens[position - 1]?.groups?.number, tokens[position + 1]?.groups?.number];
    if (token?.[0] === "," && before && after && text.includes(`${before},${after}`))
      refuse(`${decimalComma(`${before},${after}`)}.`);
    const found = token ? `found ${quote(token[0])} at character ${token.index + 1}` : "it ends";
    return refuse(`expected ${expected}, but ${found}.`);
  };
  const take = <T extends string>(...symbols: T[]): T | undefined => {
    const symbol = symbols.find((candidate) => candidate === tokens.at(position)?.[0]);
    if (symbol) position++;
    return symbol;
  };
  const isFactorNext = (): boolean => {
    const [last, next] = [tokens[position - 1], tokens.at(position)];
    if (next === undefined || (next[0] !== "(" && next.groups?.name === undefined)) return false;
    return variable !== undefined || last.index + last[0].length === next.index;
  };

  // A comparison is a function that gives 1 or 0.
  const comparison = (): Expression => {
    if (depth++ > DEEPEST_BRACKETS)
      refuse(`brackets nest over ${DEEPEST_BRACKETS} deep. Split it into several.`);
    const left = sum();
    const name = take("<", ">", "<=", ">=", "==");
    const whole: Expression = name ? { kind: "call", name, args: [left, sum()] } : left;
    depth--;
    return whole;
  };
  const sum = (): Expression => {
    let left = product();
    for (let operator = take("+", "-"); operator; operator = take("+", "-")) {
      left = { kind: "binary", operator, left, right: product() };
    }
    return left;
  };
  const product = (): Expression => {
    let left = signed();
    for (let last: Operator = "*"; ; ) {
      const operator = take("*", "/");
      if (!operator && !isFactorNext()) return left;
      if (!operator && last === "/") {
        refuse(
          `${quote(tokens[position][0])} at character ${tokens[position].index + 1} could start a factor above or below the line. Add brackets, as in 1/(2*s) or (1/2)*s.`,
        );
      }
      last = operator ?? "*";
      left = { kind: "binary", operator: last, left, right: signed() };
    }
  };
  const signed = (): Expression => {
    const sign = take("-", "+");
    if (sign) return sign === "-" ? { kind: "negate", operand: signed() } : signed();
    const left = atom();
    if (!take("^", "**")) return left;
    const right = signed();
    const [last, next] = [tokens[position - 1], tokens.at(position)];
    if (next?.groups?.name && last[0] !== ")" && last.index + last[0].length === next.index)
      refuse(`${quote(next[0])} could belong to the power or follow it. Add brackets or a "*".`);
    return { kind: "binary", operator: "^", left, right };
  };
  const closed = <T>(inner: T): T => (take(")") ? inner : fail('an operator such as "*", or ")"'));
  const atom = (): Expression => {
    if (take("(")) return closed(comparison());
    const { number, name } = tokens.at(position)?.groups ?? {};
    if (number === undefined && name === undefined) return fail('a number, a name or "("');
    position++;
    if (number !== undefined) return { kind: "number", value: Number(number) };
    if (name === variable || !take("(")) return { kind: "name", name };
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
  return node.kind === "name" ? [node.name] : gather(operandsOf(node), namesIn);
}
