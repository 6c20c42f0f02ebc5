import { InputError } from "../errors.js";
import { type Rows, zeros } from "../numerics/matrix.js";

/**
 * The variables of a file, with a struct's fields as `plant.A`. Each is read when asked for, so one
 * that is no real matrix does not spoil the rest.
 */
export type Variables = Map<string, () => Rows>;

export const RESAVE = 'Save it again with save("-v7", ...) in MATLAB or Octave, or with scipy.io.savemat.';
export const DEEPEST_STRUCT = 8;

/** A few bytes can claim a sparse or diagonal matrix of any size. */
const MOST_ENTRIES = 2e7;

export function damaged(): InputError {
  return new InputError(`it is damaged or cut short. ${RESAVE}`);
}

/** Stands for a variable that is `what`, such as "complex". */
export function unusable(what: string): () => never {
  return () => {
    throw new InputError(
      `it is ${what}, not a real matrix. Save plain matrices; those of a model come from [A, B, C, D] = ssdata(sys).`,
    );
  };
}

/** A matrix of zeros, of which `fill` sets entries. */
export function filledMatrix(
  height: number,
  width: number,
  fill: (set: (i: number, j: number, value: number) => void) => void,
): Rows {
  if (![height, width].every((size) => Number.isInteger(size) && size >= 0)) throw damaged();
  // A row costs as much memory as several entries.
  if (height * Math.max(width, 8) > MOST_ENTRIES)
    throw new InputError(
      `it is ${height} by ${width}, too large to hold. Reduce the model, or thin the data.`,
    );
  const rows = zeros(height, width);
  fill((i, j, value) => {
    if (rows[i]?.[j] === undefined || value === undefined) throw damaged();
    if (!Number.isFinite(value))
      throw new InputError(`row ${i + 1}, column ${j + 1} is not a finite number. Correct it.`);
    rows[i][j] = value;
  });
  return rows;
}
