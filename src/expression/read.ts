import { describeValue, InputError, quote } from "../errors.js";
import { readFinite } from "../numerics/matrix.js";
import { isRational, type Rational, toRational, toSeconds } from "../time/rational.js";
import { EMPTY_SCOPE, evaluate, evaluateExactly, type Scope } from "./evaluate.js";
import { type Expression, namesIn, parseExpression } from "./parse.js";
import { type Quantity, readQuantity, unitOf } from "./units.js";

/** Seconds: a number, an expression such as `"1/3"`, a text such as `"10 ms"` or `"1 kHz"`, or a fraction.js value. */
export type Time = number | string | Rational;

let ambientScope = EMPTY_SCOPE;

/**
 * Makes `scope` visible to the readers below while `action` runs. Schemas pass no context down to
 * their fields, and this lets one schema serve both code and scenario files.
 */
export function withScope<T>(scope: Scope, action: () => T): T {
  const outer = ambientScope;
  ambientScope = scope;
  try {
    return action();
  } finally {
    ambientScope = outer;
  }
}

export function currentScope(): Scope {
  return ambientScope;
}

export function readNamedFile(path: string): Uint8Array | string {
  if (ambientScope.readFile) return ambientScope.readFile(path);
  throw new InputError(
    'files can be read only from a scenario that was loaded from a file, or given the option "readFile".',
  );
}

/** Refuses a parameter that is a frequency: in `1/f` or `5*f`, it could mean the hertz or the period. */
export function withoutFrequencies(expression: Expression, { isFrequency }: Scope): Expression {
  const name = isFrequency && namesIn(expression).find(isFrequency);
  if (name === undefined) return expression;
  throw new InputError(
    `${quote(name)} is a frequency, so it can only stand alone as a time, where it means its period. Give it as a time, or as a plain number.`,
  );
}

export function readExpression(value: unknown): Expression {
  return typeof value === "string"
    ? withoutFrequencies(parseExpression(value), ambientScope)
    : { kind: "number", value: readFinite(value) };
}

/** MATLAB reads [1 -0.5] as two numbers, while YAML hands over one text that would give 0.5. */
export const SIGN_AFTER_SPACE = /[\p{L}\p{N}_.)]\s+[-+\u2010-\u2013\u2212]\S/u;

export function readNumber(value: unknown): number {
  if (typeof value !== "string") return readFinite(value);
  if (SIGN_AFTER_SPACE.test(value)) {
    throw new InputError(
      `${quote(value)} could be one number or several. Part a list with commas, or put a space after the sign.`,
    );
  }
  const unit = unitOf(value);
  if (unit !== undefined && ambientScope.value(unit) === undefined)
    throw new InputError(`${quote(value)} has a unit, but this takes a plain number. Remove the unit.`);
  return evaluate(readExpression(value), ambientScope);
}

function quantityIn(value: unknown): Quantity | undefined {
  if (typeof value !== "string") return undefined;
  return readQuantity(value, (name) => ambientScope.value(name) !== undefined);
}

/** A number that may be a time with its unit, such as a value for a parameter. */
export function readSeconds(value: unknown): number {
  const quantity = quantityIn(value);
  if (!quantity) return readNumber(value);
  if (quantity.isFrequency)
    throw new InputError("a frequency cannot stand here. Give a time, or a plain number.");
  return toSeconds(evaluateExactly(quantity.seconds, EMPTY_SCOPE));
}

export function readPositive(value: unknown): number {
  const number = readNumber(value);
  if (number > 0) return number;
  throw new InputError(`must be positive, but is ${number}.`);
}

export function readText(value: unknown): string {
  if (typeof value === "string") return value;
  throw new InputError(`expected text, but got ${describeValue(value)}.`);
}

/** Squares and reciprocals of times within these bounds stay finite. */
const SHORTEST_TIME = 1e-100;
const LONGEST_TIME = 1e100;

/** A time that is zero or later. */
export function readTime(value: unknown): Rational {
  const time = readSignedTime(value);
  if (time.s < 0n)
    throw new InputError(`must not be negative, but is ${toSeconds(time)}. A run starts at 0.`);
  return time;
}

/** A time that is positive. */
export function readDuration(value: unknown): Rational {
  const time = readSignedTime(value);
  if (time.s > 0n && time.n > 0n) return time;
  throw new InputError(`must be positive, but is ${toSeconds(time)}. Give a time in seconds, such as 0.1.`);
}

function timeExpression(text: string): Expression {
  const expression = quantityIn(text)?.seconds ?? parseExpression(text);
  return expression.kind === "name" ? expression : withoutFrequencies(expression, ambientScope);
}

function readSignedTime(value: unknown): Rational {
  let time: Rational;
  if (isRational(value)) time = value;
  else if (typeof value === "string") time = evaluateExactly(timeExpression(value), ambientScope);
  else time = toRational(readFinite(value));
  const size = Math.abs(toSeconds(time));
  if (time.n === 0n || (size >= SHORTEST_TIME && size <= LONGEST_TIME)) return time;
  throw new InputError(`must lie between ${SHORTEST_TIME} and ${LONGEST_TIME} seconds, but is ${size}.`);
}
