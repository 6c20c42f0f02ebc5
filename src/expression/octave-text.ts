import type { Rows } from "../numerics/matrix.js";
import { DEEPEST_STRUCT, damaged, filledMatrix, unusable, type Variables } from "./variables.js";

// What Octave's `save` writes by default: for each variable, lines such as "# rows: 2", then its numbers.

interface Entry {
  readonly name: string;
  readonly notes: ReadonlyMap<string, string>;
  readonly lines: readonly string[];
}

export function isOctaveText(text: string): boolean {
  return /^# name: .*\r?\n# type: /m.test(text);
}

function entryOf(section: string): Entry {
  const [name, ...rest] = section.split(/\r?\n/).map((line) => line.trim());
  const notes = new Map<string, string>();
  for (const line of rest) {
    const [, key, value] = /^# (\w+): (.*)/.exec(line) ?? [];
    if (key !== undefined) notes.set(key, value);
  }
  return { name, notes, lines: rest.filter((line) => line !== "" && !line.startsWith("#")) };
}

export function readOctaveText(text: string): Variables {
  const variables: Variables = new Map();
  // The parts of a struct or a cell follow it as variables do; only their count tells them apart.
  const open: { left: number; readonly prefix: string | undefined }[] = [];
  for (const section of text.split(/^# name: /m).slice(1)) {
    while (open.at(-1)?.left === 0) open.pop();
    const parent = open.at(-1) ?? { left: 1, prefix: "" };
    parent.left--;
    const entry = entryOf(section);
    const type = (entry.notes.get("type") ?? "").replace(/^global /, "");
    const name = parent.prefix === undefined ? undefined : parent.prefix + entry.name;
    const isOpened = type === "scalar struct" && name !== undefined && open.length < DEEPEST_STRUCT;
    if (name !== undefined && !isOpened) variables.set(name, readerOf(type, entry));
    open.push({ left: partCount(type, entry), prefix: isOpened ? `${name}.` : undefined });
  }
  return variables;
}

function partCount(type: string, { notes, lines }: Entry): number {
  if (type === "cell") {
    const sizes = notes.has("ndims") ? numbersIn(lines[0] ?? "") : [notes.get("rows"), notes.get("columns")];
    return sizes.reduce<number>((count, size) => count * Number(size), 1);
  }
  return /struct|class|function handle/.test(type) ? Number(notes.get("length") ?? 0) : 0;
}

function numbersIn(line: string): number[] {
  return line.split(/\s+/).map(Number);
}

function readerOf(type: string, { notes, lines }: Entry): () => Rows {
  const [height, width] = ["rows", "columns"].map((key) => Number(notes.get(key)));
  const table = (count: number, length: number): number[][] => {
    const rows = lines.map(numbersIn);
    if (rows.length !== count || rows.some((row) => row.length !== length)) throw damaged();
    return rows;
  };
  const dense = (m: number, n: number): Rows =>
    filledMatrix(m, n, (set) => {
      for (const [i, row] of table(n === 0 ? 0 : m, n).entries())
        for (let j = 0; j < n; j++) set(i, j, row[j]);
    });
  if (type.includes("complex")) return unusable("complex");
  if (/^(\w+ )?scalar$|^bool$/.test(type)) return () => dense(1, 1);
  if (/^(\w+ )?matrix$/.test(type) && notes.has("ndims")) {
    if (notes.get("ndims") !== "2") return unusable("an array of more than two dimensions");
    // The sizes, and then a number per line, column by column.
    return () => {
      const [m, n] = numbersIn(lines[0] ?? "");
      if (lines.length !== 1 + m * n) throw damaged();
      return filledMatrix(m, n, (set) => {
        for (let k = 0; k < m * n; k++) set(k % m, Math.floor(k / m), Number(lines[k + 1]));
      });
    };
  }
  switch (type.replace(/^float /, "")) {
    case "matrix":
    case "bool matrix":
    case "null_matrix":
      return () => dense(height, width);
    case "diagonal matrix":
      return () =>
        filledMatrix(height, width, (set) => {
          for (const [k, [value]] of table(Math.min(height, width), 1).entries()) set(k, k, value);
        });
    case "sparse matrix":
      return () =>
        filledMatrix(height, width, (set) => {
          for (const [i, j, value] of table(Number(notes.get("nnz")), 3)) set(i - 1, j - 1, value);
        });
    case "range":
    case "double_range":
      return unusable("a range (put it in brackets, as in [0:0.1:1])");
    default:
      return unusable(type.includes("string") ? "text" : "a cell, an object or the like");
  }
}
