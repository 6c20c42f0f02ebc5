import * as z from "zod";
import { describeValue, InputError, quote } from "../errors.js";
import { type MatrixInput, type Rows, readRows, readVector } from "../numerics/matrix.js";
import { suggest } from "../suggest.js";
import type { Rational } from "../time/rational.js";
import { readDuration, readNumber, readPositive, readText, readTime, type Time } from "./read.js";

/** A number, or an expression that gives one. */
export type Numeric = number | string;

/** Describes one parameter. Without a `fallback` it is required, unless made `.optional()`. */
export interface ParameterKind<In, Out> {
  (description: string): z.ZodType<Out, In>;
  (description: string, fallback: In): z.ZodPrefault<z.ZodType<Out, In>>;
}

/** A kind of parameter that `read` checks and converts. `label` names it in the reference. */
function custom<In, Out>(
  label: string,
  read: (value: unknown) => Out,
  choices?: readonly string[],
): ParameterKind<In, Out> {
  return ((description: string, fallback?: In) => {
    const schema = z.custom<In>().transform((value, context) => {
      try {
        if (value === undefined) throw new InputError(`is missing. Add it. ${description}`);
        return read(value);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        context.addIssue({ code: "custom", message: error.reason, path: [...(error.place.field ?? [])] });
        return z.NEVER;
      }
    });
    const filled =
      fallback === undefined ? schema : schema.prefault(() => fallback as z.util.NoUndefined<In>);
    return filled.meta({ title: label, description, examples: choices });
  }) as ParameterKind<In, Out>;
}

export function readCount(value: unknown, most: number): number {
  const count = readNumber(value);
  if (Number.isInteger(count) && count >= 1 && count <= most) return count;
  throw new InputError(`must be a whole number from 1 to ${most}, but is ${count}.`);
}

function readFlag(value: unknown): boolean {
  if (typeof value === "boolean") return value;
  throw new InputError(`expected true or false, but got ${describeValue(value)}.`);
}

/** The kinds of block parameter. Wherever one takes a number, it takes an expression too. */
export const param = {
  number: custom<Numeric, number>("number", readNumber),
  positive: custom<Numeric, number>("positive number", readPositive),
  count: (most: number) => custom<Numeric, number>("whole number", (value) => readCount(value, most)),
  time: custom<Time, Rational>("time", readTime),
  duration: custom<Time, Rational>("positive time", readDuration),
  vector: custom<Numeric | ArrayLike<Numeric>, readonly number[]>("number or list", (value) =>
    readVector(value, readNumber),
  ),
  matrix: custom<Numeric | readonly Numeric[] | MatrixInput, Rows>("matrix", (value) =>
    readRows(value, readNumber),
  ),
  flag: custom<boolean, boolean>("true or false", readFlag),
  text: custom<string, string>("text", readText),
  choice: <const Choice extends string>(...choices: Choice[]) =>
    custom<Choice, Choice>(
      choices.join(", "),
      (value) => {
        const text = readText(value);
        const choice = choices.find((candidate) => candidate === text);
        if (choice !== undefined) return choice;
        throw new InputError(`unknown choice ${quote(text)}. ${suggest(text, choices)}`);
      },
      choices,
    ),
  custom,
};

export type Fields = Readonly<Record<string, z.ZodType>>;
export type Given<F extends Fields> = z.input<z.ZodObject<F>>;
export type Checked<F extends Fields> = z.output<z.ZodObject<F>>;

export function readMapping(value: unknown): Record<string, unknown> {
  if (typeof value === "object" && value !== null && !Array.isArray(value))
    return value as Record<string, unknown>;
  throw new InputError(`expected a mapping such as {name: value}, but got ${describeValue(value)}.`);
}

/** Checks a mapping against `fields`. `noun` is what an unknown key is called. */
export function fieldReader<F extends Fields>(fields: F, noun: string): (value: unknown) => Checked<F> {
  let schema: z.ZodObject<F> | undefined;
  return (value) => {
    const given = readMapping(value);
    // A misspelt key comes first, since it also explains the key that is missing.
    const stray = Object.keys(given).find((key) => !Object.hasOwn(fields, key));
    if (stray !== undefined) {
      throw new InputError(`unknown ${noun} ${quote(stray)}. ${suggest(stray, Object.keys(fields))}`, {
        field: [stray],
      });
    }
    schema ??= z.object(fields) as z.ZodObject<F>;
    const result = schema.safeParse(given, { jitless: true });
    if (result.success) return result.data;
    const [issue] = result.error.issues;
    throw new InputError(issue.message, { field: issue.path.filter((step) => typeof step !== "symbol") });
  };
}

export interface ParameterEntry {
  readonly name: string;
  readonly kind: string;
  readonly required: boolean;
  readonly default?: unknown;
  readonly choices?: readonly unknown[];
  readonly description: string;
}

/** The reference entries of `fields`, taken from their JSON Schema. */
export function describeFields(fields: Fields): ParameterEntry[] {
  const schema = z.toJSONSchema(z.object(fields), { io: "input", unrepresentable: "any" });
  return Object.entries(schema.properties ?? {}).map(([name, property]) => {
    const {
      title = "",
      description = "",
      default: fallback,
      examples,
    } = typeof property === "object" ? property : {};
    const required = schema.required?.includes(name) ?? false;
    return {
      name,
      kind: title,
      required,
      ...(fallback === undefined ? {} : { default: fallback }),
      ...(examples ? { choices: examples } : {}),
      description,
    };
  });
}

/** The name of the one alternative that was given. */
export function exactlyOne<Name extends string>(given: Record<Name, unknown>): Name {
  const names = Object.keys(given) as Name[];
  const present = names.filter((name) => given[name] !== undefined);
  if (present.length === 1) return present[0];
  const found = present.length === 0 ? "none is given" : `${present.join(" and ")} are given`;
  throw new InputError(`it takes exactly one of ${names.join(", ")}, but ${found}.`);
}
