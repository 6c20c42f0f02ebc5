import * as z from "zod";
import { describeValue, InputError, liesInBlock, quote } from "../errors.js";
import { type MatrixInput, type Rows, readRows, readVector } from "../numerics/matrix.js";
import { suggest } from "../suggest.js";
import type { Rational } from "../time/rational.js";
import { laidFlat, type Shape, unpackNumbers } from "./numbers.js";
import { readDuration, readNumber, readPositive, readText, readTime, type Time } from "./read.js";
import { builtInName, withKeysOf } from "./spelling.js";

/** A number, or an expression that gives one. */
export type Numeric = number | string;

/** Describes one parameter. Without a `fallback` it is required, unless made `.optional()`. */
export interface ParameterKind<In, Out> {
  (description: string): z.ZodType<Out, In>;
  (description: string, fallback: In): z.ZodPrefault<z.ZodType<Out, In>>;
}

type Reader = (value: unknown) => unknown;

/** What each schema of `custom` does, without the cost of going through zod. */
const directReaders = new WeakMap<object, Reader>();

/** A kind of parameter that `read` checks and converts. `label` names it in the reference. */
function custom<In, Out>(
  label: string,
  read: (value: unknown) => Out,
  choices?: readonly string[],
): ParameterKind<In, Out> {
  return ((description: string, fallback?: In) => {
    const readGiven = (value: unknown): Out => {
      if (value === undefined) throw new InputError(`is missing. Add it. ${description}`);
      return read(value);
    };
    const schema = z.custom<In>().transform((value, context) => {
      try {
        return readGiven(value);
      } catch (error) {
        if (!(error instanceof InputError) || liesInBlock(error)) throw error;
        context.addIssue({ code: "custom", message: error.reason, path: [...(error.place.field ?? [])] });
        return z.NEVER;
      }
    });
    const filled =
      fallback === undefined ? schema : schema.prefault(() => fallback as z.util.NoUndefined<In>);
    const described = filled.meta({ title: label, description, examples: choices });
    directReaders.set(described, (value) => readGiven(value === undefined ? fallback : value));
    return described;
  }) as ParameterKind<In, Out>;
}

/** A kind of parameter that holds numbers, and so also takes a MATLAB matrix or `{file, variable}`. */
export function numbersParam<In, Out>(
  label: string,
  shape: Shape,
  read: (value: unknown) => Out,
): ParameterKind<In, Out> {
  return custom(label, (value) => read(unpackNumbers(value, shape)));
}

export function readCount(value: unknown, most: number, least = 1): number {
  const count = readNumber(value);
  if (Number.isInteger(count) && count >= least && count <= most) return count;
  throw new InputError(`must be a whole number from ${least} to ${most}, but is ${count}.`);
}

function readFlag(value: unknown): boolean {
  if (typeof value === "boolean") return value;
  if (typeof value === "string" && /^(true|false|yes|no|on|off)$/i.test(value))
    return /^(true|yes|on)$/i.test(value);
  throw new InputError(`expected true or false, but got ${describeValue(value)}.`);
}

/** The kinds of block parameter. Wherever one takes a number, it takes an expression too. */
export const param = {
  number: custom<Numeric, number>("number", readNumber),
  positive: custom<Numeric, number>("positive number", readPositive),
  count: (most: number, least = 1) =>
    custom<Numeric, number>("whole number", (value) => readCount(value, most, least)),
  time: custom<Time, Rational>("time", readTime),
  duration: custom<Time, Rational>("positive time", readDuration),
  vector: numbersParam<Numeric | ArrayLike<Numeric>, readonly number[]>("number or list", "list", (value) =>
    readVector(laidFlat(value), readNumber),
  ),
  matrix: numbersParam<Numeric | readonly Numeric[] | MatrixInput, Rows>("matrix", "matrix", (value) =>
    readRows(value, readNumber),
  ),
  flag: custom<boolean, boolean>("true or false", readFlag),
  text: custom<string, string>("text", readText),
  choice: <const Choice extends string>(...choices: Choice[]) =>
    custom<Choice, Choice>(
      choices.join(", "),
      (value) => {
        const text = readText(value);
        const choice = builtInName(text, choices);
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
  let readers: (readonly [string, Reader])[] | undefined;
  return (value) => {
    const given = withKeysOf(fields, readMapping(value));
    // A misspelt key comes first, since it also explains the key that is missing.
    const stray = Object.keys(given).find((key) => !Object.hasOwn(fields, key));
    if (stray !== undefined) {
      throw new InputError(`unknown ${noun} ${quote(stray)}. ${suggest(stray, Object.keys(fields))}`, {
        field: [stray],
      });
    }
    readers ??= Object.entries(fields).map(([key, schema]) => [key, readerOf(schema)]);
    const result: Record<string, unknown> = {};
    for (const [key, read] of readers) {
      try {
        const entry = read(given[key]);
        if (entry !== undefined || key in given) result[key] = entry;
      } catch (error) {
        if (!(error instanceof InputError) || liesInBlock(error)) throw error;
        throw new InputError(error.reason, { field: [key, ...(error.place.field ?? [])] });
      }
    }
    return result as Checked<F>;
  };
}

function readerOf(schema: z.ZodType): Reader {
  const direct = directReaders.get(schema);
  if (direct) return direct;
  const inner =
    schema instanceof z.ZodOptional &&
    schema.unwrap() instanceof z.ZodPipe &&
    directReaders.get(schema.unwrap());
  if (inner && !schema.def.checks?.length) return (value) => (value === undefined ? value : inner(value));
  return (value) => {
    const result = schema.safeParse(value, { jitless: true });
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
