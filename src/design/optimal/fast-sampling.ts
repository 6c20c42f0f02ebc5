import { Matrix } from "ml-matrix";
import { DesignError, InputError, inField } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { split } from "../../lti/connect.js";
import { modelOf } from "../../lti/dynamics.js";
import { hInfinityNorm } from "../../lti/norms.js";
import { perTime, walkFrame } from "../../lti/periodic.js";
import { type PeriodicController, readController } from "../../lti/periodic-controller.js";
import { above, beside, blockMatrix, congruent, mul, part } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { gramFactor } from "../../numerics/gram-factor.js";
import { toMatrix } from "../../numerics/matrix.js";
import { gramianIntegral } from "../../numerics/van-loan.js";
import { relativeTo } from "../../time/align.js";
import { type Rational, toSeconds } from "../../time/rational.js";
import { closedLoop } from "./closed-loop.js";
import { defineOperation } from "./operation.js";
import { PLANT, problemOf, readPlant } from "./problem.js";

/** The work grows with the cube of the disturbance's values per frame. */
const MOST_VALUES = 400;

/**
 * A loop's largest gain over the disturbances that are constant on pieces no longer than `step`. It rises
 * to the induced norm as the step squared, and shares no algorithm with it.
 */
export const fastSampledNorm = defineOperation(
  "fastSampledNorm",
  {
    ...PLANT,
    controller: param.custom<PeriodicController, PeriodicController>("mapping", (value) => {
      if (readController(value).references.length === 0) return value as PeriodicController;
      throw new InputError(
        "takes a reference, which a generalised plant does not supply. Make it a measurement.",
      );
    })("The periodic controller."),
    step: param.duration("The longest piece, in seconds."),
  },
  (given): number => {
    const [plant, K] = [readPlant(given), readController(given.controller)];
    const { schedule, hold = "zoh" } = given.controller;
    const problem = inField("controller", () => problemOf(plant, schedule, hold));
    const [order, reads] = [K.A.length, K.reads.length];
    if (reads !== problem.nest.columnTimes.length || K.writes.length !== problem.nest.rowTimes.length) {
      throw new InputError(
        "does not fit the plant. Give its schedule an entry for each measurement and control.",
        {
          field: ["controller"],
        },
      );
    }
    const loop = closedLoop(problem, {
      A: toMatrix(K.A, order),
      B: toMatrix(K.B, reads),
      C: toMatrix(K.C, order),
      D: toMatrix(K.D, reads),
    });
    const [n, m] = [loop.B.rows, loop.B.columns];
    const piecesOf = (length: Rational): number => Math.ceil(toSeconds(relativeTo(given.step, length)));
    const values = problem.stages.reduce((total, { length }) => total + m * piecesOf(length), 0);
    if (values > MOST_VALUES) {
      throw new InputError(
        `gives ${values} disturbance values per frame, over ${MOST_VALUES}. Lengthen it.`,
        {
          field: ["step"],
        },
      );
    }

    const driven = blockMatrix([
      [loop.A, loop.B],
      [0, new Matrix(m, m)],
    ]);
    const output = beside(loop.C, loop.D);
    const pieceOf = perTime((seconds) => ({
      advance: part(expm(driven, seconds), 0, n),
      energy: gramianIntegral(driven, mul(output.transpose(), output), seconds),
    }));
    let state = Matrix.eye(n, n + values);
    const cost = new Matrix(state.columns, state.columns);
    let used = n;
    walkFrame(
      loop,
      (length) => {
        const piece = length.div(piecesOf(length));
        for (let k = piecesOf(length); k > 0; k--, used += m) {
          // Scaled so that the values' squares add up to the disturbance's energy.
          const level = Matrix.eye(m, m, toSeconds(piece) ** -0.5);
          const both = above(state, new Matrix(m, state.columns).setSubMatrix(level, 0, used));
          cost.add(congruent(pieceOf(piece).energy, both));
          state = mul(pieceOf(piece).advance, both);
        }
      },
      (tick) => {
        state = mul(tick.A, state);
      },
    );
    const errors = gramFactor(cost).transpose();
    const lifted = split(above(state, errors, new Matrix(1, state.columns)), n);
    const norm = hInfinityNorm(modelOf(lifted, toSeconds(loop.frame)));
    if (Number.isFinite(norm)) return norm;
    throw new DesignError(
      "the controller does not stabilise the plant. Check its sign: it acts as u = +K y.",
    );
  },
);
