import { InputError, inField, quote } from "../errors.js";
import { holdsSeveral, parseMatrix } from "./matrix-text.js";
import { readText, SIGN_AFTER_SPACE } from "./read.js";
import { withKeysOf } from "./spelling.js";
import { VariableFile } from "./variable-file.js";

/**
 * What a field makes of a single row or column. A `list` takes either as flat, and so do `times`.
 * A `matrix` takes a row as flat, and `rows` keeps both as they are.
 */
export type Shape = "list" | "times" | "matrix" | "rows";

type Table = readonly (readonly unknown[])[];

const BRACKETED = /^\[(.*)\]('?);?$/s;
const REFERENCE = { file: true, variable: true };

/** Turns a MATLAB matrix, or `{file, variable}`, into lists. Anything else stays as it is, for the field to judge. */
export function unpackNumbers(value: unknown, shape: Shape): unknown {
  if (typeof value === "string") {
    const [, inside, prime] = BRACKETED.exec(value.trim()) ?? [];
    if (inside === undefined) return value;
    const rows = parseMatrix(inside);
    return shaped(prime ? (rows[0] ?? []).map((_, j) => rows.map((row) => row[j])) : rows, shape);
  }
  if (Array.isArray(value)) return unpackList(value, shape);
  if (typeof value !== "object" || value === null) return value;
  const isReference = Object.keys(value).some((key) => key.toLowerCase() === "file");
  return isReference ? shaped(readReference(value as Record<string, unknown>), shape) : value;
}

/** YAML hands the unquoted [0, 1; 2, 3] over as 0, "1; 2" and 3. */
function unpackList(list: readonly unknown[], shape: Shape): unknown {
  if (list.some(Array.isArray)) {
    const inner = shape === "times" ? shape : "list";
    return list.map((entry, index) =>
      Array.isArray(entry) ? inField(index, () => unpackList(entry, inner)) : entry,
    );
  }
  // No time is negative, so in a list of times [T -1] subtracts.
  const isSeveral = (entry: unknown): boolean =>
    typeof entry === "string" && holdsSeveral(entry) && !(shape === "times" && SIGN_AFTER_SPACE.test(entry));
  if (!list.some(isSeveral) || list.some((entry) => typeof entry === "object")) return list;
  return shaped(parseMatrix(list.join(", ")), shape);
}

/** A single row or column as a flat list. */
export function laidFlat(value: unknown): unknown {
  return Array.isArray(value) && value.every(Array.isArray) ? shaped(value, "list") : value;
}

function shaped(rows: Table, shape: Shape): unknown {
  const isColumn = rows.every((row) => row.length === 1);
  if (shape === "rows") return rows.length === 1 && isColumn ? rows[0][0] : rows;
  return rows.length === 1 || (isColumn && shape !== "matrix") ? rows.flat() : rows;
}

function readReference(given: Record<string, unknown>): Table {
  const { file, variable, ...rest } = withKeysOf(REFERENCE, given);
  for (const stray of Object.keys(rest)) {
    throw new InputError(`unknown field ${quote(stray)}. Write {file: plant.mat, variable: A}.`, {
      field: [stray],
    });
  }
  const source = inField("file", () => new VariableFile(readText(file)));
  return inField("variable", () => source.matrix(variable === undefined ? undefined : readText(variable)));
}
