import type { Block } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { numbersParam, param, readCount } from "../../src/expression/parameters.js";
import { asList, identity, range, readVector } from "../../src/numerics/matrix.js";
import { MOST_PORTS, numberedPorts, type UpTo, withSignature } from "./numbered-ports.js";

export const mux = withSignature<
  <Count extends number = 2>(inputs?: Count | { inputs: Count }) => Block<`in${UpTo<Count>}`, "out">
>(
  defineBlock({
    type: "mux",
    summary: "Stacks the inputs in1, in2, ... into one vector signal.",
    parameters: { inputs: param.count(MOST_PORTS)("The number of inputs.", 2) },
    main: "inputs",
    build({ inputs }) {
      const symbols = range(inputs).map((index) => `n${index}`);
      return {
        inputs: numberedPorts("in", symbols),
        outputs: { out: symbols },
        behaviour: (widths) => ({
          kind: "linear",
          D: identity(symbols.reduce((total, symbol) => total + widths[symbol], 0)),
        }),
      };
    },
  }),
);

function readParts(value: unknown): number | number[] {
  const read = (entry: unknown): number => readCount(entry, MOST_PORTS);
  return asList(value) ? readVector(value, read) : read(value);
}

type PartCount<Parts> = Parts extends readonly number[] ? Parts["length"] : Parts;

export const demux = withSignature<
  <const Parts extends number | readonly number[] = 2>(
    outputs?: Parts | { outputs: Parts },
  ) => Block<"in", `out${UpTo<PartCount<Parts>>}`>
>(
  defineBlock({
    type: "demux",
    summary: "Splits a vector signal into the outputs out1, out2, ...",
    parameters: {
      outputs: numbersParam<number | readonly number[], number | number[]>(
        "whole number or list",
        "list",
        readParts,
      )("The number of equally wide outputs, or the width of each.", 2),
    },
    main: "outputs",
    build({ outputs }) {
      if (typeof outputs === "number") {
        const parts = new Array<string>(outputs).fill("n");
        return {
          inputs: { in: parts },
          outputs: numberedPorts("out", parts),
          behaviour: ({ n }) => ({ kind: "linear", D: identity(n * outputs) }),
        };
      }
      const total = outputs.reduce((a, b) => a + b);
      return {
        inputs: { in: total },
        outputs: numberedPorts("out", outputs),
        behaviour: () => ({ kind: "linear", D: identity(total) }),
      };
    },
  }),
);
