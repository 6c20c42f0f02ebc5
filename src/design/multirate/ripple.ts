import { Matrix } from "ml-matrix";
import { above, beside, mul, part, sub } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { findMinimum } from "../../numerics/scalar-search.js";

/** A ripple below this share of the reference is rounding. */
export const NO_RIPPLE = 1e-7;

const POINTS_PER_UPDATE = 32;
const TIME_TOLERANCE = 1e-5;

/**
 * How far any output strays from its first value in a frame that starts at `state`, with each block of
 * rows of `inputs` held for `period`. Each column is a case of its own. The peak of a grid is refined.
 */
export function rippleOf({ A, B, C, D }: Dynamics, state: Matrix, inputs: Matrix, period: number): number {
  const [n, m] = [B.rows, B.columns];
  const [held, output] = [above(beside(A, B), new Matrix(m, n + m)), beside(C, D)];
  const first = mul(C, state);
  const strayed = (point: Matrix): number => sub(mul(output, point), first).abs().max();
  const gap = period / POINTS_PER_UPDATE;
  const step = expm(held, gap);
  let point = state;
  let peak = { value: -1, start: state, time: 0 };
  for (const update of range(inputs.rows / m)) {
    const start = above(part(point, 0, n), part(inputs, update * m, m));
    point = start;
    for (const k of range(POINTS_PER_UPDATE, 1)) {
      point = mul(step, point);
      const value = strayed(point);
      if (value > peak.value) peak = { value, start, time: k * gap };
    }
  }
  if (peak.value <= NO_RIPPLE) return peak.value;
  const lowered = (time: number): number => -strayed(mul(expm(held, time), peak.start));
  const refined = findMinimum(lowered, peak.time - gap, Math.min(peak.time + gap, period), TIME_TOLERANCE);
  return Math.max(peak.value, -refined.value);
}
