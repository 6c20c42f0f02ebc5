import { DesignError, InputError, within } from "../../errors.js";
import { fieldReader, type Given } from "../../expression/parameters.js";
import { matrixParam, readMatrix, readSquare } from "../../lti/dynamics.js";
import type { StateSpace } from "../../lti/model.js";
import { modulus } from "../../numerics/complex-matrix.js";
import { identity, type Rows, toMatrix } from "../../numerics/matrix.js";
import { flipped, fromIdentity, magnitudes, solveWide, times } from "../../numerics/small-matrices.js";
import { spectralRadius } from "../../numerics/stability.js";
import { type Mode, modesOf } from "./modes.js";

export interface ModalRobustness {
  /** The measure that the search lowers. It certifies nothing. */
  readonly trace: number;
  /** Below 1, it proves stability for every change within the bounds. */
  readonly perron: number;
}

/** The length of each complex entry of a vector given by its parts, up to `count` entries. */
function entrySizes([re, im]: Rows, count: number): number[] {
  const sizes: number[] = [];
  for (let i = 0; i < count; i++) sizes.push(im ? Math.sqrt(re[i] * re[i] + im[i] * im[i]) : Math.abs(re[i]));
  return sizes;
}

/** The inverse of the real matrix whose columns are the parts of the vectors, each cut to `n` entries. */
export function leftVectors(modes: readonly Mode[], n: number): number[][] | undefined {
  return solveWide(flipped(modes.flatMap(({ parts }) => parts)).slice(0, n), identity(n));
}

/**
 * diag(1 / (1 - |pole|)) |V^-1| change |V|. A pair's two rows are equal, so they are merged, which keeps
 * both the trace and the spectral radius.
 */
export function modalMatrix(modes: readonly Mode[], left: Rows, change: Rows): number[][] {
  const n = change.length;
  let first = 0;
  const rows = modes.map(({ pole, parts }) => {
    first += parts.length;
    const clearance = 1 - modulus(pole);
    return entrySizes(left.slice(first - parts.length, first), n).map((size) => size / clearance);
  });
  return times(times(rows, change), flipped(modes.map(({ parts }) => entrySizes(parts, n))));
}

export function traceOf(matrix: Rows): number {
  return matrix.reduce((total, row, i) => total + row[i], 0);
}

/** Undefined if the vectors are dependent. */
export function measuresOf(modes: readonly Mode[], change: Rows): ModalRobustness | undefined {
  if (modes.some(({ pole }) => modulus(pole) >= 1))
    throw new DesignError(
      "a pole is on or outside the unit circle, so there is no robustness to measure. Move it inside.",
    );
  const left = leftVectors(modes, change.length);
  const matrix = left && modalMatrix(modes, left, change);
  return matrix && { trace: traceOf(matrix), perron: spectralRadius(toMatrix(matrix)) };
}

/**
 * Entry by entry, how far the matrix of the loop v = K y can move when the lifted plant moves within
 * `bounds`. Undefined if a change of its direct term could make the loop singular.
 */
export function loopChange(model: StateSpace, bounds: StateSpace, K: Rows): number[][] | undefined {
  const N = solveWide(fromIdentity(times(K, model.D)), K);
  if (!N) return undefined;
  const size = magnitudes(N);
  const entry = times(bounds.B, size, magnitudes(times(model.B, N)));
  const read = times(size, bounds.C, times(size, magnitudes(model.C)));
  const slack = fromIdentity(times(size, bounds.D));
  // The loop |N| bounds.D has a spectral radius below 1 exactly when this solution's last column is positive.
  const solved = solveWide(
    slack,
    read.map((row) => [...row, 1]),
  );
  if (!solved?.every((row) => (row.pop() ?? 0) > 0)) return undefined;
  const direct = times(bounds.B, magnitudes(times(N, model.C)), bounds.A);
  return times(entry, times(bounds.D, solved, bounds.C), direct);
}

export function readBound(field: string, value: unknown, height: number, width: number): number[][] {
  const bound = readMatrix(field, value, height, width);
  if (bound.min() >= 0) return bound.to2DArray();
  throw new InputError("a bound cannot be negative. Give the size of each change.", { field: [field] });
}

const OPTIONS = {
  A: matrixParam("The matrix of a stable discrete loop."),
  bound: matrixParam("How far each of its entries may move."),
};

/** The two measures of any discrete loop x+ = A x whose entries may each move by `bound`. */
export function modalRobustness(
  options: Given<typeof OPTIONS>,
): ModalRobustness & { readonly certified: boolean } {
  return within({ type: "modalRobustness" }, () => {
    const given = fieldReader(OPTIONS, "option")(options);
    const A = readSquare("A", given.A);
    if (A.rows === 0) throw new InputError("is empty. Give at least one state.", { field: ["A"] });
    const bound = readBound("bound", given.bound, A.rows, A.rows);
    const modes = modesOf(A);
    const found = modes && measuresOf(modes, bound);
    if (found) return { ...found, certified: found.perron < 1 };
    throw new DesignError("A has too few eigenvectors for a modal measure. Separate its repeated poles.");
  });
}
