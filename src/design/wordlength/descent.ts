import { range } from "../../numerics/matrix.js";
import { bfgs, checkpoint, type SearchControl, stageOf } from "../../numerics/search.js";
import {
  flipped,
  followedBy,
  type Move,
  moveBy,
  nearIdentity,
  product,
  rotationBy,
  zeroList,
} from "./moves.js";

/**
 * The logarithm of a cost after `move`. Its corners are rounded over about 1 / sharpness, and Infinity
 * gives the cost itself. It adds to `slope` the derivative for a further move I + E.
 */
export type Landscape = (move: Move, sharpness: number, slope?: number[]) => number;

/** Triangular moves reach every T T', which is all that a cost blind to rotations depends on. */
export type Freedom = "triangular" | "rotations" | "all";

/** The largest of `values`, smoothed, and its derivative with respect to each. */
export function softMaximum(
  values: readonly number[],
  sharpness: number,
): { value: number; shares: number[] } {
  let top = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < values.length; i++) top = Math.max(top, values[i]);
  const shares: number[] = [];
  let total = 0;
  for (let i = 0; i < values.length; i++) {
    const lag = values[i] === top ? 0 : sharpness * (top - values[i]);
    shares.push(lag > NEGLIGIBLE_LAG ? 0 : Math.exp(-lag));
    total += shares[i];
  }
  for (let i = 0; i < values.length; i++) shares[i] /= total;
  return { value: top + Math.log(total) / sharpness, shares };
}

/** A term this many factors of e below the largest is lost in their sum. */
export const NEGLIGIBLE_LAG = 36;

/** A stage of the descent. It ends when a step gains less than `tolerance`. */
export interface Stage {
  readonly sharpness: number;
  readonly tolerance: number;
  readonly iterationsPerVariable: number;
}

const LEAST_ITERATIONS = 60;

/** A stage's first step, in widths of the rounded corners, and at most. */
const FIRST_STEP = 2;
const LONGEST_FIRST_STEP = 0.5;

/** BFGS on ever sharper versions of the landscape, each centred on the result of the last. */
export function descend(
  landscape: Landscape,
  start: Move,
  freedom: Freedom,
  stages: readonly Stage[],
  control?: SearchControl,
): Move {
  const m = start.order;
  const isRotation = freedom === "rotations";
  const mirror = (at: number): number => (at % m) * m + Math.floor(at / m);
  const free = range(m * m).filter(
    (at) => freedom === "all" || (isRotation ? at < mirror(at) : at <= mirror(at)),
  );
  if (free.length === 0) return start;
  return stages.reduce((centre, { sharpness, tolerance, iterationsPerVariable }, index) => {
    const unit = Math.min(LONGEST_FIRST_STEP, FIRST_STEP / sharpness);
    const localAt = (x: readonly number[]): Move => {
      const E = zeroList(m * m);
      for (let k = 0; k < free.length; k++) {
        E[free[k]] = unit * x[k];
        if (isRotation) E[mirror(free[k])] = -unit * x[k];
      }
      return isRotation ? rotationBy(m, E) : moveBy(m, nearIdentity(m, E));
    };
    const gradient = (x: readonly number[]): number[] => {
      const [local, slope] = [localAt(x), zeroList(m * m)];
      landscape(followedBy(centre, local), sharpness, slope);
      const byT = product(m, flipped(m, local.inverse), slope);
      if (!isRotation) return free.map((at) => unit * byT[at]);
      const side = nearIdentity(m, local.inverse);
      const byK = product(m, product(m, side, byT), side);
      return free.map((at) => (unit * (byK[at] - byK[mirror(at)])) / 2);
    };
    // A cost near 1 makes the relative tolerance of the search an absolute one on the logarithm.
    const offset = 1 - landscape(centre, sharpness);
    const { x } = bfgs(
      (x) => landscape(followedBy(centre, localAt(x)), sharpness) + offset,
      zeroList(free.length),
      {
        gradient,
        tolerance,
        iterations: LEAST_ITERATIONS + iterationsPerVariable * free.length,
        control: control && stageOf(control, index, stages.length),
      },
    );
    checkpoint(control, (index + 1) / stages.length);
    return followedBy(centre, localAt(x));
  }, start);
}
