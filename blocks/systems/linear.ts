import type { Block, BlockBody, LinearBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError, within } from "../../src/errors.js";
import type { Shape } from "../../src/expression/numbers.js";
import {
  type Checked,
  exactlyOne,
  fieldReader,
  type Given,
  numbersParam,
  param,
} from "../../src/expression/parameters.js";
import type { Time } from "../../src/expression/read.js";
import { modelParam, readModel } from "../../src/lti/dynamics.js";
import { fitStateSpace, Model, readPeriod, type StateSpace } from "../../src/lti/model.js";
import { realiseRatio, realiseRoots, realiseText } from "../../src/lti/transfer.js";
import { identity, paste, zeros } from "../../src/numerics/matrix.js";
import { CLOCK, INITIAL, spread, throughPorts } from "../common.js";
import { matricesOf } from "./plant-file.js";

const X0 = param.vector("The state at the start.", 0);
const PERIOD = param.duration("Makes the system discrete, with this many seconds between ticks.").optional();
const DISCRETE_ONLY = {
  offset: param.time("The time of the first tick, if discrete; by default 0.").optional(),
  initial: param.vector("The output before the first tick, if discrete; by default 0.").optional(),
};

type Start = Partial<Checked<typeof DISCRETE_ONLY>> & {
  readonly x0?: readonly number[];
  readonly period?: Time;
};

/** A discrete system holds its output between ticks, so that output is appended to its state. */
function linearBehaviour({ A, B, C, D }: StateSpace, start: Start): LinearBehaviour {
  const { period, offset, initial } = start;
  const [n, outputs] = [A.length, D.length];
  const x0 = spread("x0", start.x0 ?? [0], n, "state");
  if (period === undefined) {
    if (offset === undefined && initial === undefined) return { kind: "linear", x0, A, B, C, D };
    throw new InputError("applies to discrete systems only. Give a period, or remove it.", {
      field: [offset === undefined ? "initial" : "offset"],
    });
  }
  return {
    kind: "linear",
    x0: [...x0, ...spread("initial", initial ?? [0], outputs)],
    C: paste(zeros(outputs, n + outputs), identity(outputs), 0, n),
    jumps: [
      {
        when: { period, offset },
        A: paste(zeros(n + outputs, n + outputs), [...A, ...C], 0, 0),
        B: [...B, ...D],
      },
    ],
  };
}

export function systemBody(model: StateSpace, start: Start): BlockBody<"in", "out"> {
  const behaviour = linearBehaviour(model, start);
  return {
    inputs: { in: model.D[0].length },
    outputs: { out: model.D.length },
    behaviour: () => behaviour,
    model: new Model(model, readPeriod({ period: start.period })),
  };
}

const SYSTEM_OPTIONS = { x0: X0, ...DISCRETE_ONLY };
const readSystemOptions = fieldReader(SYSTEM_OPTIONS, "option");

/** The block of a model from `ss`, `tf` or `zpk`. `x0` is in the coordinates of `model.A`. */
export function system(model: Model, options: Given<typeof SYSTEM_OPTIONS> = {}): Block<"in", "out"> {
  return within({ type: "system" }, () => {
    const start = { ...readSystemOptions(options), period: readModel(model).period };
    return Object.freeze({ type: "system", ...systemBody(model, start) });
  });
}

export const modelSystem = defineBlock({
  type: "system",
  summary: "Runs a linear model that a design gave.",
  parameters: { model: modelParam("A design's name, or a part of its result."), ...SYSTEM_OPTIONS },
  build: ({ model, ...start }) => systemBody(model, { ...start, period: model.period }),
});

export const stateSpace = defineBlock({
  type: "ss",
  summary: "x' = A x + B u and y = C x + D u, or its discrete form.",
  parameters: {
    A: param.matrix("States by states. Required, as are B and C, unless the file has it.").optional(),
    B: param.matrix("States by inputs.").optional(),
    C: param.matrix("Outputs by states.").optional(),
    D: param.matrix("Outputs by inputs; by default 0.").optional(),
    file: param.text("A MAT, Octave or JSON file that has the matrices not given here.").optional(),
    variable: param.text("The struct in that file that holds them, if one does.").optional(),
    x0: X0,
    period: PERIOD,
    ...DISCRETE_ONLY,
  },
  build: (given) => systemBody(fitStateSpace(matricesOf(given)), given),
});

/** The model's own readers check these, since their shapes depend on each other. */
const unread = (label: string, shape: Shape = "list") =>
  numbersParam<unknown, unknown>(label, shape, (value) => value);

export const transferFunction = defineBlock({
  type: "tf",
  summary: "A transfer function, from coefficients or from text. It starts at rest.",
  parameters: {
    num: unread("list")("Numerator, highest power first. MIMO: num[output][input] is a list.").optional(),
    den: unread("list")("Denominator, likewise; one flat list serves all entries.").optional(),
    expression: param
      .custom<unknown, unknown>(
        "text",
        (value) => value,
      )("Such as 1/(s+1)^3, in z if discrete. MIMO: rows of texts.")
      .optional(),
    period: PERIOD,
    ...DISCRETE_ONLY,
  },
  build({ num, den, expression, ...start }) {
    const form = exactlyOne({ "num with den": num ?? den, expression });
    if (form === "expression") return systemBody(realiseText(expression, start.period !== undefined), start);
    if (num === undefined || den === undefined) {
      throw new InputError("is missing. Give both num and den.", {
        field: [num === undefined ? "num" : "den"],
      });
    }
    return systemBody(realiseRatio(num, den, start.period !== undefined), start);
  },
});

export const zeroPoleGain = defineBlock({
  type: "zpk",
  summary: "gain * prod(s - zeros) / prod(s - poles), or the same in z. It starts at rest.",
  parameters: {
    zeros: unread("list")(
      "Numbers, or {re, im} with its conjugate. MIMO: zeros[output][input] is a list.",
      [],
    ),
    poles: unread("list")("Likewise; one flat list serves all entries."),
    gain: unread("number or matrix", "matrix")("MIMO: a row per output.", 1),
    period: PERIOD,
    ...DISCRETE_ONLY,
  },
  build: ({ zeros, poles, gain, ...start }) =>
    systemBody(realiseRoots(zeros, poles, gain, start.period !== undefined), start),
});

/** 1/z on each of n channels. */
function firstOrder(n: number): StateSpace {
  return { A: zeros(n, n), B: identity(n), C: identity(n), D: zeros(n, n) };
}

export const unitDelay = defineBlock({
  type: "unit-delay",
  summary: "At each tick, puts out what it read at the tick before.",
  parameters: {
    ...CLOCK,
    initial: INITIAL,
    x0: param.vector("The output at the first tick; by default the same as initial.").optional(),
  },
  build({ initial, x0 = initial, ...clock }) {
    const width = Math.max(initial.length, x0.length);
    return {
      ...throughPorts(initial, x0),
      behaviour: ({ n = width }) => linearBehaviour(firstOrder(n), { ...clock, x0, initial }),
    };
  },
});
