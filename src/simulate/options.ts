import { type Source, signalsParam, type Target } from "../diagram/diagram.js";
import { InputError } from "../errors.js";
import { type Checked, param } from "../expression/parameters.js";
import { readNumber, type Time } from "../expression/read.js";
import type { EngineName } from "./backend.js";
import { SOLVER_NAMES, type SolverName } from "./solvers/choose.js";

export interface RunOptions {
  /** The end of the run, which is included. */
  readonly until: Time;
  /** The spacing of the recording grid. Default: `until / 1000`. */
  readonly every?: Time;
  /** The signals to record. Default: the outputs of all blocks outside subsystems. */
  readonly record?: readonly (Source | Target)[];
  /** `auto` is exact wherever the diagram is linear; the others integrate everything by that method. */
  readonly solver?: SolverName;
  /** Decides all noise, jitter and loss. Default: 0. */
  readonly seed?: number;
  /** The relative error allowed in a step of numerical integration. Default: 1e-10. */
  readonly tolerance?: number;
  /** The error allowed in a state near zero. Default: `tolerance / 100`. */
  readonly absoluteTolerance?: number;
  /** The longest step of numerical integration. Default: `until / 1000`, or ten times that for odex. */
  readonly maxStep?: Time;
  /** Default: `generated`, unless the host forbids it. Both give the same bits. */
  readonly engine?: EngineName;
}

/** Below the first, rounding swamps the error estimate; above the second it means nothing. */
const TIGHTEST_TOLERANCE = 1e-14;
const LOOSEST_TOLERANCE = 1e-2;

function readTolerance(value: unknown): number {
  const tolerance = readNumber(value);
  if (tolerance >= TIGHTEST_TOLERANCE && tolerance <= LOOSEST_TOLERANCE) return tolerance;
  throw new InputError(
    `must lie between ${TIGHTEST_TOLERANCE} and ${LOOSEST_TOLERANCE}, but is ${tolerance}.`,
  );
}

/** The options that code and the `run` section of a scenario share. */
export const RUN_FIELDS = {
  until: param.duration("The end of the run, in seconds."),
  every: param.duration("The spacing of the recording grid; by default until / 1000.").optional(),
  record: signalsParam("The signals to record; by default all.").optional(),
  solver: param.choice(...SOLVER_NAMES)("Any but auto integrates even the linear parts numerically.", "auto"),
  seed: param.number("Decides all noise, jitter and loss.", 0),
  tolerance: param.custom("number", readTolerance)("The relative error allowed in a numerical step.", 1e-10),
  absoluteTolerance: param.positive("The error allowed near zero; by default tolerance / 100.").optional(),
  maxStep: param
    .duration("The longest numerical step; by default until / 1000, or ten times that for odex.")
    .optional(),
  engine: param.choice("generated", "interpreted")("How the plan is run.", "generated"),
};

export type RunSettings = Checked<typeof RUN_FIELDS>;

export function readFunction(value: unknown): (...values: never[]) => unknown {
  if (typeof value === "function") return value as () => unknown;
  throw new InputError("expected a function.");
}
