import { defineBlock } from "../../src/diagram/define.js";
import { param } from "../../src/expression/parameters.js";
import { identity } from "../../src/numerics/matrix.js";
import { spread, throughPorts } from "../common.js";

export const delay = defineBlock({
  type: "delay",
  summary: "Puts out what its input was a fixed time ago, with every jump kept sharp.",
  parameters: {
    time: param.time("The delay in seconds."),
    initial: param.vector("The output until that time has passed.", 0),
  },
  main: "time",
  build: ({ time, initial }) => ({
    ...throughPorts(initial),
    behaviour: ({ n = initial.length }) =>
      time.n === 0n
        ? { kind: "linear", D: identity(n) }
        : { kind: "delay", time, initial: spread("initial", initial, n) },
  }),
});
