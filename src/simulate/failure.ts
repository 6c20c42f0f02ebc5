import { IntersampleError, quote } from "../errors.js";
import type { Run } from "./run.js";

/** The simulation could not be completed; the command exits with status 3. */
export class SimulationError extends IntersampleError {
  override name = "SimulationError";
  /** What had been recorded until then. A stream has already delivered it, and leaves this out. */
  run?: Run;

  constructor(
    readonly reason: string,
    readonly time: number,
    readonly block?: string,
    options?: ErrorOptions,
  ) {
    const culprit = block === undefined ? "" : `block ${quote(block)}: `;
    super(`stopped at t = ${Number(time.toPrecision(10))}: ${culprit}${reason}`, options);
  }
}

export function overflowError(time: number, block: string): SimulationError {
  return new SimulationError(
    "its value overflows, so the system is unstable. Check the sign and gain of the feedback, or end the run sooner.",
    time,
    block,
  );
}
