import { counted, InputError, inField, within } from "../../errors.js";
import {
  type Checked,
  type Fields,
  fieldReader,
  type Given,
  type Numeric,
  numbersParam,
  param,
} from "../../expression/parameters.js";
import { readNumber } from "../../expression/read.js";
import { modelParam, requireContinuous } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { isNested, range, readList, readOneOrMany, readVector } from "../../numerics/matrix.js";

export const PLANT = modelParam("The continuous plant.");
export const PERIOD = param.duration("Seconds between samples.");

/** A public function that takes named parameters, as a method does. */
export function checkedFunction<F extends Fields, Result>(
  type: string,
  fields: F,
  body: (given: Checked<F>) => Result,
): (parameters: Given<F>) => Result {
  const read = fieldReader(fields, "parameter");
  return (parameters) => within({ type }, () => body(read(parameters)));
}

export function refusal(field: string, reason: string): InputError {
  return new InputError(reason, { field: [field] });
}

/** Refuses the first of `fields` that is given, since it would be ignored. */
export function requireAbsent(fields: Record<string, unknown>, reason: string): void {
  const field = Object.keys(fields).find((name) => fields[name] !== undefined);
  if (field !== undefined) throw refusal(field, reason);
}

export function requireDynamic(plant: Model): Model {
  inField("plant", () => requireContinuous(plant));
  if (plant.order === 0) throw refusal("plant", "it has no states. Give a plant with at least one pole.");
  return plant;
}

export function requireStrictlyProper(plant: Model): Model {
  if (requireDynamic(plant).D.every((row) => row.every((entry) => entry === 0))) return plant;
  throw refusal("plant", "the plant must be strictly proper, but D is not zero. Add the sensor's lag.");
}

export function requireSquare({ inputs, outputs }: Model): void {
  if (inputs === outputs) return;
  throw refusal(
    "plant",
    `the plant must be square, but has ${counted(inputs, "input")} and ${counted(outputs, "output")}. Choose as many of each.`,
  );
}

export const rangeParam = numbersParam<readonly Numeric[], readonly [number, number]>(
  "[low, high]",
  "list",
  (value) => {
    const [low, high, ...rest] = readList(value, readNumber);
    if (low < high && rest.length === 0) return [low, high];
    throw new InputError("give two numbers, the lower one first, as in [0.1, 2].");
  },
);

export function readIndex(value: unknown): number {
  const index = readNumber(value);
  if (Number.isInteger(index) && index >= 0) return index;
  throw new InputError(`must be a whole number from 0 up, but is ${index}.`);
}

export const indexParam = param.custom<Numeric, number>("whole number", readIndex);

export const indicesParam = numbersParam<Numeric | readonly Numeric[], readonly number[]>(
  "whole number or list",
  "list",
  (value) => readVector(value, readIndex),
);

export const indexListsParam = param.custom<
  readonly (Numeric | readonly Numeric[])[],
  readonly (readonly number[])[]
>("list of lists", (value) => readList(value, (entry) => readVector(entry, readIndex)));

export function requireChannel(field: string, index: number, count: number, noun: string): void {
  if (index < count) return;
  throw refusal(
    field,
    `${index} is out of range: the plant has ${counted(count, noun)}. Count them from 0 to ${count - 1}.`,
  );
}

export const polynomialsParam = numbersParam<
  readonly Numeric[] | readonly (readonly Numeric[])[],
  number[][]
>("list, or list per channel", "matrix", (value) =>
  readOneOrMany(isNested(value) ? value : [value], (each) => readVector(each, readNumber)),
);

/** One entry serves all channels. */
export function perChannel<T>(field: string, values: readonly T[], count: number, noun: string): T[] {
  if (values.length === 1 || values.length === count)
    return range(count).map((i) => values[i % values.length]);
  throw refusal(
    field,
    `has ${values.length} entries for ${counted(count, noun)}. Give one for each, or one for all.`,
  );
}

/** A few digits, for messages. */
export function brief(value: number): number {
  return Number(value.toPrecision(4));
}
