import { Matrix } from "ml-matrix";
import { counted, DesignError, inField } from "../../errors.js";
import { type Checked, numbersParam, param } from "../../expression/parameters.js";
import { balancedAbout, dynamicsOf } from "../../lti/dynamics.js";
import { factorsWithRoots } from "../../lti/factored.js";
import type { Model } from "../../lti/model.js";
import { placePoles } from "../../lti/place.js";
import { reachOf } from "../../lti/structure.js";
import { type Roots, readRoot } from "../../lti/transfer.js";
import { nullSpace, pseudoInverse, rank, svd } from "../../numerics/decompose.js";
import { add, columnsOf, eye, frobenius, mul, rowsOf, sub } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { expm } from "../../numerics/expm.js";
import { range, readOneOrMany } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { toSeconds } from "../../time/rational.js";
import {
  checkedFunction,
  PERIOD,
  PLANT,
  perChannel,
  refusal,
  requireSquare,
  requireStrictlyProper,
} from "./parameters.js";
import {
  fitHold,
  HOLD_ACCURACY,
  holdReaching,
  OUTSIDE,
  type PolynomialHold,
  polynomialHold,
  pulsePeak,
  tooViolent,
  underPolynomials,
} from "./polynomial-hold.js";
import { areProportional, polynomialWith, type SampledZeros, zerosOfSampled } from "./sampled-zeros.js";
import { notAssignable } from "./stage-weights.js";

export const DECOUPLING = {
  plant: PLANT,
  period: PERIOD,
  diagonal: param.vector(
    "What a unit sample adds to the agent's own output in a period. It only scales the holds.",
    1,
  ),
  zeros: numbersParam<Roots, Complex[]>("list", "list", (value) => {
    const zeros = readOneOrMany(value, readRoot);
    factorsWithRoots(zeros);
    return zeros;
  })(
    "Where to put the sampled zeros, as numbers or {re, im}; by default where the simplest holds leave them.",
  ).optional(),
};

export interface DecouplingHolds extends PolynomialHold, SampledZeros {
  /** The largest output during the period after a unit sample. */
  readonly intersamplePeak: number;
  /** C times the sampled B: the outputs one period after a unit sample. */
  readonly G: number[][];
  readonly model: Model;
}

/** The plant in balanced coordinates with rows of C of length 1, and the lengths that those had. */
function evenedOut(plant: Model): { system: Dynamics; lengths: number[] } {
  const system = balancedAbout(dynamicsOf(plant), 0);
  const lengths = range(plant.outputs).map((i) => frobenius(rowsOf(system.C, [i])) || 1);
  return { system: { ...system, C: system.C.divColumnVector(lengths) }, lengths };
}

/** Checks the plant, and gives an entry of the diagonal for each agent. */
export function diagonalOf({ plant, diagonal }: Checked<typeof DECOUPLING>): number[] {
  requireSquare(requireStrictlyProper(plant));
  if (rank(evenedOut(plant).system.C) < plant.outputs)
    throw refusal("plant", "C must have full row rank, but some outputs follow from the others. Drop those.");
  if (diagonal.includes(0)) throw refusal("diagonal", "an entry is 0, which cuts that agent off. Use 1.");
  return perChannel("diagonal", diagonal, plant.inputs, "agent");
}

/** The hold of lowest degree after which only the agent's own output has moved, by 1. */
function simplestHold({ A, B, C }: Dynamics, T: number, agent: number): number[] {
  const b = columnsOf(B, [agent]);
  const target = columnsOf(eye(C.rows), [agent]);
  const { U, values } = svd(mul(C, reachOf(A, b).basis));
  const outputs = columnsOf(U, range(values.filter((value) => value > Number.EPSILON / OUTSIDE).length));
  const polynomial = fitHold({ A, B: b }, T, { view: C, target, fewest: outputs.columns });
  if (polynomial) return polynomial;
  if (frobenius(sub(target, mul(outputs, outputs.transpose(), target))) <= OUTSIDE)
    throw tooViolent(`decoupling agent ${agent}`);
  throw new DesignError(
    `agent ${agent} cannot be decoupled: its input cannot move its own output and no other. Pair the inputs and outputs otherwise.`,
  );
}

/** With B = pinv(C) + N Z for a basis N of ker C, the zeros are the poles of an observer with the gain Z. */
function placingHolds({ A, B, C }: Dynamics, T: number, zeros: readonly Complex[]): number[][] {
  const inputs = range(B.columns).map((agent) => columnsOf(B, [agent]));
  const weak = inputs.findIndex((b) => reachOf(A, b).basis.columns < A.rows);
  if (weak >= 0)
    throw notAssignable(
      `input ${weak} does not control every state. Leave out "zeros", and move them with the period.`,
    );
  const N = nullSpace(C);
  const moved = mul(expm(A, T), N);
  let Z: Matrix;
  try {
    Z = placePoles(mul(moved.transpose(), N), mul(C, moved).transpose(), zeros).transpose();
  } catch (error) {
    if (!(error instanceof DesignError)) throw error;
    throw notAssignable(
      "the samples show some modes too weakly. Take a minimal realization, or change the period.",
    );
  }
  const columns = add(pseudoInverse(C), mul(N, Z));
  return inputs.map((b, agent) => holdReaching({ A, B: b }, T, columnsOf(columns, [agent])));
}

/** What the plant does behind any polynomial holds. */
export function describeHolds(
  { plant, period }: Checked<typeof DECOUPLING>,
  polynomial: number[][],
): DecouplingHolds {
  const model = underPolynomials(plant, period, polynomial);
  const [{ A, B, C }, sampled] = [plant, model].map(dynamicsOf);
  const peaks = polynomial.map((own, agent) =>
    pulsePeak({ A, B: columnsOf(B, [agent]), C }, own, toSeconds(period)),
  );
  return {
    ...polynomialHold(polynomial, period),
    intersamplePeak: Math.max(...peaks),
    G: mul(C, sampled.B).to2DArray(),
    ...zerosOfSampled(sampled),
    model,
  };
}

export function designDecoupling(given: Checked<typeof DECOUPLING>): DecouplingHolds {
  const { plant, zeros } = given;
  const diagonal = diagonalOf(given);
  const count = plant.order - plant.inputs;
  if (zeros && zeros.length !== count)
    throw refusal(
      "zeros",
      `the sampled plant has ${counted(count, "zero")}, not ${zeros.length}. Give a place for each.`,
    );
  const [{ system, lengths }, T] = [evenedOut(plant), toSeconds(given.period)];
  const unit = inField("plant", () =>
    zeros?.length
      ? placingHolds(system, T, zeros)
      : range(plant.inputs).map((agent) => simplestHold(system, T, agent)),
  );
  const sizes = diagonal.map((entry, agent) => entry / lengths[agent]);
  const found = describeHolds(
    given,
    unit.map((own, agent) => own.map((coefficient) => coefficient * sizes[agent])),
  );
  const error = sub(new Matrix(found.G).divColumnVector(lengths).divRowVector(sizes), eye(plant.inputs));
  if (!(error.abs().max() <= HOLD_ACCURACY)) throw tooViolent("decoupling the agents");
  if (zeros && !areProportional(polynomialWith(found.zeros), polynomialWith(zeros)))
    throw notAssignable("rounding in the holds would move them. Lengthen the period, or move them less far.");
  return found;
}

/** A hold for each input after which, one period later, only the output of the same number has moved. */
export const decouplingHolds = checkedFunction("decouplingHolds", DECOUPLING, designDecoupling);
