import { defineBlock } from "../../src/diagram/define.js";
import { param } from "../../src/expression/parameters.js";
import { steppedShape } from "../../src/lti/hold-shape.js";
import { range } from "../../src/numerics/matrix.js";
import { ratio } from "../../src/time/rational.js";
import { eachChannel, INITIAL } from "../common.js";
import { holdBody } from "./holds.js";

const MOST_FACTOR = 1000;

const RATES = {
  period: param.duration("Seconds between the input's samples."),
  offset: param.time("The time of the first of them.", 0),
  initial: INITIAL,
};

export const decimator = defineBlock({
  type: "decimator",
  summary: "Puts out one sample for every so many that it reads, from the first on.",
  parameters: {
    factor: param.count(MOST_FACTOR)("How many input samples make one."),
    method: param.choice("pick", "mean")(
      "Whether that is the latest, or the mean of them, with zeros before the first.",
      "pick",
    ),
    ...RATES,
  },
  build({ factor, method, period, offset, initial }) {
    const count = method === "mean" ? factor : 1;
    const slow = { period: period.mul(factor), offset };
    // The states are the output, and the sum of the samples since it changed.
    const gather = range(count - 1, 1).map((k) => ({
      when: { ...slow, phase: ratio(k, factor) },
      B: [[0], [1]],
    }));
    const release = {
      when: slow,
      A: [
        [0, 1 / count],
        [0, 0],
      ],
      B: [[1 / count], [0]],
    };
    return eachChannel(
      (start) => ({ kind: "linear", x0: [start, 0], C: [[1, 0]], jumps: [release, ...gather] }),
      initial,
    );
  },
});

export const interpolator = defineBlock({
  type: "interpolator",
  summary: "Puts out several samples for each that it reads.",
  parameters: {
    factor: param.count(MOST_FACTOR)("How many."),
    method: param.choice("linear", "zeros")(
      "Equal steps from the previous sample to this one; or this one, and then zeros.",
      "linear",
    ),
    ...RATES,
  },
  build({ factor, method, ...timing }) {
    const shape = steppedShape(range(factor).map((k) => Number(k === 0)));
    const steps = shape.pieces.map((piece, k) => ({
      ...piece,
      G: [[(k + 1) / factor, 1 - (k + 1) / factor]],
    }));
    return holdBody([method === "zeros" ? shape : { ...shape, pieces: steps }], timing);
  },
});
