import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { type Numeric, numbersParam, param } from "../../src/expression/parameters.js";
import { readNumber } from "../../src/expression/read.js";
import {
  identity,
  paste,
  type Rows,
  readOneOrMany,
  readRows,
  readVector,
  zeros,
} from "../../src/numerics/matrix.js";
import { CLOCK, INITIAL, spread } from "../common.js";

export function readSamples(value: unknown): Rows {
  const samples = readRows(readOneOrMany(value, (sample) => readVector(sample, readNumber)));
  if (samples.length === 0) throw new InputError("the list is empty. Give at least one sample.");
  return samples;
}

export const sequence = defineBlock({
  type: "sequence",
  summary: "Plays a list of samples, one per tick, and holds each.",
  parameters: {
    values: numbersParam<ArrayLike<Numeric | readonly Numeric[]>, Rows>(
      "list",
      "list",
      readSamples,
    )("The samples: numbers, or equally long lists for a vector signal."),
    ...CLOCK,
    after: param.choice("hold", "zero", "repeat")("What follows the last sample.", "hold"),
    initial: INITIAL,
  },
  build({ values, period, offset, after, initial }) {
    const width = values[0].length;
    const samples = after === "zero" ? [...values, ...zeros(1, width)] : values;
    const afterLast = after === "repeat" ? 0 : samples.length - 1;
    return {
      inputs: {},
      outputs: { out: width },
      behaviour: () => ({
        kind: "discrete",
        clock: { period, offset },
        x0: [0],
        initial: spread("initial", initial, width),
        output(_t, x, _u, y) {
          y.set(samples[x[0]]);
        },
        update(_t, x, _u, next) {
          next[0] = x[0] + 1 < samples.length ? x[0] + 1 : afterLast;
        },
      }),
    };
  },
});

export const live = defineBlock({
  type: "live",
  summary: "At each tick, takes the latest value of an Observable given to stream().",
  parameters: { ...CLOCK, initial: param.vector("The output until a value arrives; it sets the width.", 0) },
  build({ period, offset, initial }) {
    const n = initial.length;
    // The states are the latest value, then the held one.
    const copyLatest = paste(paste(zeros(2 * n, 2 * n), identity(n), 0, 0), identity(n), n, 0);
    return {
      inputs: {},
      outputs: { out: n },
      behaviour: () => ({
        kind: "linear",
        x0: [...initial, ...initial],
        C: paste(zeros(n, 2 * n), identity(n), 0, n),
        jumps: [{ when: { period, offset }, A: copyLatest }],
        liveStates: n,
      }),
    };
  },
});
