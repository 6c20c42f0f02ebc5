import { Matrix } from "ml-matrix";

/** With one round of Richardson's extrapolation, this share of each entry leaves an error near 1e-12. */
const STEP = 2 ** -11;

/** An entry at zero is nudged as if it had this size. */
const LEAST_SIZE = 1e-2;

/** Two nudges must give slopes this close, which leaves its square after extrapolation. */
const AGREEMENT = 1e-6;
const SHRINKAGE = 8;
const MOST_SHRINKS = 12;

/** The Jacobian of `f` at `x`, which has `rows` results, by central differences. */
export function jacobian(
  f: (x: readonly number[]) => ArrayLike<number>,
  x: readonly number[],
  rows: number,
): Matrix {
  const result = new Matrix(rows, x.length);
  for (const [j, value] of x.entries()) {
    const slopesOver = (h: number): number[] => {
      const [high, low] = [value + h, value - h].map((moved) => Array.from(f(x.with(j, moved))));
      return high.map((entry, i) => (entry - low[i]) / (value + h - (value - h)));
    };
    let best = { slopes: new Array<number>(rows).fill(Number.NaN), doubt: Number.POSITIVE_INFINITY };
    // A function that bends sharply, or whose domain ends nearby, needs a smaller nudge.
    for (let count = 0; count < MOST_SHRINKS && best.doubt > AGREEMENT; count++) {
      const h = (STEP * Math.max(Math.abs(value), LEAST_SIZE)) / SHRINKAGE ** count;
      const [coarse, fine] = [slopesOver(h), slopesOver(h / 2)];
      const gaps = fine.map((slope, i) => Math.abs(slope - coarse[i]));
      const doubt = Math.max(0, ...gaps) / (Math.max(0, ...fine.map(Math.abs)) || 1);
      if (doubt < best.doubt)
        best = { slopes: fine.map((slope, i) => slope + (slope - coarse[i]) / 3), doubt };
    }
    result.setColumn(j, best.slopes);
  }
  return result;
}
