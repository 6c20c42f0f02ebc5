import type { Matrix } from "ml-matrix";
import { InputError, inField } from "../../errors.js";
import { type Checked, exactlyOne, param } from "../../expression/parameters.js";
import { matrixParam, readMatrix, readWeight } from "../../lti/dynamics.js";
import { placePoles } from "../../lti/place.js";
import { isSemidefinite } from "../../lti/regulators.js";
import { slotsOf } from "../../lti/schedule.js";
import { type Roots, readRoot } from "../../lti/transfer.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { cholesky } from "../../numerics/decompose.js";
import { blockDiagonal, congruent, part } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { readOneOrMany } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { type RiccatiProblem, solveRiccati } from "../../numerics/riccati.js";
import { toSeconds } from "../../time/rational.js";
import { type Driven, frameCost, lifted } from "./frame.js";

const rootsParam = param.custom<Roots, Complex[]>("list", (value) => readOneOrMany(value, readRoot));

export const LQ_WEIGHTS = {
  Q: matrixParam(
    "The LQ weight on the state: a matrix, its diagonal, or a multiple of the identity.",
  ).optional(),
  Qy: matrixParam("The LQ weight on the output, in place of Q.").optional(),
  R: matrixParam("The LQ weight on the input; by default the identity.").optional(),
};

/** The ways of asking for a state feedback. */
export const STATE_FEEDBACK = {
  gain: matrixParam("The state feedback u = -gain x, with a row per update in the frame.").optional(),
  poles: rootsParam("Or its poles in z, over a frame: numbers, or {re, im} with its conjugate.").optional(),
  continuousPoles: rootsParam("Or its poles in s.").optional(),
  ...LQ_WEIGHTS,
  cost: param
    .choice(
      "continuous",
      "sampled",
    )("Whether the weights are integrated over time (the default), or summed once per frame.")
    .optional(),
};

type Asked = Checked<typeof STATE_FEEDBACK>;

export function readWeights(given: Checked<typeof LQ_WEIGHTS>, { B, C }: Dynamics): { Q: Matrix; R: Matrix } {
  const field = exactlyOne({ Q: given.Q, Qy: given.Qy });
  const weight = readWeight(field, given[field], field === "Q" ? B.rows : C.rows);
  if (!isSemidefinite(weight)) {
    throw new InputError("must be positive semidefinite, or the cost can be negative. Check the signs.", {
      field: [field],
    });
  }
  const R = readWeight("R", given.R ?? 1, B.columns);
  if (!cholesky(R)) throw new InputError("must be positive definite. Weight every input.", { field: ["R"] });
  return { Q: field === "Q" ? weight : congruent(weight, C), R };
}

/** The discrete problem of a frame whose cost is the form `cost` in the state and the updates. */
export function frameProblem({ A, B }: Dynamics, cost: Matrix): Required<RiccatiProblem> {
  const [n, m] = [B.rows, B.columns];
  return { A, B, Q: part(cost, 0, n, 0, n), S: part(cost, 0, n, n), R: part(cost, n, m, n) };
}

/** The poles in z, if the feedback is asked for by its poles. */
export function askedPoles(given: Asked, frame: number): Complex[] | undefined {
  const { gain, poles, continuousPoles, Q, Qy } = given;
  const way = exactlyOne({ gain, poles, continuousPoles, Q, Qy });
  const stray = (["R", "cost"] as const).find((field) => given[field] !== undefined);
  if (stray && way !== "Q" && way !== "Qy")
    throw new InputError(`has no effect beside ${way}. Remove it, or give Q or Qy.`, { field: [stray] });
  return inField(way, () => poles ?? continuousPoles?.map((pole) => sampledPole(pole, frame)));
}

function sampledPole(pole: Complex, frame: number): Complex {
  const [size, angle] = [Math.exp(pole.re * frame), pole.im * frame];
  if (Math.abs(angle) < Math.PI && Number.isFinite(size))
    return { re: size * Math.cos(angle), im: size * Math.sin(angle) };
  throw new InputError(
    `the pole ${describeComplex(pole)} is too fast for a frame of ${frame} s to show. Shorten the frame, or move the pole.`,
  );
}

const TOO_MUCH_GROWTH = "Shorten the frame, so that the plant grows less within it, or move them less far.";

/** The gain from the state at the start of a frame to its updates, v = -gain x. */
export function stateFeedback(given: Asked, drive: Driven): Matrix {
  const model = lifted(drive);
  const poles = askedPoles(given, toSeconds(drive.frame));
  if (poles) return placePoles(model.A, model.B, poles, TOO_MUCH_GROWTH);
  if (given.gain !== undefined) return readMatrix("gain", given.gain, model.B.columns, model.A.rows);
  const { Q, R } = readWeights(given, drive.plant);
  const cost =
    given.cost === "sampled" ? blockDiagonal(Q, perUpdate(R, drive)) : frameCost(drive, blockDiagonal(Q, R));
  return solveRiccati(frameProblem(model, cost), "discrete").gain;
}

/** R on each set of updates that are made at the same time. */
function perUpdate(R: Matrix, { updates }: Driven): Matrix {
  const slots = slotsOf(updates);
  const channels = slots.map(({ channel }) => channel);
  const spread = R.selection(channels, channels);
  return spread.apply((i, j) => {
    if (!slots[i].phase.equals(slots[j].phase)) spread.set(i, j, 0);
  });
}
