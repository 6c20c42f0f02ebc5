import { counted, InputError, quote } from "../errors.js";
import { NUMBER } from "./parse.js";
import { decimalCommaInList, findDecimalComma, plainSigns } from "./spelling.js";
import { unitOf } from "./units.js";

const LITERAL = new RegExp(`^[-+]?${NUMBER}$`);
const ENDS_OPERAND = /[\p{L}\p{N}_.)\]]/u;
const ENDS_IN_NAME = /\p{L}\d*$/u;
/** As in MATLAB, a sign starts an entry if it has a space before it and none after. */
const STARTS_OPERAND = /^(?:[\p{L}\p{N}_.(]|[-+]\S)/u;

/** Cuts `text` at each match of `marks` that lies outside brackets and that `cuts` agrees to. */
function cut(text: string, marks: RegExp, cuts: (start: number, end: number) => boolean = () => true) {
  const [pieces, gaps]: string[][] = [[], []];
  let [depth, from] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(new RegExp(`[()[\\]]|${marks.source}`, "g"))) {
    if (mark === "(" || mark === "[") depth++;
    else if (mark === ")" || mark === "]") depth--;
    else if (depth === 0 && cuts(index, index + mark.length)) {
      pieces.push(text.slice(from, index));
      gaps.push(mark);
      from = index + mark.length;
    }
  }
  return { pieces: [...pieces, text.slice(from)], gaps };
}

function partedBySpaces(text: string): string[] {
  if (!/\s/.test(text) || unitOf(text)) return [text];
  const parts = (start: number, end: number): boolean => {
    // `sqrt (2)` is one call.
    const isCall = text[end] === "(" && ENDS_IN_NAME.test(text.slice(Math.max(0, start - 3), start));
    return (
      !isCall && ENDS_OPERAND.test(text.charAt(start - 1)) && STARTS_OPERAND.test(text.slice(end, end + 2))
    );
  };
  return cut(text, /\s+/, parts).pieces;
}

/** Whether one entry of a YAML list is really several, as in the unquoted [1 2 3] and [0, 1; 2, 3]. */
export function holdsSeveral(entry: string): boolean {
  return entry.includes(";") || partedBySpaces(plainSigns(entry).trim()).length > 1;
}

function entriesOf(row: string): string[] {
  const { pieces, gaps } = cut(row, /,\s*/);
  const listed = pieces.map((piece) => piece.trim());
  if (listed.length === 1) {
    const entries = partedBySpaces(row);
    if (entries.length === 1 || entries.every((entry) => cut(entry, /\s/).gaps.length === 0)) return entries;
    throw new InputError(
      `in ${quote(row)} some spaces part numbers and some do not. Part the numbers with commas.`,
    );
  }
  if (listed.some(holdsSeveral)) {
    throw new InputError(
      `${quote(row)} parts numbers with both commas and spaces. Use one of the two, a point for a decimal comma, and a space after a sign that subtracts.`,
    );
  }
  const comma = findDecimalComma(listed, gaps);
  if (comma >= 0) throw new InputError(decimalCommaInList(listed, comma));
  return listed;
}

/** The rows of a matrix as MATLAB writes it between brackets. An entry that is not a plain number stays text. */
export function parseMatrix(inside: string): (number | string)[][] {
  const rows = cut(plainSigns(inside), /[;\n]/)
    .pieces.map((row) => row.trim())
    .filter((row) => row !== "")
    .map(entriesOf);
  const ragged = rows.findIndex((row) => row.length !== rows[0].length);
  if (ragged >= 0) {
    throw new InputError(
      `row ${ragged + 1} has ${counted(rows[ragged].length, "number")} but the first has ${rows[0].length}. Make all rows equally long; 1 -2 is two numbers, and 1 - 2 is one.`,
    );
  }
  return rows.map((row) => row.map((entry) => (LITERAL.test(entry) ? Number(entry) : entry)));
}
