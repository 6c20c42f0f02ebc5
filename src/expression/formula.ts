import type { Operator } from "./parse.js";

/** An expression with its names resolved. It holds no text of the user's, so code may be written from it. */
export type Formula =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "variable"; readonly index: number }
  | { readonly kind: "negate"; readonly operand: Formula }
  | { readonly kind: "binary"; readonly operator: Operator; readonly left: Formula; readonly right: Formula }
  | {
      readonly kind: "call";
      readonly apply: (...values: number[]) => number;
      readonly args: readonly Formula[];
    };

export type Evaluator = (variables: ArrayLike<number>) => number;

/** Nested closures over the values of the variables. */
export function evaluatorOf(formula: Formula): Evaluator {
  switch (formula.kind) {
    case "number":
      return () => formula.value;
    case "variable":
      return (values) => values[formula.index];
    case "negate": {
      const operand = evaluatorOf(formula.operand);
      return (values) => -operand(values);
    }
    case "binary":
      return combine(formula.operator, evaluatorOf(formula.left), evaluatorOf(formula.right));
    case "call": {
      const { apply } = formula;
      const [first, second, third] = formula.args.map(evaluatorOf);
      if (third) return (values) => apply(first(values), second(values), third(values));
      if (second) return (values) => apply(first(values), second(values));
      return (values) => apply(first(values));
    }
  }
}

function combine(operator: Operator, left: Evaluator, right: Evaluator): Evaluator {
  switch (operator) {
    case "+":
      return (values) => left(values) + right(values);
    case "-":
      return (values) => left(values) - right(values);
    case "*":
      return (values) => left(values) * right(values);
    case "/":
      return (values) => left(values) / right(values);
    case "^":
      return (values) => left(values) ** right(values);
  }
}

export function nodeCount(formula: Formula): number {
  if (formula.kind === "negate") return 1 + nodeCount(formula.operand);
  if (formula.kind === "binary") return 1 + nodeCount(formula.left) + nodeCount(formula.right);
  return formula.kind === "call" ? formula.args.reduce((count, arg) => count + nodeCount(arg), 1) : 1;
}

type FormulaFunction = (t: number, x: Float64Array, u: Float64Array, result: Float64Array) => void;

const definitions = new WeakMap<object, readonly Formula[]>();

/** A block's function with a formula for each result. The variables are t, then x, then u. */
export function functionOf(formulas: readonly Formula[], variableCount: number): FormulaFunction {
  const evaluators = formulas.map(evaluatorOf);
  const values = new Float64Array(variableCount);
  const compute: FormulaFunction = (t, x, u, result) => {
    values[0] = t;
    for (let i = 0; i < x.length; i++) values[1 + i] = x[i];
    for (let i = 0; i < u.length; i++) values[1 + x.length + i] = u[i];
    for (let i = 0; i < result.length; i++) result[i] = evaluators[i](values);
  };
  definitions.set(compute, formulas);
  return compute;
}

/** The formulas behind a function, if it came from `functionOf`. */
export function formulasOf(compute: object): readonly Formula[] | undefined {
  return definitions.get(compute);
}
