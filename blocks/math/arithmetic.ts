import type { Block } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { describeValue, InputError } from "../../src/errors.js";
import { type Numeric, numbersParam, param } from "../../src/expression/parameters.js";
import { readNumber } from "../../src/expression/read.js";
import { plainSigns } from "../../src/expression/spelling.js";
import { asList, identity, type MatrixInput, type Rows, range, readRows } from "../../src/numerics/matrix.js";
import { type LengthOf, numberedPorts, type UpTo, withSignature } from "./numbered-ports.js";

function readGain(value: unknown): number | Rows {
  const list = asList(value);
  if (!list) return readNumber(value);
  const rows = readRows(list, readNumber);
  if (!rows[0]?.length) throw new InputError("the matrix is empty. Give a number, or rows of numbers.");
  if (list.length > 1 && !asList(list[0])) {
    throw new InputError(
      "a flat list could be a row, a column or a diagonal. Write rows, as in [[1, 2]] or [[1], [2]].",
    );
  }
  return rows;
}

export const gain = defineBlock({
  type: "gain",
  summary: "Multiplies by a number or a matrix.",
  parameters: {
    k: numbersParam<Numeric | MatrixInput, number | Rows>(
      "number or matrix",
      "rows",
      readGain,
    )("A number scales every channel; a matrix has a row per output channel."),
  },
  main: "k",
  build: ({ k }) => ({
    inputs: { in: typeof k === "number" ? "n" : k[0].length },
    outputs: { out: typeof k === "number" ? "n" : k.length },
    behaviour: ({ n }) => ({ kind: "linear", D: typeof k === "number" ? identity(n, k) : k }),
  }),
});

function readSigns(value: unknown): number[] {
  if (typeof value === "string" && /^[+-]+$/.test(plainSigns(value)))
    return [...value].map((sign) => (sign === "+" ? 1 : -1));
  throw new InputError(`expected a "+" or "-" for each input, as in "+-", but got ${describeValue(value)}.`);
}

export const sum = withSignature<
  <Signs extends string = "++">(
    signs?: Signs | { signs: Signs },
  ) => Block<`in${UpTo<LengthOf<Signs>>}`, "out">
>(
  defineBlock({
    type: "sum",
    summary: "Adds and subtracts the equally wide inputs in1, in2, ...",
    parameters: {
      signs: param.custom<string, number[]>("text", readSigns)("A + or - for each input.", "++"),
    },
    main: "signs",
    build: ({ signs }) => ({
      inputs: numberedPorts("in", new Array<string>(signs.length).fill("n")),
      outputs: { out: "n" },
      behaviour: ({ n }) => ({
        kind: "linear",
        D: range(n).map((i) => signs.flatMap((sign) => range(n).map((j) => (i === j ? sign : 0)))),
      }),
    }),
  }),
);
