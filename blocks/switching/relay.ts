import type { LinearBehaviour, StateEvent } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import { identity, paste, zeros } from "../../src/numerics/matrix.js";
import { eachChannel, whenever } from "../common.js";

export const relay = defineBlock({
  type: "relay",
  summary: "Switches each channel between two outputs, with hysteresis.",
  parameters: {
    low: param.number("Once the input has passed below this, the output is below.", 0),
    high: param.number("Once it has passed above this, the output is above.", 0),
    above: param.number("That output.", 1),
    below: param.number("That output.", -1),
    initial: param
      .number("The output at the start, if the input is between low and high; by default below.")
      .optional(),
  },
  build({ low, high, above, below, initial = below }) {
    if (low > high) throw new InputError(`is ${low}, above high, ${high}. Swap them.`, { field: ["low"] });
    // The states are the output and its side: 1 above, -1 below, and 0 for a start that is neither.
    const side = initial === below ? -1 : initial === above ? 1 : 0;
    return eachChannel(() => ({
      kind: "linear",
      x0: [initial, side],
      C: [[1, 0]],
      events: [
        whenever((x, u) => (x[1] === 1 ? -1 : u[0] - high)),
        whenever((x, u) => (x[1] === -1 ? -1 : low - u[0])),
      ],
      logic: {
        reported: 1,
        apply(_t, _x, u, next) {
          if (u[0] > high) next.set([above, 1]);
          else if (u[0] < low) next.set([below, -1]);
        },
      },
    }));
  },
});

export const selector = defineBlock({
  type: "switch",
  summary: "Passes in1 while the scalar in2 is above a threshold, and else in3.",
  parameters: { threshold: param.number("The value that in2 must exceed.", 0) },
  main: "threshold",
  build({ threshold }) {
    const events: StateEvent[] = [0, 1].map((gate) =>
      whenever((x, u) => (x[gate] === 1 ? -1 : (gate === 0 ? 1 : -1) * (u[(u.length - 1) / 2] - threshold))),
    );
    const behaviour = (n: number): LinearBehaviour => ({
      kind: "linear",
      x0: [0, 1],
      gated: [0, n + 1].map((first, gate) => ({
        gate,
        D: paste(zeros(n, 2 * n + 1), identity(n), 0, first),
      })),
      events,
      logic: {
        reported: 0,
        feedthrough: [0, 1].map(() => zeros(1, 2 * n + 1)[0].map((_, j) => j === n)),
        apply(_t, _x, u, next) {
          next.set(u[n] > threshold ? [1, 0] : [0, 1]);
        },
      },
    });
    return {
      inputs: { in1: "n", in2: 1, in3: "n" },
      outputs: { out: "n" },
      behaviour: ({ n }) => behaviour(n),
    };
  },
});
