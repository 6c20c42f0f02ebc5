import { Model } from "../lti/model.js";
import { short, table } from "./text.js";

/** A figure that takes more room than this is left to the JSON. */
const LONGEST_FIGURE = 100;
const DEEPEST_GROUP = 2;

function isComplex(value: object): value is { re: number; im: number } {
  return "re" in value && "im" in value && typeof value.re === "number" && typeof value.im === "number";
}

/** Inside a list, a text's own commas must not pass for separators. */
function entryText(value: unknown): string {
  return typeof value === "string" && value.includes(",") ? `"${value}"` : figureText(value);
}

export function figureText(value: unknown): string {
  if (typeof value === "number") return Number.isFinite(value) ? short(value, 6) : String(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Model) return `a model of order ${value.order}`;
  if (Array.isArray(value)) return `[${value.map(entryText).join(", ")}]`;
  if (isComplex(value)) {
    const { re, im } = value;
    return im === 0 ? short(re, 6) : `${short(re, 6)} ${im < 0 ? "-" : "+"} ${short(Math.abs(im), 6)}j`;
  }
  return `{${Object.entries(value)
    .flatMap(([key, entry]) => (entry === undefined ? [] : `${key}: ${entryText(entry)}`))
    .join(", ")}}`;
}

/** A design's result as pairs of a name and a short text. */
export function figuresOf(result: object, prefix = "", depth = 1): [string, string][] {
  return Object.entries(result).flatMap(([key, value]): [string, string][] => {
    if (value === undefined || key === "warnings") return [];
    const text = figureText(value);
    if (text.length <= LONGEST_FIGURE || typeof value === "string") return [[prefix + key, text]];
    const isGroup = !Array.isArray(value) && !("A" in value) && depth < DEEPEST_GROUP;
    return isGroup ? figuresOf(value, `${prefix}${key}.`, depth + 1) : [[prefix + key, "(in the JSON)"]];
  });
}

export function designLines(name: string, result: object): string[] {
  return [`design ${name}`, ...table(figuresOf(result), "  ")];
}

export function designWarnings(designs: Readonly<Record<string, object>>): string[] {
  return Object.entries(designs).flatMap(([name, result]) =>
    "warnings" in result && Array.isArray(result.warnings)
      ? result.warnings.map((warning) => `design ${name}: ${warning}`)
      : [],
  );
}
