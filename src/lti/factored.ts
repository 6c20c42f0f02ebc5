import { InputError, quote } from "../errors.js";
import { evaluate, type Scope } from "../expression/evaluate.js";
import { type Expression, namesIn, parseExpression } from "../expression/parse.js";
import { withoutFrequencies } from "../expression/read.js";
import { mappedToDoubles } from "../lists.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { type Polynomial, product, sum, totalDegree, trimmed } from "../numerics/polynomial.js";

/**
 * A transfer function as a gain times monic factors. They are multiplied out only to add, because
 * the coefficients of a high-order polynomial cannot hold its roots.
 */
export interface Factored {
  readonly gain: number;
  readonly numerator: readonly Polynomial[];
  readonly denominator: readonly Polynomial[];
}

const HIGHEST_DEGREE = 1000;

function constant(gain: number): Factored {
  return { gain, numerator: [], denominator: [] };
}

function fromPolynomial(coefficients: Polynomial): Factored {
  const p = trimmed(coefficients);
  const numerator = p.length > 1 ? [mappedToDoubles(p, (coefficient) => coefficient / p[0])] : [];
  return { gain: p[0], numerator, denominator: [] };
}

export function fromCoefficients(num: Polynomial, den: Polynomial): Factored {
  return times(fromPolynomial(num), reciprocal(fromPolynomial(den)));
}

/** Roots from an eigenvalue solver pair up to rounding, not exactly. */
const CONJUGATE_TOLERANCE = 1e-12;

export function factorsWithRoots(roots: readonly Complex[]): Polynomial[] {
  const left = [...roots];
  const factors: Polynomial[] = [];
  for (let root = left.shift(); root; root = left.shift()) {
    const { re, im } = root;
    if (im === 0) {
      factors.push([1, -re]);
      continue;
    }
    const reach = CONJUGATE_TOLERANCE * Math.hypot(re, im);
    const partner = left.findIndex((other) => Math.hypot(other.re - re, other.im + im) <= reach);
    if (partner < 0) {
      throw new InputError(`the root {re: ${re}, im: ${im}} has no conjugate. Add {re: ${re}, im: ${-im}}.`);
    }
    left.splice(partner, 1);
    factors.push([1, -2 * re, re * re + im * im]);
  }
  return factors;
}

function times(a: Factored, b: Factored): Factored {
  const numerator = [...a.numerator, ...b.numerator];
  const denominator = [...a.denominator, ...b.denominator];
  if (Math.max(totalDegree(numerator), totalDegree(denominator)) > HIGHEST_DEGREE) {
    throw new InputError(`the degree is above ${HIGHEST_DEGREE}. Give the model in state space.`);
  }
  return { gain: a.gain * b.gain, numerator, denominator };
}

function reciprocal({ gain, numerator, denominator }: Factored): Factored {
  if (gain === 0) throw new InputError("the denominator is zero. Give it a coefficient that is not.");
  return { gain: 1 / gain, numerator: denominator, denominator: numerator };
}

/** `factors` less one copy of each of `others`. */
function without(factors: readonly Polynomial[], others: readonly Polynomial[]): Polynomial[] {
  const left = [...factors];
  for (const other of others) {
    const index = left.findIndex((factor) => String(factor) === String(other));
    if (index >= 0) left.splice(index, 1);
  }
  return left;
}

function plus(a: Factored, b: Factored): Factored {
  const onlyInA = without(a.denominator, b.denominator);
  const onlyInB = without(b.denominator, a.denominator);
  const top = sum(
    product([[a.gain], ...a.numerator, ...onlyInB]),
    product([[b.gain], ...b.numerator, ...onlyInA]),
  );
  return times(fromPolynomial(top), { ...constant(1), denominator: [...a.denominator, ...onlyInB] });
}

/** Denominators that both sides share drop out, so that L/(1 + L) does not keep the poles of L. */
function over(a: Factored, b: Factored): Factored {
  return times(
    { ...a, denominator: without(a.denominator, b.denominator) },
    reciprocal({ ...b, denominator: without(b.denominator, a.denominator) }),
  );
}

function power(base: Factored, exponent: number): Factored {
  if (!Number.isInteger(exponent) || Math.abs(exponent) > HIGHEST_DEGREE) {
    throw new InputError(`a power must be a whole number up to ${HIGHEST_DEGREE}, but is ${exponent}.`);
  }
  const factor = exponent < 0 ? reciprocal(base) : base;
  let result = constant(1);
  for (let count = Math.abs(exponent); count > 0; count--) result = times(result, factor);
  return result;
}

/** Reads text such as `1/(s+1)^3`, in `z` if the model is discrete. */
export function fromText(text: string, discrete: boolean, scope: Scope): Factored {
  const [variable, other] = discrete ? ["z", "s"] : ["s", "z"];
  const root = withoutFrequencies(parseExpression(text, variable), scope);
  if (namesIn(root).includes(other) && scope.value(other) === undefined) {
    throw new InputError(
      discrete
        ? `${quote(text)} is in s, but a period makes the model discrete. Write it in z, or drop the period.`
        : `${quote(text)} is in z, so it needs a period.`,
    );
  }
  const varies = (node: Expression): boolean => namesIn(node).includes(variable);
  const negated = (value: Factored): Factored => ({ ...value, gain: -value.gain });
  const convert = (node: Expression): Factored => {
    if (!varies(node)) return constant(evaluate(node, scope));
    if (node.kind === "name") return fromPolynomial([1, 0]);
    if (node.kind === "negate") return negated(convert(node.operand));
    if (node.kind === "call" && scope.value(node.name) !== undefined)
      throw new InputError(`${quote(node.name)} is a parameter, not a function. Write ${node.name}*(...).`);
    if (node.kind !== "binary" || (node.operator === "^" && varies(node.right))) {
      throw new InputError(
        `${quote(text)} is not a ratio of polynomials. Use ${variable} only with + - * / and whole powers.`,
      );
    }
    const left = convert(node.left);
    const right = convert(node.right);
    if (node.operator === "^") return power(left, right.gain);
    if (node.operator === "*") return times(left, right);
    if (node.operator === "/") return over(left, right);
    return plus(left, node.operator === "+" ? right : negated(right));
  };
  return convert(root);
}
