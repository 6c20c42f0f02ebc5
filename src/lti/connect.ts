import { Matrix } from "ml-matrix";
import { counted, InputError, within } from "../errors.js";
import { add, beside, blockDiagonal, blockMatrix, eye, mul, part } from "../numerics/dense.js";
import { loopInverse } from "../numerics/loop-inverse.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { sameStatedTime } from "../time/align.js";
import { dynamicsOf, modelOf, readModel } from "./dynamics.js";
import type { Model } from "./model.js";

/** A model, or a gain that fits any number of channels and any period. */
export type Connectable = Model | number;

/** The one place that decides which models may be joined. A model with no state fits any period. */
function commonPeriod(parts: readonly Connectable[]): number | undefined {
  const models = parts.flatMap((each) => (Number.isFinite(each) ? [] : readModel(each)));
  const [first, ...others] = models.filter((model) => model.order > 0 || model.period !== undefined);
  const clash = others.find(({ period }) =>
    period === undefined || first.period === undefined
      ? period !== first.period
      : !sameStatedTime(period, first.period),
  );
  if (!clash) return first?.period;
  const found =
    first.period === undefined || clash.period === undefined
      ? `one model is continuous and the other has the sample time ${first.period ?? clash.period}`
      : `the two sample times, ${first.period} and ${clash.period}, differ`;
  throw new InputError(`${found}. Discretize to one period, or wire the models in a Diagram and lift it.`);
}

function staticGain(D: Matrix): Dynamics {
  return { A: new Matrix(0, 0), B: new Matrix(0, D.columns), C: new Matrix(D.rows, 0), D };
}

function sized(each: Connectable, width: number): Dynamics {
  return typeof each === "number" ? staticGain(eye(width, each)) : dynamicsOf(each);
}

function firstModel(parts: readonly Connectable[]): Model {
  return readModel(parts.find((each) => typeof each !== "number"));
}

function requireFit(given: number, taken: number, what: string): void {
  if (given === taken) return;
  throw new InputError(
    `${what}: ${counted(given, "channel")} against ${taken}. Match the sizes of the models.`,
  );
}

export function inSeries(first: Dynamics, second: Dynamics): Dynamics {
  requireFit(first.D.rows, second.D.columns, "one model's outputs do not fit the next one's inputs");
  return {
    A: blockMatrix([
      [first.A, 0],
      [mul(second.B, first.C), second.A],
    ]),
    B: blockMatrix([[first.B], [mul(second.B, first.D)]]),
    C: beside(mul(second.D, first.C), second.C),
    D: mul(second.D, first.D),
  };
}

export function inParallel(first: Dynamics, second: Dynamics): Dynamics {
  requireFit(first.D.rows, second.D.rows, "the outputs differ");
  requireFit(first.D.columns, second.D.columns, "the inputs differ");
  return {
    A: blockDiagonal(first.A, second.A),
    B: blockMatrix([[first.B], [second.B]]),
    C: beside(first.C, second.C),
    D: add(first.D, second.D),
  };
}

/** Feeds the last outputs of `plant` through `controller` to its last inputs, with no change of sign. */
export function closeLoop(plant: Dynamics, controller: Dynamics): Dynamics {
  const [controls, measurements] = [controller.D.rows, controller.D.columns];
  const [inputs, outputs] = [plant.D.columns - controls, plant.D.rows - measurements];
  const [n, k] = [plant.A.rows, controller.A.rows];
  const D22 = part(plant.D, outputs, measurements, inputs);
  // Each of these acts on [x; the controller's state; the remaining inputs].
  const open = beside(
    part(plant.C, outputs, measurements),
    new Matrix(measurements, k),
    part(plant.D, outputs, measurements, 0, inputs),
  );
  const own = beside(new Matrix(controls, n), controller.C, new Matrix(controls, inputs));
  const resolved = loopInverse(mul(controller.D, D22));
  if (!resolved) {
    throw new InputError(
      "the algebraic loop has no unique solution, because the direct gain around it is 1. Check the sign and the D matrices.",
    );
  }
  const u = mul(resolved, add(own, mul(controller.D, open)));
  const y = add(open, mul(D22, u));
  const whole = blockMatrix([
    [plant.A, 0, part(plant.B, 0, n, 0, inputs)],
    [0, controller.A, 0],
    [part(plant.C, 0, outputs), 0, part(plant.D, 0, outputs, 0, inputs)],
  ]).add(
    blockMatrix([
      [mul(part(plant.B, 0, n, inputs), u)],
      [mul(controller.B, y)],
      [mul(part(plant.D, 0, outputs, inputs), u)],
    ]),
  );
  return split(whole, n + k);
}

/** Cuts [A B; C D] into its parts. */
export function split(whole: Matrix, order: number): Dynamics {
  const outputs = whole.rows - order;
  return {
    A: part(whole, 0, order, 0, order),
    B: part(whole, 0, order, order),
    C: part(whole, order, outputs, 0, order),
    D: part(whole, order, outputs, order),
  };
}

/** The models in the order in which the signal passes them. Their states keep that order. */
export function series(...models: Connectable[]): Model {
  return within({ type: "series" }, () => {
    const period = commonPeriod(models);
    const start = sized(1, firstModel(models).inputs);
    return modelOf(
      models.reduce<Dynamics>((chain, next) => inSeries(chain, sized(next, chain.D.rows)), start),
      period,
    );
  });
}

/** The sum of the models' outputs for one input. */
export function parallel(...models: Connectable[]): Model {
  return within({ type: "parallel" }, () => {
    const period = commonPeriod(models);
    const { inputs } = firstModel(models);
    return modelOf(models.map((each) => sized(each, inputs)).reduce(inParallel), period);
  });
}

/** From r to y, where y = forward(r + sign * backward(y)). By default the feedback is negative, with gain 1. */
export function feedback(forward: Model, backward: Connectable = 1, sign: 1 | -1 = -1): Model {
  return within({ type: "feedback" }, () => {
    if (sign !== 1 && sign !== -1) throw new InputError("must be 1 or -1.", { field: ["sign"] });
    const period = commonPeriod([forward, backward]);
    const { A, B, C, D } = dynamicsOf(forward);
    const back = inSeries(sized(sign, D.rows), sized(backward, D.rows));
    requireFit(back.D.rows, D.columns, "what is fed back does not fit the inputs");
    const twice = {
      A,
      B: beside(B, B),
      C: blockMatrix([[C], [C]]),
      D: blockMatrix([
        [D, D],
        [D, D],
      ]),
    };
    return modelOf(closeLoop(twice, back), period);
  });
}

/** The lower linear fractional transformation: u = controller(y) on the plant's last inputs and outputs. */
export function lft(plant: Model, controller: Model): Model {
  return within({ type: "lft" }, () => {
    const period = commonPeriod([plant, controller]);
    const [outer, inner] = [dynamicsOf(plant), dynamicsOf(controller)];
    if (controller.outputs >= plant.inputs || controller.inputs >= plant.outputs) {
      throw new InputError(
        `the controller takes up all of the plant's inputs or outputs (${controller.outputs} of ${plant.inputs} and ${controller.inputs} of ${plant.outputs}). Use feedback().`,
      );
    }
    return modelOf(closeLoop(outer, inner), period);
  });
}
