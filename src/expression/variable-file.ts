import { InputError, quote } from "../errors.js";
import { isNested, type Rows, readRows } from "../numerics/matrix.js";
import { suggest } from "../suggest.js";
import { readNumberTable } from "./csv.js";
import { decodeText } from "./decode.js";
import { isMatFile, readMatFile } from "./mat-file.js";
import { isOctaveText, readOctaveText } from "./octave-text.js";
import { readNamedFile } from "./read.js";
import { DEEPEST_STRUCT, RESAVE, type Variables } from "./variables.js";

/** The name of the one matrix in a file that has no names. */
const UNNAMED = "";

/** The matrices in a file that a scenario names. Its contents, not its name, decide the format. */
export class VariableFile {
  private readonly variables: Variables;

  constructor(private readonly path: string) {
    const contents = readNamedFile(path);
    this.variables = this.about("", () => variablesIn(contents));
  }

  has(name: string): boolean {
    return this.variables.has(name);
  }

  /** Without a name, the only matrix. */
  matrix(name?: string): Rows {
    const names = [...this.variables.keys()];
    const read = this.variables.get(name ?? (names.length === 1 ? names[0] : UNNAMED));
    if (read) return this.about(name === undefined ? "" : `, variable ${quote(name)}`, read);
    return this.about("", () => {
      if (this.has(UNNAMED))
        throw new InputError(
          `it holds one matrix and no names. Use it as in A: {file: ${quote(this.path)}}.`,
        );
      if (name === undefined) throw new InputError(`name a variable. ${suggest("", names)}`);
      throw new InputError(`it has no variable ${quote(name)}. ${suggest(name, names)}`);
    });
  }

  private about<T>(part: string, action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw error instanceof InputError
        ? new InputError(`${quote(this.path)}${part}: ${error.message}`)
        : error;
    }
  }
}

function variablesIn(contents: Uint8Array | string): Variables {
  if (typeof contents !== "string") {
    const start = String.fromCharCode(...contents.subarray(0, 10));
    if (start === "MATLAB 7.3" || start.startsWith("\x89HDF"))
      throw new InputError(`it is an HDF5 file, as MAT version 7.3 is, which cannot be read. ${RESAVE}`);
    if (isMatFile(contents)) return readMatFile(contents);
    if (start.startsWith("Octave-1-") || start.startsWith("\x1f\x8b") || start.slice(0, 4).includes("\0\0"))
      throw new InputError(`its binary format cannot be read. ${RESAVE}`);
  }
  const text = decodeText(contents)
    .trimEnd()
    .replace(/^\uFEFF/, "");
  if (isOctaveText(text)) return readOctaveText(text);
  if (/^\s*[[{]/.test(text) && /[\]}]$/.test(text)) return new Map(variablesOfJson(parseJson(text), []));
  const rows = readCsvMatrix(text);
  return new Map([[UNNAMED, () => rows]]);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InputError(
      `not valid JSON: ${quote(error instanceof Error ? error.message : "")}. Correct it.`,
    );
  }
}

function variablesOfJson(value: unknown, path: readonly string[]): [string, () => Rows][] {
  if (typeof value === "object" && value !== null && !Array.isArray(value) && path.length <= DEEPEST_STRUCT)
    return Object.entries(value).flatMap(([key, entry]) => variablesOfJson(entry, [...path, key]));
  return [[path.join("."), () => readRows(isNested(value) ? value : [value].flat())]];
}

function readCsvMatrix(text: string): Rows {
  const { header = [], rows, lines } = readNumberTable(text);
  // A table may have any header, but here it could be a row with a fault, or stand over row numbers.
  if (!header.some((cell) => /^([-+]?[.,]?\d[\d.,e+-]*|[-+]?inf|nan|)$/i.test(cell))) return rows;
  throw new InputError(
    `the row above line ${lines[0]} is neither all numbers nor all names. Save the matrix alone, with no row labels.`,
  );
}
