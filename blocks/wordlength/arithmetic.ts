import { InputError, inField } from "../../src/errors.js";
import { type Checked, fieldReader, type Given, param } from "../../src/expression/parameters.js";
import { readNumber } from "../../src/expression/read.js";
import {
  FINEST_FRACTION,
  LONGEST_ACCUMULATOR,
  LONGEST_WORD,
  OVERFLOWS,
  ROUNDINGS,
  type Word,
} from "../../src/numerics/fixed-point.js";
import type { Rows } from "../../src/numerics/matrix.js";
import { type Rational, ratio, toRational } from "../../src/time/rational.js";

/** A word whose code counts steps. */
export interface Format extends Word {
  readonly step: Rational;
}

/** A format whose step may be left to fit what it must hold. */
export interface OpenFormat extends Word {
  readonly step?: Rational;
}

export function binaryStep(fraction: number): Rational {
  const power = 1n << BigInt(Math.abs(fraction));
  return fraction < 0 ? ratio(power) : ratio(1n, power);
}

/** A step with no more binary digits than this is meant as it stands, not as a nearby decimal. */
const PLAINLY_BINARY_DIGITS = 24;

function exactStep(step: number): Rational {
  const fraction = PLAINLY_BINARY_DIGITS - Math.floor(Math.log2(step));
  const digits = step * 2 ** fraction;
  return Number.isInteger(digits) ? binaryStep(fraction).mul(ratio(digits)) : toRational(step);
}

function readFraction(value: unknown): number {
  const fraction = readNumber(value);
  if (Number.isInteger(fraction) && Math.abs(fraction) <= FINEST_FRACTION) return fraction;
  throw new InputError(
    `must be a whole number from -${FINEST_FRACTION} to ${FINEST_FRACTION}, but is ${fraction}.`,
  );
}

const rounding = param.choice(...ROUNDINGS);
const overflow = param.choice(...OVERFLOWS);

function formatFields(longest: number) {
  return {
    bits: param.count(longest)("The word length, sign included."),
    fraction: param
      .custom<number | string, number>(
        "whole number",
        readFraction,
      )("Bits after the binary point.")
      .optional(),
    step: param.positive("The value of the lowest bit, in place of fraction.").optional(),
    rounding: rounding("How a number is rounded into this format.").optional(),
    overflow: overflow("What happens to a number that does not fit.").optional(),
  };
}

type FormatFields = ReturnType<typeof formatFields>;

/** A number alone is the word length. */
export type FormatSpec = Given<FormatFields> | number | string;

function formatParam(longest: number) {
  const read = fieldReader(formatFields(longest), "field");
  return param.custom<FormatSpec, Checked<FormatFields>>("format", (value) => {
    const format = read(typeof value === "object" ? value : { bits: value });
    if (format.bits < 2)
      throw new InputError("is 1, which holds only the sign. Give at least 2.", { field: ["bits"] });
    if (format.step === undefined) return format;
    if (format.fraction !== undefined) throw new InputError("it has both fraction and step. Remove one.");
    if (Math.abs(Math.log2(format.step)) <= FINEST_FRACTION) return format;
    throw new InputError(`must lie between 2^-${FINEST_FRACTION} and 2^${FINEST_FRACTION}. Change units.`, {
      field: ["step"],
    });
  });
}

const word = formatParam(LONGEST_WORD);

export const MODES = {
  rounding: rounding("How products and sums are rounded.", "nearest"),
  overflow: overflow("What happens to a sum that does not fit.", "saturate"),
};

const FIELDS = {
  coefficient: word("The format of the coefficients, such as {bits: 16}."),
  signal: word("The format of inputs, states and outputs, such as {bits: 16, fraction: 12}."),
  input: word("The format of the inputs, if not that of signal.").optional(),
  output: word("The format of the outputs, if not that of signal.").optional(),
  accumulator: formatParam(LONGEST_ACCUMULATOR)("The format in which products add up.", LONGEST_ACCUMULATOR),
  ...MODES,
  difference: param.flag("Whether reference minus measurement is converted, in place of each.", false),
  split: param.matrix("A part of D that has multipliers of its own.").optional(),
};

export type ArithmeticSpec = Given<typeof FIELDS>;

export interface Arithmetic {
  readonly coefficient: OpenFormat;
  readonly input: Format;
  readonly state: Format;
  readonly output: Format;
  readonly accumulator: OpenFormat;
  readonly difference: boolean;
  readonly split?: Rows;
}

const readFields = fieldReader(FIELDS, "field");

function readArithmetic(value: unknown): Arithmetic {
  const given = readFields(value);
  const open = (format: Checked<FormatFields>, usual = given.rounding): OpenFormat => ({
    bits: format.bits,
    rounding: format.rounding ?? usual,
    overflow: format.overflow ?? given.overflow,
    step:
      format.fraction !== undefined
        ? binaryStep(format.fraction)
        : format.step === undefined
          ? undefined
          : exactStep(format.step),
  });
  const scaled = (field: "signal" | "input" | "output", usual = given.rounding): Format =>
    inField(field, () => {
      const { step, ...rest } = open(given[field] ?? given.signal, usual);
      if (step) return { ...rest, step };
      throw new InputError(
        "it has no scale. Add fraction or step: {bits: 16, fraction: 12} holds -8 up to 8.",
      );
    });
  for (const field of ["coefficient", "input"] as const) {
    if (given[field]?.overflow !== "wrap") continue;
    throw new InputError("only the results of sums can wrap. Remove it.", { field: [field, "overflow"] });
  }
  return {
    state: scaled("signal"),
    input: scaled("input"),
    output: scaled("output"),
    // Coefficients are rounded once, beforehand, where the best rounding costs nothing.
    coefficient: open(given.coefficient, "nearest"),
    accumulator: open(given.accumulator),
    difference: given.difference,
    split: given.split,
  };
}

export const arithmeticParam = param.custom<ArithmeticSpec, Arithmetic>("mapping", readArithmetic);
