import Papa from "papaparse";
import { InputError, quote } from "../errors.js";

export interface NumberTable {
  /** Undefined if no row of text stands right above the numbers. */
  readonly header: readonly string[] | undefined;
  readonly rows: number[][];
  /** The line of each row, counted from 1. */
  readonly lines: number[];
}

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;

function numberIn(cell: string): number | undefined {
  const text = cell
    .replace(",", ".")
    .trim()
    .replace(/[\uFF0B-\uFF19]/g, (wide) => wide.normalize("NFKC"))
    .replace(/\u2212/g, "-");
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

function isNumber(cell: string): boolean {
  return numberIn(cell) !== undefined;
}

/** What programs write where they have no number. */
const NO_NUMBER = /^\s*(?:[-+]?inf(?:inity)?|nan|n\/?a|null|none|#[A-Z/0]+[!?]|#N\/A|-+|\?)?\s*$/i;

interface Line {
  readonly cells: readonly string[];
  readonly line: number;
}

function isComment([first, ...rest]: readonly string[]): boolean {
  return /^\s*(#|```)/.test(first) && !(NO_NUMBER.test(first) && rest.some(isNumber));
}

/** The first row of data. One whose first cell is faulty must not pass for a header, as `t,1,2` does. */
function startOfData(all: readonly Line[]): number {
  let start = all.findIndex(({ cells }) => isNumber(cells[0]));
  if (start < 0) {
    throw new InputError(
      "it holds no row of numbers. Check that it is a CSV file, with numbers in its first column.",
    );
  }
  const width = all[start].cells.length;
  for (; start > 0; start--) {
    const [first, ...rest] = all[start - 1].cells;
    if (rest.length + 1 !== width || !rest.every(isNumber)) break;
    const names = all[start - 2]?.cells;
    const isUnderNames = width > 1 && names?.length === width && !names.some(isNumber);
    if (!isUnderNames && !/^\s*[-+]?[.,]?\d/.test(first) && (first === "" || !NO_NUMBER.test(first))) break;
  }
  return start;
}

/** The header and the data, without the columns that hold only words. */
function withoutRemarks(
  header: readonly string[],
  data: readonly Line[],
): [readonly string[], readonly Line[]] {
  const isRemark = header.map(
    (_, j) =>
      data.every(({ cells }) => !/\p{N}/u.test(cells[j] ?? "")) &&
      data.some(({ cells }) => !NO_NUMBER.test(cells[j] ?? "")),
  );
  if (!isRemark.includes(true)) return [header, data];
  const kept = (cells: readonly string[]): string[] => cells.filter((_, j) => !isRemark[j]);
  return [kept(header), data.map(({ cells, line }) => ({ cells: kept(cells), line }))];
}

function cellsOf(text: string, delimiter: string): string[][] {
  const rows =
    delimiter === " "
      ? text.split("\n").map((line) => line.trim().split(/\s+/))
      : Papa.parse<string[]>(text, { delimiter, newline: "\n" }).data;
  return rows.map((cells) => cells.slice(0, cells.findLastIndex((cell) => cell.trim() !== "") + 1));
}

/**
 * Reads numbers as spreadsheets save them: parted by commas, semicolons, tabs or spaces, with decimal
 * commas where commas do not part them, under any title and header, and with empty rows anywhere.
 */
export function readNumberTable(given: string): NumberTable {
  const text = given.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  const starting = text.split("\n").filter((line) => /^[\s"]*[-+\u2212]?[.,]?\d/.test(line));
  const wordless = starting.filter((line) => !/[^\P{L}eE]/u.test(line));
  const numeric = wordless.length > 0 ? wordless : starting;
  const delimiter = [";", "\t", "|", ","].find((mark) => numeric.some((line) => line.includes(mark))) ?? " ";
  const all = cellsOf(text, delimiter)
    .map((cells, index) => ({ cells, line: index + 1 }))
    .filter(({ cells }) => cells.length > 0 && !isComment(cells));
  const first = startOfData(all);
  const [above, data] = withoutRemarks(
    all[first - 1]?.cells.map((cell) => cell.trim()) ?? [],
    all.slice(first),
  );
  const width = data[0].cells.length;
  const commaRow = data.find(({ cells }) => cells.some((cell) => cell.includes(",")));
  if (commaRow && data.some(({ cells }) => cells.some((cell) => cell.includes(".")))) {
    throw new InputError(
      `line ${commaRow.line} has a comma inside a number, but points occur too, so it may part thousands. Save plain numbers.`,
    );
  }
  const rows = data.map(({ cells, line }) => {
    if (cells.length !== width) {
      throw new InputError(
        `line ${line} has ${cells.length} cells, but line ${data[0].line} has ${width}. Fill it, and use decimal commas only with semicolons.`,
      );
    }
    return cells.map((cell) => {
      const value = numberIn(cell);
      if (value !== undefined) return value;
      throw new InputError(
        `line ${line} holds ${quote(cell)}, which is not a number. Correct or remove that row.`,
      );
    });
  });
  if (above.length > 1 && above.length !== width) {
    throw new InputError(
      `the header has ${above.length} cells, but line ${data[0].line} has ${width}. Fill or remove an empty column, and use decimal commas only with semicolons.`,
    );
  }
  return { header: above.length === width ? above : undefined, rows, lines: data.map(({ line }) => line) };
}
