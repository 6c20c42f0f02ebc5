import type { Program } from "../diagram/program.js";

/** Runs a program on a state vector. Gives false, and changes nothing, if a result is not finite. */
export type Kernel = (state: Float64Array) => boolean;

/**
 * Writes `count` grid points from `out[at]` on. Each is the dot product of one of `rows`, from
 * `firstRow` on, with some of the columns at `source[base]`. Gives false if one is not finite.
 */
export type RowKernel = (
  source: Float64Array,
  base: number,
  firstRow: number,
  count: number,
  out: Float64Array,
  at: number,
) => boolean;

export type EngineName = "generated" | "interpreted";

/** Both backends do the same operations in the same order, so their results agree bit for bit. */
export interface Backend {
  readonly name: EngineName;
  kernel(program: Program): Kernel;
  rowKernel(columns: readonly number[], rows: Float64Array): RowKernel;
}
