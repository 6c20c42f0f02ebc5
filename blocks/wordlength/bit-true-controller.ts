import type { DiscreteBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { param } from "../../src/expression/parameters.js";
import { convert, sumFunction } from "../../src/numerics/fixed-point.js";
import { zeros } from "../../src/numerics/matrix.js";
import { type Rational, toSeconds } from "../../src/time/rational.js";
import { controllerPorts, linearController } from "../systems/periodic-controller.js";
import { arithmeticParam } from "./arithmetic.js";
import { type FixedRoutine, fixedRoutineOf } from "./fixed-routine.js";
import { controllerParam, mapSums, startingAt } from "./routine.js";

function feedthroughOf({ steps, outputs, measurements, references }: FixedRoutine): boolean[][] {
  const direct = zeros(outputs, measurements + references).map((row) => row.map(() => false));
  for (const { reads, writes } of steps) {
    for (const write of writes) {
      for (const { register, channel, minus = channel } of reads) {
        if (!write.sum.products.some((product) => product.register === register)) continue;
        direct[write.channel][channel] = direct[write.channel][minus] = true;
      }
    }
  }
  return direct;
}

/** The states are the registers, the output codes, the tick within the frame, and the overflow count. */
function behaviourOf(routine: FixedRoutine, offset: Rational): DiscreteBehaviour {
  const { registers, outputs, formats } = routine;
  const [tickAt, countAt] = [registers + outputs, registers + outputs + 1];
  const [inputStep, outputStep] = [formats.input, formats.output].map(({ step }) => toSeconds(step));
  const steps = new Map(mapSums(routine, sumFunction).steps.map((step) => [step.tick, step]));
  const codes = new Float64Array(countAt + 1);
  const tally = { overflows: 0 };

  /** Leaves the new samples and outputs in `codes`. False if an input is not a number. */
  const respond = (x: Float64Array, u: Float64Array): boolean => {
    codes.set(x);
    tally.overflows = x[countAt];
    const step = steps.get(x[tickAt]);
    if (!step) return true;
    let isSound = true;
    for (const { register, channel, minus } of step.reads) {
      const value = minus === undefined ? u[channel] : u[channel] - u[minus];
      if (Number.isNaN(value)) isSound = false;
      else codes[register] = convert(value, inputStep, formats.input, tally);
    }
    for (const { channel, sum } of step.writes) codes[registers + channel] = sum(codes, tally);
    return isSound;
  };
  return {
    kind: "discrete",
    clock: { period: routine.period, offset },
    x0: [...routine.x0, ...zeros(1, codes.length - routine.x0.length)[0]],
    counters: { overflows: countAt },
    feedthrough: feedthroughOf(routine),
    output(_, x, u, y) {
      // Inputs without feedthrough arrive here as NaN. A true one is caught in `update`.
      respond(x, u);
      for (let i = 0; i < outputs; i++) y[i] = codes[registers + i] * outputStep;
    },
    update(_, x, u, next) {
      if (!respond(x, u)) {
        next.fill(Number.NaN);
        return;
      }
      next.set(codes);
      const sums = steps.get(x[tickAt])?.next;
      for (let i = 0; sums && i < sums.length; i++) next[i] = sums[i](codes, tally);
      next[tickAt] = (x[tickAt] + 1) % routine.ticks;
      next[countAt] = tally.overflows;
    },
  };
}

export const bitTrueController = defineBlock({
  type: "bit-true-controller",
  summary:
    "Runs a controller in fixed point, bit for bit, and counts overflows. in1 is the measurement, and in2 the reference if it has one.",
  parameters: {
    controller: controllerParam("A discrete model, a periodic controller, or the name of a design."),
    arithmetic: arithmeticParam(
      "{coefficient, signal, input, output, accumulator, rounding, overflow, difference, split}, or the name of a design. A format is {bits, fraction or step, rounding, overflow}; bits include the sign.",
    ),
    x0: param.vector("The state at the start; by default the controller's own, or 0.").optional(),
    offset: param.time("When the first frame begins.", 0),
  },
  build({ controller, arithmetic, x0, offset }) {
    const started = startingAt(controller, x0);
    const routine = fixedRoutineOf(started, arithmetic);
    return {
      inputs: controllerPorts(controller),
      outputs: { out: routine.outputs },
      behaviour: () => behaviourOf(routine, offset),
      // Rounded coefficients stay, since they move the poles and leave the loop linear.
      ideal: () => linearController(routine.rounded, offset),
      controller: started,
      routine,
    };
  },
});
