import { Matrix } from "ml-matrix";
import type { Block } from "../../diagram/block.js";
import { Diagram } from "../../diagram/diagram.js";
import { counted, DesignError, InputError, within } from "../../errors.js";
import { fieldReader, type Given, param } from "../../expression/parameters.js";
import { loopMargins } from "../../lift/loop-margins.js";
import { closeLoop, inSeries } from "../../lti/connect.js";
import { modelOf, modelParam } from "../../lti/dynamics.js";
import { liftDynamics } from "../../lti/lift-plant.js";
import { type Margins, margins } from "../../lti/margins.js";
import { h2Norm } from "../../lti/norms.js";
import {
  type CheckedController,
  type PeriodicController,
  readController,
} from "../../lti/periodic-controller.js";
import { semidefiniteFactor } from "../../numerics/decompose.js";
import { above, beside, blockMatrix, eye, scale } from "../../numerics/dense.js";
import { toMatrix, zeros } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { ONE, type Rational, toSeconds } from "../../time/rational.js";
import { inputPower } from "./frame.js";
import { readPlant } from "./plant.js";

/** The lifted plant, and the controller without its reference. */
function partsOf(plant: Dynamics, controller: CheckedController): { model: Dynamics; law: Dynamics } {
  const { timing, shapes, A, B, C, D } = controller;
  const count = timing.samples.flat().length;
  const measured = (rows: typeof B): Matrix =>
    toMatrix(
      rows.map((row) => row.slice(0, count)),
      count,
    );
  return {
    model: liftDynamics(plant, timing, shapes),
    law: { A: toMatrix(A, A.length), B: measured(B), C: toMatrix(C, A.length), D: measured(D) },
  };
}

/**
 * The rms of the plant's input when every sample has independent noise of variance 1. It closes the
 * loop anew from the controller as it is handed out, and so checks that the promised stability is there.
 */
export function noiseGainOf(plant: Dynamics, controller: PeriodicController, shouldBeStable = true): number {
  const checked = readController(controller);
  const { timing, shapes } = checked;
  const { model, law } = partsOf(plant, checked);
  const [n, m, p] = [model.A.rows, model.B.columns, model.C.rows];
  // Behind zero-order holds, each update counts by the share of the frame that it lasts.
  const power = controller.hold
    ? semidefiniteFactor(inputPower({ plant, ...timing, shapes })).transpose()
    : Matrix.diag(
        checked.writes.map(({ channel, index, phase }) =>
          Math.sqrt(toSeconds((timing.updates[channel][index + 1] ?? ONE).sub(phase))),
        ),
      );
  const noisy = {
    A: model.A,
    B: beside(new Matrix(n, p), model.B),
    C: above(new Matrix(m, n), model.C),
    D: blockMatrix([
      [0, power],
      [eye(p), model.D],
    ]),
  };
  const gain = h2Norm(modelOf(closeLoop(noisy, law), toSeconds(timing.frame)));
  if (Number.isFinite(gain) || !shouldBeStable) return gain;
  throw new DesignError(
    "the gains are so large that rounding alone makes the loop unstable. Change the frame (longer, as a rule), or reduce the model.",
  );
}

/** A discrete system as a block that holds its output between ticks. */
function blockOf({ A, B, C, D }: Dynamics, period: Rational): Block<"in", "out"> {
  const [n, m] = [B.rows, B.columns];
  const jump = { A: beside(above(A, C), new Matrix(n + m, m)).to2DArray(), B: above(B, D).to2DArray() };
  return {
    type: "lifted-loop",
    inputs: { in: m },
    outputs: { out: m },
    behaviour: () => ({
      kind: "linear",
      x0: zeros(1, n + m)[0],
      C: beside(new Matrix(m, n), eye(m)).to2DArray(),
      jumps: [{ when: { period }, ...jump }],
    }),
  };
}

export function marginsAtInput(plant: Dynamics, controller: CheckedController): Margins {
  const { model, law } = partsOf(plant, controller);
  const { frame } = controller.timing;
  const loop = inSeries(model, law);
  if (loop.D.rows === 1) {
    const negated = { ...loop, C: scale(loop.C, -1), D: scale(loop.D, -1) };
    const { phaseCrossings: _, gainCrossings: __, ...found } = margins(modelOf(negated, toSeconds(frame)));
    return found;
  }
  const diagram = new Diagram();
  const block = diagram.add("loop", blockOf(loop, frame));
  const { warnings: _, ...found } = loopMargins(diagram.connect(block, block), { at: block });
  return found;
}

const LOOP = {
  plant: modelParam("The continuous plant, whose output is what the controller measures."),
  controller: param.custom<PeriodicController, CheckedController>(
    "mapping",
    readController,
  )("The controller."),
};

/** The margins of a periodic controller's loop against a gain, or a turn of phase, common to the plant's inputs. */
export function periodicMargins(options: Given<typeof LOOP>): Margins {
  return within({ type: "periodicMargins" }, () => {
    const { plant, controller } = fieldReader(LOOP, "option")(options);
    const { length } = controller.timing.samples;
    if (length === plant.outputs) return marginsAtInput(readPlant(plant), controller);
    throw new InputError(
      `it has ${counted(plant.outputs, "output")}, but the controller measures ${length}. If that is the state, give the plant with C = I.`,
      { field: ["plant"] },
    );
  });
}
