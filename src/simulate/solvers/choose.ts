import { AdaptiveSolver } from "./adaptive.js";
import { OdexSolver } from "./odex.js";
import { Radau } from "./radau.js";
import { RungeKutta } from "./runge-kutta.js";
import type { Derivative, Solver, StageShortcut, StepControl } from "./solver.js";

export const SOLVER_NAMES = ["auto", "runge-kutta", "radau", "odex"] as const;
export type SolverName = (typeof SOLVER_NAMES)[number];

export function solverFor(
  name: SolverName,
  size: number,
  derivative: Derivative,
  control: StepControl,
  shortcut?: StageShortcut,
): Solver {
  const implicit = (): Radau => new Radau(size, derivative, control);
  if (name === "odex") return new OdexSolver(size, derivative, control);
  if (name === "radau") return new AdaptiveSolver(implicit(), control);
  return new AdaptiveSolver(
    new RungeKutta(size, derivative, control, shortcut),
    control,
    name === "auto" ? implicit : undefined,
  );
}
