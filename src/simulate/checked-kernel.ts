import type { Program } from "../diagram/program.js";
import type { Backend, Kernel } from "./backend.js";
import { explainFailure } from "./interpreter.js";

/** A kernel whose every failure becomes an error that names the block and the time. */
export class CheckedKernel {
  private readonly kernel: Kernel;

  constructor(
    readonly program: Program,
    backend: Backend,
  ) {
    this.kernel = backend.kernel(program);
  }

  run(state: Float64Array): void {
    let thrown: unknown;
    try {
      if (this.kernel(state)) return;
    } catch (error) {
      thrown = error;
    }
    throw explainFailure(this.program, state, thrown);
  }
}
