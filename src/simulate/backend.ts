import type { Program } from "../diagram/program.js";
import type { StageWork, Tableau } from "./solvers/solver.js";

/** Runs a program on a state vector. Gives false, and changes nothing, if a result is not finite. */
export type Kernel = (state: Float64Array) => boolean;

/** One period of a clock that ticks alone: the flow, the instant, and the slots of its history row. */
export interface Cycle {
  readonly flow: Program;
  readonly instant: Program;
  readonly after: readonly number[];
  readonly before: readonly number[];
}

/**
 * Runs up to `count` cycles and fills their history rows, from `history[base]` on, whose times are
 * in place already. Stops short of a cycle that fails, and gives the number done.
 */
export type CycleKernel = (state: Float64Array, history: Float64Array, base: number, count: number) => number;

/** `repeats` rows of the history from `source[base]` on, each of which gives `count` grid points. */
export interface Stretches {
  source: Float64Array;
  base: number;
  repeats: number;
  /** The output row of each stretch's first point. */
  firstRow: number;
  count: number;
  /** Where the first point goes. */
  at: number;
}

/** Each point is an output row times some columns of a history row. Gives false if one may overflow. */
export type RowKernel = (stretches: Stretches, out: Float64Array) => boolean;

export interface OutputRows {
  /** The length of a history row, and the columns of it that the weights apply to. */
  readonly stride: number;
  readonly columns: readonly number[];
  /** Row after row. */
  readonly weights: Float64Array;
  /** No point overflows while the magnitudes in those columns add up to less than this. */
  readonly safeSize: number;
}

/** The stages of an explicit Runge-Kutta step after the first. `program` writes the derivative of `slots` to `rates`. */
export interface Stages {
  readonly program: Program;
  readonly slots: readonly number[];
  readonly rates: readonly number[];
  readonly tableau: Tableau;
}

/** Fills in a step's stages from `y`, and gives false if one is not finite. `state` holds the other slots. */
export type StageKernel = (state: Float64Array, y: Float64Array, work: StageWork) => boolean;

export type EngineName = "generated" | "interpreted";

/** Both backends do the same operations in the same order, so their results agree bit for bit. */
export interface Backend {
  readonly name: EngineName;
  kernel(program: Program): Kernel;
  /** Gives undefined where the engine should take the instants one by one. */
  cycleKernel(cycle: Cycle): CycleKernel | undefined;
  /** Gives undefined where the solver should ask for the derivatives one by one. */
  stageKernel(stages: Stages): StageKernel | undefined;
  rowKernel(rows: OutputRows): RowKernel;
}
