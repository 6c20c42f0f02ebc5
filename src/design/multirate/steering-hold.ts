import type { Matrix } from "ml-matrix";
import { DesignError, InputError, within } from "../../errors.js";
import { type Checked, fieldReader, type Given, param } from "../../expression/parameters.js";
import { modelParam, readMatrix } from "../../lti/dynamics.js";
import { type HoldShape, steppedShape } from "../../lti/hold-shape.js";
import { type HoldSpec, plainShape } from "../../lti/hold-spec.js";
import { conditionNumber } from "../../numerics/decompose.js";
import { frobenius, mul, scale, solve, sub } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { type Rational, toSeconds, ZERO } from "../../time/rational.js";
import { driven, frameParam, lifted, MOST_STEPS } from "./frame.js";
import { isSolved, leastNorm, WORST_RESIDUAL } from "./least-norm.js";
import { equilibrated, inputGramian, readPlant, requireControllable, stepSizes } from "./plant.js";
import { paceOf, sufficientCounts } from "./sufficient-counts.js";

export const STEERING = {
  kernel: param.choice("steps", "minimum-energy")(
    "The hold's form: equal steps, or the smooth one of least energy.",
    "steps",
  ),
  steps: param.count(MOST_STEPS)("How many steps; by default as few as will do, one per state.").optional(),
};

export interface SteeringHold {
  readonly hold: HoldSpec;
  /** The heights of its steps, if it has steps. */
  readonly levels?: number[];
  readonly conditionNumber: number;
}

/** The hold that takes a plant with one input from rest to `state` in a frame, per unit of its own input. */
export function steer(
  plant: Dynamics,
  frame: Rational,
  state: Matrix,
  { kernel, steps }: Checked<typeof STEERING>,
): SteeringHold & { readonly shape: HoldShape } {
  requireControllable(plant);
  if (kernel === "minimum-energy") {
    if (steps !== undefined)
      throw new InputError("a minimum-energy hold has none. Remove it.", { field: ["steps"] });
    const shape = leastEnergyShape(plant, frame, state);
    const condition = conditionNumber(equilibrated(inputGramian(plant, toSeconds(frame))));
    return { shape, hold: { type: "ghf", shape: plainShape(shape) }, conditionNumber: condition };
  }
  const T = toSeconds(frame);
  const withSteps = (count: number) =>
    leastNorm(
      lifted(driven(plant, frame, count)).B.transpose(),
      state.transpose(),
      stepSizes(plant, T, T / count),
    );
  const enough = (least: number): number | undefined =>
    sufficientCounts(
      [least],
      plant.A.rows,
      ([count]) => isSolved(withSteps(count)),
      paceOf(plant, frame),
    )?.[0];
  const count = steps ?? enough(plant.A.rows);
  const found = count === undefined ? undefined : withSteps(count);
  if (found && isSolved(found)) {
    const levels = found.solution.to1DArray();

    return {
      shape: steppedShape(levels),
      hold: { type: "ghf", weights: levels },
      levels,
      conditionNumber: found.conditionNumber,
    };
  }
  const more = steps && enough(steps);
  throw new DesignError(
    more
      ? `the hold's steps are too few, or of a pathological length, to steer every state. steps: ${more} would do.`
      : "no hold steers every state within a frame in double precision. Lengthen the frame, or reduce the model.",
  );
}

/** u(t) = B' exp(A' (T - t)) W^-1 state. */
function leastEnergyShape(plant: Dynamics, frame: Rational, state: Matrix): HoldShape {
  const T = toSeconds(frame);
  const At = plant.A.transpose();
  const costate = solve(inputGramian(plant, T), state);
  if (costate) {
    const [H, F, G] = [plant.B.transpose(), scale(At, -1), mul(expm(At, T), costate)].map((each) =>
      each.to2DArray(),
    );
    const shape = { inputs: 1, outputs: 1, pieces: [{ start: ZERO, H, F, G }] };
    // The kernel runs the plant backwards, so a fast mode amplifies its rounding.
    const growth = frobenius(expm(At, -T));
    const reached = growth < 1 / Number.EPSILON ? lifted(driven(plant, frame, 1, [shape])).B : undefined;
    if (reached && frobenius(sub(reached, state)) <= WORST_RESIDUAL * frobenius(state)) return shape;
  }
  throw new DesignError(
    "the minimum-energy hold is too ill-conditioned for this plant and frame. Use kernel: steps, which comes near it with many steps.",
  );
}

const OPTIONS = {
  plant: modelParam("The continuous plant, with one input."),
  frame: frameParam,
  state: param.vector("The state to reach."),
  ...STEERING,
};

/** The hold through which the sampled plant has `state` as its input vector. */
export function holdReachingState(options: Given<typeof OPTIONS>): SteeringHold {
  return within({ type: "holdReachingState" }, () => {
    const given = fieldReader(OPTIONS, "option")(options);
    const plant = readPlant(given.plant);
    if (plant.B.columns > 1)
      throw new InputError("it must have one input. Keep one column of B.", { field: ["plant"] });
    const state = readMatrix("state", given.state, plant.A.rows, 1);
    const { shape: _, ...found } = steer(plant, given.frame, state, given);
    return found;
  });
}
