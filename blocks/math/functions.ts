import type { Block } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { describeValue, InputError, inField } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import { INPUT_NAMES, outputOf, outputsParam, requireDistinct } from "../nonlinear/ode-equations.js";
import { type LengthOf, numberedPorts, type UpTo, withSignature } from "./numbered-ports.js";

function readOperators(value: unknown): string {
  if (typeof value === "string" && /^[*/]+$/.test(value)) return value;
  throw new InputError(`expected a "*" or "/" for each input, as in "*/", but got ${describeValue(value)}.`);
}

export const product = withSignature<
  <Signs extends string = "**">(
    signs?: Signs | { signs: Signs },
  ) => Block<`in${UpTo<LengthOf<Signs>>}`, "out">
>(
  defineBlock({
    type: "product",
    summary: "Multiplies and divides the equally wide inputs in1, in2, ..., channel by channel.",
    parameters: {
      signs: param.custom<string, string>("text", readOperators)("A * or / for each input.", "**"),
    },
    main: "signs",
    build: ({ signs }) => ({
      inputs: numberedPorts("in", new Array<string>(signs.length).fill("n")),
      outputs: { out: "n" },
      behaviour: ({ n }) => ({
        kind: "parallel",
        parts: new Array(n).fill({
          kind: "function",
          usesTime: false,
          output(_t: number, _x: Float64Array, u: Float64Array, y: Float64Array) {
            y[0] = 1;
            for (let k = 0; k < u.length; k++) y[0] = signs[k] === "*" ? y[0] * u[k] : y[0] / u[k];
          },
        }),
      }),
    }),
  }),
);

export const expression = defineBlock({
  type: "function",
  summary: "y = g(t, u), with no state. With no inputs it is a source.",
  parameters: {
    inputs: INPUT_NAMES,
    outputs: outputsParam(
      "An expression for each output channel. In code, also a function (t, x, u) with an empty x.",
    ),
  },
  build({ inputs, outputs }) {
    const names = requireDistinct({ states: [], inputs });
    const { width, compute, feedthrough, switches, usesTime } = inField("outputs", () =>
      outputOf(outputs, names, []),
    );
    return {
      inputs: (inputs.length > 0 ? { in: inputs.length } : {}) as { in: number },
      outputs: { out: width },
      behaviour: () => ({
        kind: "function",
        output: compute,
        feedthrough,
        usesTime,
        switches: { output: switches },
      }),
    };
  },
});
