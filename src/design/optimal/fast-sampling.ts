import { Matrix } from "ml-matrix";
import { DesignError, InputError, inField } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { type PeriodicSystem, perTime, walkFrame } from "../../lti/periodic.js";
import { type PeriodicController, readController } from "../../lti/periodic-controller.js";
import { repeatsForever, steadyStateOf } from "../../lti/periodic-norms.js";
import { cholesky, norm2 } from "../../numerics/decompose.js";
import { beside, blockMatrix, eye, mul, part, scale } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { toMatrix } from "../../numerics/matrix.js";
import { chainWorstCase, jumpPassage, type Passage } from "../../numerics/quadratic-flow.js";
import { gramianIntegral } from "../../numerics/van-loan.js";
import { relativeTo } from "../../time/align.js";
import { type Rational, toSeconds } from "../../time/rational.js";
import { closedLoop } from "./closed-loop.js";
import { leastLevel } from "./least-level.js";
import { divided } from "./nest.js";
import { defineOperation } from "./operation.js";
import { PLANT, problemOf, readPlant } from "./problem.js";

/** With more pieces than this in a frame, rounding outweighs what they add. */
const MOST_PIECES = 1e5;

/** For each level, a piece of time under the worst constant input; undefined if its own gain reaches the level. */
function constantPiece(
  { A, B, C, D }: PeriodicSystem,
  seconds: number,
): (level: number) => Passage | undefined {
  const [n, m] = [B.rows, B.columns];
  const driven = blockMatrix([
    [A, B],
    [0, new Matrix(m, m)],
  ]);
  const output = beside(C, D);
  const [advance, energy] = [
    expm(driven, seconds),
    gramianIntegral(driven, mul(output.transpose(), output), seconds),
  ];
  return (level) => {
    const room = cholesky(scale(part(energy, n, m, n), -1).add(eye(m, level ** 2 * seconds)));
    if (!room) return undefined;
    const [push, pull] = [part(advance, 0, n, n).transpose(), part(energy, n, m, 0, n)].map((M) =>
      divided(room, M),
    );
    return {
      a: mul(push.transpose(), pull).add(part(advance, 0, n, 0, n)),
      b: mul(push.transpose(), push),
      c: mul(pull.transpose(), pull).add(part(energy, 0, n, 0, n)),
    };
  };
}

function chained(first: Passage | undefined, second: Passage | undefined): Passage | undefined {
  return first && second && chainWorstCase(first, second);
}

function repeated(piece: Passage | undefined, count: number): Passage | undefined {
  if (count === 1) return piece;
  const even = repeated(chained(piece, piece), Math.floor(count / 2));
  return count % 2 === 0 ? even : chained(even, piece);
}

function steppedNorm(loop: PeriodicSystem, step: Rational): number {
  const steady = steadyStateOf(loop);
  if (!steady)
    throw new DesignError(
      "the controller does not stabilise the plant. Check its sign: it acts as u = +K y.",
    );
  const pieceOf = perTime((seconds) => constantPiece(loop, seconds));
  const excess = (level: number): number => {
    let whole: Passage | undefined = jumpPassage(eye(loop.A.rows));
    walkFrame(
      loop,
      (length) => {
        const count = Math.ceil(toSeconds(relativeTo(step, length)));
        whole = chained(whole, repeated(pieceOf(length.div(count))(level), count));
      },
      (tick) => {
        whole = chained(whole, jumpPassage(tick.A));
      },
    );
    return whole && repeatsForever(whole) ? -1 : Number.POSITIVE_INFINITY;
  };
  const guess = Math.sqrt(steady.energy) + norm2(loop.D);
  return guess > 0 ? leastLevel(excess, guess) : 0;
}

/**
 * A loop's largest gain over the disturbances that are constant on pieces no longer than `step`. It needs no
 * Hamiltonian flow and rises to the induced norm, so it serves as a cross-check.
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
    if (toSeconds(problem.timing.frame.div(given.step)) > MOST_PIECES)
      throw new InputError(`cuts a frame into more than ${MOST_PIECES} pieces. Lengthen it.`, {
        field: ["step"],
      });
    const controller = {
      A: toMatrix(K.A, order),
      B: toMatrix(K.B, reads),
      C: toMatrix(K.C, order),
      D: toMatrix(K.D, reads),
    };
    return steppedNorm(closedLoop(problem, controller), given.step);
  },
);
