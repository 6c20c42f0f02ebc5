/** Four significant digits, without trailing zeros. */
export function short(value: number, digits = 4): string {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  // Rounding the largest doubles up would print them as Infinity.
  if (!Number.isFinite(rounded)) return value.toExponential(digits - 1);
  return size !== 0 && (size < 1e-4 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

/** Enough digits to tell the instants of a long run apart. */
export function shortTime(time: number): string {
  return short(time, 9);
}

/** Keeps users' text from steering the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, " ");
}

/** Left-aligned columns. */
export function table(rows: readonly (readonly string[])[], indent = ""): string[] {
  const widths = (rows[0] ?? []).map((_, j) =>
    rows.reduce((widest, row) => Math.max(widest, row[j].length), 0),
  );
  return rows.map((row) => (indent + row.map((cell, j) => cell.padEnd(widths[j])).join("   ")).trimEnd());
}

/** Groups of lines, with an empty line between those that have any. */
export function paragraphs(parts: readonly (readonly string[])[]): string {
  return printable(`${parts.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n")}\n`);
}
