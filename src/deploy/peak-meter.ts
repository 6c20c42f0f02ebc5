import { controllerPorts, linearController } from "../../blocks/systems/periodic-controller.js";
import { routineOf, type Term } from "../../blocks/wordlength/routine.js";
import type { Block, DiscreteBehaviour } from "../diagram/block.js";
import type { CheckedController } from "../lti/periodic-controller.js";
import { range, zeros } from "../numerics/matrix.js";
import type { Run } from "../simulate/run.js";
import { ZERO } from "../time/rational.js";

/** The largest sizes that a controller's values had in a run. */
export interface Peaks {
  readonly states: readonly number[];
  readonly input: number;
  readonly output: number;
}

const total = (sum: readonly Term[], registers: Float64Array): number =>
  sum.reduce((so, { register, gain }) => so + gain * registers[register], 0);

/** A block that runs `controller` in doubles, and the way to read its peaks off a run. */
export function peakMeter(controller: CheckedController): {
  block: Block;
  peaksIn(run: Run): Peaks | undefined;
} {
  const routine = routineOf(controller);
  const { registers, outputs, x0 } = routine;
  const steps = new Map(routine.steps.map((step) => [step.tick, step]));
  // The registers and outputs, the tick, and then the peak of each register and output.
  const tickAt = registers + outputs;
  const values = new Float64Array(2 * tickAt + 1);
  const respond = (x: Float64Array, u: Float64Array): void => {
    values.set(x);
    const step = steps.get(x[tickAt]);
    for (const { register, channel } of step?.reads ?? []) values[register] = u[channel];
    for (const { channel, sum } of step?.writes ?? []) values[registers + channel] = total(sum, values);
  };
  const behaviour: DiscreteBehaviour = {
    kind: "discrete",
    clock: { period: routine.period },
    x0: [...x0, ...zeros(1, values.length - x0.length)[0]],
    feedthrough: controller.D.some((row) => row.some((gain) => gain !== 0)),
    counters: Object.fromEntries(range(tickAt).map((i) => [`peak ${i}`, tickAt + 1 + i])),
    output(_, x, u, y) {
      respond(x, u);
      y.set(values.subarray(registers, tickAt));
    },
    update(_, x, u, next) {
      respond(x, u);
      next.set(values);
      for (const [i, sum] of steps.get(x[tickAt])?.next.entries() ?? []) next[i] = total(sum, values);
      next[tickAt] = (x[tickAt] + 1) % routine.ticks;
      for (let i = 0; i < tickAt; i++)
        next[tickAt + 1 + i] = Math.max(x[tickAt + 1 + i], Math.abs(values[i]), Math.abs(next[i]));
    },
  };
  return {
    block: {
      type: "exact-controller",
      inputs: controllerPorts(controller),
      outputs: { out: outputs },
      behaviour: () => behaviour,
      ideal: () => linearController(controller, ZERO),
    },
    peaksIn(run) {
      const uses = Object.values(run.counters).filter((counts) => "peak 0" in counts);
      if (uses.length === 0) return undefined;
      const peaks = range(tickAt).map((i) => Math.max(...uses.map((counts) => counts[`peak ${i}`])));
      return {
        states: peaks.slice(0, x0.length),
        input: Math.max(0, ...peaks.slice(x0.length, registers)),
        output: Math.max(0, ...peaks.slice(registers)),
      };
    },
  };
}
