import type { Jump, LinearBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import {
  type CheckedController,
  type PeriodicController,
  readController,
} from "../../src/lti/periodic-controller.js";
import { scheduledHolds } from "../../src/lti/scheduled-holds.js";
import { identity, paste, zeros } from "../../src/numerics/matrix.js";
import { keyOf } from "../../src/time/align.js";
import { type Rational, ZERO } from "../../src/time/rational.js";

/** The entries that the matrices of all its jumps may have together. */
const MOST_ENTRIES = 5e7;

/**
 * The states are the controller's, the samples of this frame, and the holds'. The controller's move on at
 * the frame's last instant, when all samples are in, so the first frame needs no special case.
 */
export function linearController(controller: CheckedController, offset: Rational): LinearBehaviour {
  const { timing, references, reads, x0 } = controller;
  const holds = scheduledHolds(controller.shapes, timing.updates);
  const [n, firstHold] = [x0.length, x0.length + reads.length];
  const size = firstHold + holds.x0.length;
  const inputs = timing.samples.length + references.length;
  const all = [ZERO, ...[...reads, ...controller.writes, ...holds.jumps].map(({ phase }) => phase)];
  const phases = [...new Map(all.map((phase) => [keyOf(phase), phase])).values()].sort((a, b) =>
    a.compare(b),
  );
  if (phases.length * size ** 2 > MOST_ENTRIES) {
    throw new InputError(
      `it has ${phases.length} instants and ${size} states per frame, too many to run. Shorten the frame.`,
    );
  }

  const jumps = phases.map((phase, index): Jump => {
    const [A, B] = [identity(size), zeros(size, inputs)];
    // A sample that is due comes from the input, and an earlier one from its store.
    const addTo = (
      row: number,
      factor: number,
      onState: readonly number[],
      onSamples: readonly number[],
    ): void => {
      for (const [j, weight] of onState.entries()) A[row][j] += factor * weight;
      for (const [j, weight] of onSamples.entries()) {
        if (weight === 0) continue;
        if (reads[j].phase.equals(phase)) B[row][reads[j].channel] += factor * weight;
        else A[row][n + j] += factor * weight;
      }
    };
    for (const [j, read] of reads.entries()) {
      if (!read.phase.equals(phase)) continue;
      A[n + j][n + j] = 0;
      B[n + j][read.channel] = 1;
    }
    const restart = holds.jumps.find((jump) => jump.phase.equals(phase));
    paste(A, restart?.A ?? [], firstHold, firstHold);
    for (const [i, row] of restart?.B.entries() ?? []) {
      for (const [update, factor] of row.entries()) {
        if (factor !== 0) addTo(firstHold + i, factor, controller.C[update], controller.D[update]);
      }
    }
    for (let i = 0; i < n && index === phases.length - 1; i++) {
      A[i][i] = 0;
      addTo(i, 1, controller.A[i], controller.B[i]);
    }
    return { when: { period: timing.frame, offset, phase }, A, B };
  });
  return {
    kind: "linear",
    x0: [...x0, ...zeros(1, size - n)[0]],
    A: paste(zeros(size, size), holds.A, firstHold, firstHold),
    C: paste(zeros(holds.C.length, size), holds.C, 0, firstHold),
    jumps,
  };
}

export function controllerPorts({ timing, references }: CheckedController): Record<"in1" | "in2", number> {
  const ports = { in1: timing.samples.length, ...(references.length > 0 ? { in2: references.length } : {}) };
  return ports as Record<"in1" | "in2", number>;
}

export const periodicController = defineBlock({
  type: "periodic-controller",
  summary:
    "Samples, computes and holds on a schedule. in1 is the measurement, and in2 the reference if it has one.",
  parameters: {
    controller: param.custom<PeriodicController, CheckedController>(
      "mapping",
      readController,
    )("{schedule: {frame, samples, updates}, A, B, C, D, references, hold, x0}, or the name of a design."),
    offset: param.time("When the first frame begins.", 0),
  },
  build({ controller, offset }) {
    const behaviour = linearController(controller, offset);
    return {
      inputs: controllerPorts(controller),
      outputs: { out: behaviour.C?.length ?? 0 },
      behaviour: () => behaviour,
      controller,
    };
  },
});
