import { counted, InputError, quote } from "../errors.js";
import { roundHalfAway } from "../numerics/rounding.js";
import { suggest } from "../suggest.js";
import { type Rational, toRational, toSeconds } from "../time/rational.js";
import { type Evaluator, evaluatorOf, type Formula } from "./formula.js";
import { type Expression, namesIn, operandsOf } from "./parse.js";

/** The parameters that an expression may name. */
export interface Scope {
  names(): readonly string[];
  value(name: string): number | undefined;
  /** The same value as a fraction, for times. */
  exact(name: string): Rational | undefined;
  /** The linear model that a value in a scenario file stands for. */
  model?(value: unknown): unknown;
  /** Likewise the block, linear or not. */
  block?(value: unknown): unknown;
  /** The contents of a file that a scenario names. */
  readFile?(path: string): Uint8Array | string;
}

export const EMPTY_SCOPE: Scope = { names: () => [], value: () => undefined, exact: () => undefined };

const CONSTANTS = new Map([["pi", Math.PI]]);

const UNARY = new Map<string, (x: number) => number>([
  ...(
    [
      "sin",
      "cos",
      "tan",
      "asin",
      "acos",
      "atan",
      "sinh",
      "cosh",
      "tanh",
      "exp",
      "log",
      "log10",
      "log2",
    ] as const
  ).map((name) => [name, Math[name]] as const),
  ...(["sqrt", "abs", "sign", "floor", "ceil"] as const).map((name) => [name, Math[name]] as const),
  ["round", roundHalfAway],
]);

/** Each gives 1 or 0, and passes NaN on. */
const COMPARISONS = new Map<string, (x: number, y: number) => number>([
  ["<", (x, y) => (x < y ? 1 : x >= y ? 0 : Number.NaN)],
  [">", (x, y) => (x > y ? 1 : x <= y ? 0 : Number.NaN)],
  ["<=", (x, y) => (x <= y ? 1 : x > y ? 0 : Number.NaN)],
  [">=", (x, y) => (x >= y ? 1 : x < y ? 0 : Number.NaN)],
  ["==", (x, y) => (x === y ? 1 : x < y || x > y ? 0 : Number.NaN)],
]);

const BINARY = new Map<string, (x: number, y: number) => number>([
  ...(["atan2", "hypot", "min", "max", "pow"] as const).map((name) => [name, Math[name]] as const),
  ["mod", (x, y) => x - y * Math.floor(x / y)],
]);

const NOT_SMOOTH = new Set([
  "abs",
  "sign",
  "floor",
  "ceil",
  "round",
  "min",
  "max",
  "mod",
  ...COMPARISONS.keys(),
]);

/** Whether `node` has a jump or a corner as one of `variables` changes. */
export function switchesWith(node: Expression, variables: readonly string[]): boolean {
  if (node.kind === "call" && NOT_SMOOTH.has(node.name))
    return namesIn(node).some((name) => variables.includes(name));
  return operandsOf(node).some((operand) => switchesWith(operand, variables));
}

/** Turns an expression into a function of the values of `variables`; no text is ever run. */
export function compileExpression(
  root: Expression,
  scope: Scope,
  variables: readonly string[] = [],
): Evaluator {
  return evaluatorOf(resolveNames(root, scope, variables));
}

export function resolveNames(root: Expression, scope: Scope, variables: readonly string[]): Formula {
  const resolve = (node: Expression): Formula => {
    switch (node.kind) {
      case "number":
        return { kind: "number", value: node.value };
      case "name": {
        const index = variables.indexOf(node.name);
        if (index >= 0) return { kind: "variable", index };
        const value = scope.value(node.name) ?? CONSTANTS.get(node.name);
        if (value !== undefined) return { kind: "number", value };
        throw unknownName(node.name, [...variables, ...scope.names(), ...CONSTANTS.keys()]);
      }
      case "negate":
        return { kind: "negate", operand: resolve(node.operand) };
      case "binary": {
        const [left, right] = [resolve(node.left), resolve(node.right)];
        const isSquare = node.operator === "^" && right.kind === "number" && right.value === 2;
        if (isSquare) return { kind: "call", apply: square, args: [left] };
        return { kind: "binary", operator: node.operator, left, right };
      }
      case "call":
        return call(node.name, node.args.map(resolve));
    }
  };
  return resolve(root);
}

/** Many times faster than the general power. */
const square = (x: number): number => x * x;

const choose = (condition: number, yes: number, no: number): number =>
  condition === 0 ? no : Number.isNaN(condition) ? condition : yes;

function unknownName(name: string, known: readonly string[]): InputError {
  if (/^(nan|inf|infinity)$/i.test(name)) return new InputError(`expected a finite number, but got ${name}.`);
  return new InputError(`unknown name ${quote(name)}. ${suggest(name, known)}`);
}

function call(name: string, args: readonly Formula[]): Formula {
  const unary = UNARY.get(name);
  const binary = BINARY.get(name) ?? COMPARISONS.get(name);
  const apply = [undefined, unary, binary, name === "if" ? choose : undefined][args.length];
  if (apply) return { kind: "call", apply, args };
  if (unary || binary || name === "if") {
    throw new InputError(
      `${name} takes ${counted(unary ? 1 : binary ? 2 : 3, "argument")}, but got ${args.length}.`,
    );
  }
  const remedy = suggest(name, [...UNARY.keys(), ...BINARY.keys(), "if"]);
  throw new InputError(`unknown function ${quote(name)} (for a product, write ${name}*(...)). ${remedy}`);
}

export function evaluate(expression: Expression, scope: Scope): number {
  const value = compileExpression(expression, scope)([]);
  if (Number.isFinite(value)) return value;
  throw new InputError(
    `the expression gives ${value}. Look for a division by zero, or a function outside its domain.`,
  );
}

/** Beyond these, exact arithmetic costs much and no stated time needs it. */
const LARGEST_EXACT_POWER = 64n;
const LARGEST_EXACT_TERM = 1n << 1024n;

/** Evaluates in fractions as far as the operations allow, so that `7 * Ts` is exactly seven periods. */
export function evaluateExactly(expression: Expression, scope: Scope): Rational {
  const exact = tryExactly(expression, scope);
  if (exact && exact.n < LARGEST_EXACT_TERM && exact.d < LARGEST_EXACT_TERM) return exact;
  return toRational(evaluate(expression, scope));
}

function tryExactly(node: Expression, scope: Scope): Rational | undefined {
  if (node.kind === "name") return scope.exact(node.name);
  if (node.kind === "negate") return evaluateExactly(node.operand, scope).neg();
  if (node.kind !== "binary") return undefined;
  const left = evaluateExactly(node.left, scope);
  const right = evaluateExactly(node.right, scope);
  switch (node.operator) {
    case "+":
      return left.add(right);
    case "-":
      return left.sub(right);
    case "*":
      return left.mul(right);
    case "/":
      return right.n === 0n ? undefined : left.div(right);
    case "^":
      return right.d === 1n && right.n <= LARGEST_EXACT_POWER && left.n !== 0n
        ? left.pow(toSeconds(right))
        : undefined;
  }
}
