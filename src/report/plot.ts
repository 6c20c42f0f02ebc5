import { short } from "./text.js";

export interface Series {
  readonly time: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

const COLUMNS = 66;
const ROWS = 13;

/** A Braille character is 2 dots wide and 4 high; these are the bits of its dots, row by row. */
const BRAILLE = 0x2800;
const DOTS = [
  [0x01, 0x08],
  [0x02, 0x10],
  [0x04, 0x20],
  [0x40, 0x80],
];

/** More marks than this would hide the curve. */
export const MOST_MARKS = COLUMNS / 2;

/** Draws every point of `curve`, so that thinning loses no peak, and an `o` at each of `marks`. */
export function plot(curve: Series, marks: Series): string[] {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const { values } of [curve, marks]) {
    for (let i = 0; i < values.length; i++)
      [low, high] = [Math.min(low, values[i]), Math.max(high, values[i])];
  }
  const end = curve.time[curve.time.length - 1];
  const dotX = (time: number): number => Math.round(Math.min(time / end, 1) * (2 * COLUMNS - 1));
  // Halves keep the span finite for a run that overflowed.
  const height = (value: number): number =>
    high === low ? 0.5 : (high / 2 - value / 2) / (high / 2 - low / 2);
  const dotY = (value: number): number => Math.round(height(value) * (4 * ROWS - 1));

  const cells = Array.from({ length: ROWS }, () => new Array<number>(COLUMNS).fill(0));
  let [lastX, lastY] = [0, dotY(curve.values[0])];
  for (let i = 0; i < curve.values.length; i++) {
    const [toX, toY] = [dotX(curve.time[i]), dotY(curve.values[i])];
    const length = Math.max(Math.abs(toX - lastX), Math.abs(toY - lastY), 1);
    for (let step = 1; step <= length; step++) {
      const x = Math.round(lastX + ((toX - lastX) * step) / length);
      const y = Math.round(lastY + ((toY - lastY) * step) / length);
      cells[y >> 2][x >> 1] |= DOTS[y & 3][x & 1];
    }
    [lastX, lastY] = [toX, toY];
  }
  const canvas = cells.map((row) =>
    row.map((bits) => (bits === 0 ? " " : String.fromCharCode(BRAILLE + bits))),
  );
  for (let i = 0; i < marks.values.length; i++)
    canvas[dotY(marks.values[i]) >> 2][dotX(marks.time[i]) >> 1] = "o";

  const labels = new Map(
    [0, high, low]
      .filter((value) => low <= value && value <= high)
      .map((value) => [dotY(value) >> 2, short(value, 3)]),
  );
  const margin = Math.max(...[...labels.values()].map((label) => label.length));
  const lines = canvas.map((row, y) =>
    `${(labels.get(y) ?? "").padStart(margin)} ${labels.has(y) ? "┤" : "│"}${row.join("")}`.trimEnd(),
  );
  const pad = " ".repeat(margin);
  return [...lines, `${pad} └${"─".repeat(COLUMNS)}`, `${pad}  0${`${short(end)} s`.padStart(COLUMNS - 1)}`];
}
