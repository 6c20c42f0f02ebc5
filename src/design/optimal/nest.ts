import type { Matrix } from "ml-matrix";
import { counted, DesignError, InputError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { cholesky, norm2 } from "../../numerics/decompose.js";
import { eye, mul, scale, solve, sub } from "../../numerics/dense.js";
import { range, toMatrix } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { defineOperation } from "./operation.js";
import type { Nest } from "./problem.js";

export function illConditioned(symptom: string): DesignError {
  return new DesignError(
    `${symptom}, so the problem is too ill-conditioned. Add measurement noise and a control weight, shorten the frame, or reduce the plant.`,
  );
}

/** X with A X = B, for an A that theory makes invertible. */
export function divided(A: Matrix, B: Matrix): Matrix {
  const X = solve(A, B);
  if (X) return X;
  throw illConditioned("a matrix that should be invertible is not");
}

/** B times the inverse of A. */
export function dividedRight(B: Matrix, A: Matrix): Matrix {
  return divided(A.transpose(), B.transpose()).transpose();
}

/** The lower triangular V with V'V = M. Cholesky's upper factor would let an update depend on later ones. */
export function causalFactor(M: Matrix): Matrix | undefined {
  const reversed = range(M.rows).reverse();
  return cholesky(M.selection(reversed, reversed))?.transpose().selection(reversed, reversed);
}

/** M with zeros wherever an update would use a later sample. */
export function causalPart(M: Matrix, { rowTimes, columnTimes }: Nest): Matrix {
  const kept = M.clone();
  return kept.apply((i, j) => {
    if (columnTimes[j] > rowTimes[i]) kept.set(i, j, 0);
  });
}

/** Turns a controller for the samples less D22 v into one for the samples themselves. */
export function withFeedthrough({ A, B, C, D }: Dynamics, D22: Matrix, nest: Nest): Dynamics {
  const loop = mul(D, D22).add(eye(D.rows));
  const [output, direct] = [divided(loop, C), causalPart(divided(loop, D), nest)];
  const echo = mul(B, D22);
  return { A: sub(A, mul(echo, output)), B: sub(B, mul(echo, direct)), C: output, D: direct };
}

function where(times: readonly number[], holds: (time: number) => boolean): number[] {
  return range(times.length).filter((i) => holds(times[i]));
}

/** The distance in the spectral norm from T to the causal matrices: its largest corner that none can touch. */
export function distanceToCausal(T: Matrix, { rowTimes, columnTimes }: Nest): number {
  const corners = [...new Set(rowTimes)].map((now) =>
    T.selection(
      where(rowTimes, (time) => time <= now),
      where(columnTimes, (time) => time > now),
    ),
  );
  return Math.max(...corners.map(norm2));
}

/** A causal matrix within `bound` of T, by Parrott's central completion. The bound must exceed the distance. */
export function causalWithin(T: Matrix, nest: Nest, bound: number): Matrix {
  const { rowTimes, columnTimes } = nest;
  const rest = scale(T, 1 / bound);
  for (const now of [...new Set(rowTimes)].sort((a, b) => a - b)) {
    const [done, rows] = [where(rowTimes, (time) => time < now), where(rowTimes, (time) => time === now)];
    const [free, fixed] = [
      where(columnTimes, (time) => time <= now),
      where(columnTimes, (time) => time > now),
    ];
    const corner = rest.selection(done, fixed);
    const room = sub(eye(done.length), mul(corner, corner.transpose()));
    const filled = mul(
      rest.selection(rows, fixed),
      corner.transpose(),
      divided(room, rest.selection(done, free)),
    );
    filled.apply((i, j) => {
      rest.set(rows[i], free[j], -filled.get(i, j));
    });
  }
  return causalPart(sub(T, rest.mul(bound)), nest);
}

/** The completion is singular at the distance itself. */
const CLEARANCE = 1e-9;

/** The distance in the spectral norm from a matrix to the causal ones, and a nearest of them. */
export const nearestCausalMatrix = defineOperation(
  "nearestCausalMatrix",
  {
    matrix: param.matrix("The matrix."),
    rowTimes: param.vector("The time of each row."),
    columnTimes: param.vector(
      "The time of each column. An entry is causal unless its column is later than its row.",
    ),
  },
  ({ matrix, ...nest }): { distance: number; nearest: number[][] } => {
    const T = toMatrix(matrix);
    for (const [field, count] of [
      ["rowTimes", T.rows],
      ["columnTimes", T.columns],
    ] as const) {
      if (nest[field].length === count) continue;
      throw new InputError(
        `has ${counted(nest[field].length, "time")}, but needs ${count}. Give one for each.`,
        {
          field: [field],
        },
      );
    }
    const distance = distanceToCausal(T, nest);
    const nearest = distance === 0 ? T : causalWithin(T, nest, distance * (1 + CLEARANCE));
    return { distance, nearest: nearest.to2DArray() };
  },
);
