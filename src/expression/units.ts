import { InputError, quote } from "../errors.js";
import { type Expression, NUMBER, parseExpression } from "./parse.js";
import { plainSigns } from "./spelling.js";

/** Seconds in each unit. There is no `h`, which is the usual name of a sample period. */
const SECONDS = new Map([
  ...["s", "sec", "second", "seconds"].map((unit) => [unit, "1"] as const),
  ...["ms", "msec"].map((unit) => [unit, "1e-3"] as const),
  ...["us", "\u00B5s", "\u03BCs", "usec"].map((unit) => [unit, "1e-6"] as const),
  ["ns", "1e-9"],
  ...["min", "minute", "minutes"].map((unit) => [unit, "60"] as const),
  ...["hour", "hours"].map((unit) => [unit, "3600"] as const),
]);

/** Only the case of the letter tells milli from mega. */
const HERTZ = new Map([
  ["hz", "1"],
  ["khz", "1e3"],
  ["mHz", "1e-3"],
  ["MHz", "1e6"],
  ["ghz", "1e9"],
]);

const QUANTITY = new RegExp(String.raw`^([-+]?${NUMBER}(?:\s*/\s*${NUMBER})?)\s*(\p{L}+)$`, "u");

function partsOf(text: string) {
  const [, amount, unit] = QUANTITY.exec(plainSigns(text).trim()) ?? [];
  if (unit === undefined) return undefined;
  const hertz = HERTZ.get(unit) ?? HERTZ.get(unit.toLowerCase());
  const scale = hertz ?? SECONDS.get(unit.toLowerCase());
  return scale === undefined ? undefined : { amount, unit, scale, isFrequency: hertz !== undefined };
}

export function unitOf(text: string): string | undefined {
  return partsOf(text)?.unit;
}

export interface Quantity {
  /** For a frequency, its period. */
  readonly seconds: Expression;
  readonly isFrequency: boolean;
}

/** A number or a fraction with a unit, such as `10 ms` or `1 kHz`. Undefined for any other text. */
export function readQuantity(text: string, isParameter: (name: string) => boolean): Quantity | undefined {
  const parts = partsOf(text);
  if (!parts) return undefined;
  const { amount, unit, scale, isFrequency } = parts;
  if (isParameter(unit)) {
    throw new InputError(
      `in ${quote(text)}, ${unit} could be the unit or the parameter. Write ${amount}*${unit}, or give plain seconds.`,
    );
  }
  if (isFrequency && !(Number(amount) > 0)) {
    throw new InputError(
      `${quote(text)} gives no clear period. Write one positive number before the unit, as in 50 Hz, or give seconds.`,
    );
  }
  const product = `(${amount})*${scale}`;
  return { seconds: parseExpression(isFrequency ? `1/(${product})` : product), isFrequency };
}
