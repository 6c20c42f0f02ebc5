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
    .replace(/\u2212/g, "-");
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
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
  const numeric = text
    .split("\n")
    .filter((line) => /^[\s"]*[-+\u2212]?[.,]?\d[^\p{L}]*([eE][^\p{L}]*)*$/u.test(line));
  const delimiter = [";", "\t", "|", ","].find((mark) => numeric.some((line) => line.includes(mark))) ?? " ";
  const all = cellsOf(text, delimiter)
    .map((cells, index) => ({ cells, line: index + 1 }))
    .filter(({ cells }) => cells.length > 0 && !cells[0].trimStart().startsWith("#"));
  const isNumber = (cell: string): boolean => numberIn(cell) !== undefined;
  const first = all.findIndex(({ cells }) => isNumber(cells[0]));
  if (first < 0) throw new InputError("it holds no row of numbers. Check that it is a CSV file.");

  const data = all.slice(first);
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
  const above = all[first - 1]?.cells.map((cell) => cell.trim());
  if (above && above.length > 1 && above.length !== width) {
    throw new InputError(
      `the header has ${above.length} cells, but line ${data[0].line} has ${width}. Use decimal commas only with semicolons.`,
    );
  }
  return { header: above?.length === width ? above : undefined, rows, lines: data.map(({ line }) => line) };
}
