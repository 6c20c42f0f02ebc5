import { DesignError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { split } from "../../lti/connect.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { steadyStateOf } from "../../lti/periodic-norms.js";
import { norm2 } from "../../numerics/decompose.js";
import { blockMatrix, part } from "../../numerics/dense.js";
import { gramFactor } from "../../numerics/gram-factor.js";
import { type Dynamics, noisePassage, worstCasePassage } from "../../numerics/quadratic-flow.js";
import { findEdge } from "../../numerics/scalar-search.js";
import { checkpoint, type SearchControl, stageOf } from "../../numerics/search.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { closedLoop, plainController } from "./closed-loop.js";
import { GeneralizedModel } from "./generalized-plant.js";
import { liftAtLevel } from "./h-infinity-lifting.js";
import { type GameSolution, solveGame } from "./h-infinity-synthesis.js";
import { regularSolution } from "./h2.js";
import { leastLevel } from "./least-level.js";
import { illConditioned } from "./nest.js";
import { defineOperation } from "./operation.js";
import {
  type Partition,
  PLANT,
  problemOf,
  readPlant,
  readProblem,
  SAMPLED_PLANT,
  type SampledProblem,
} from "./problem.js";

export interface HInfinityDesign {
  readonly controller: PeriodicController;
  /** The largest gain in energy from the disturbances to the errors, measured on the closed loop. */
  readonly norm: number;
  /** The bound that the controller was designed for, and the least that any can meet on this schedule. */
  readonly level: number;
  readonly optimalLevel: number;
  /** The measure of condition (c) at `level`: below 1, and 0 for one rate. */
  readonly causalDistance: number;
}

const figure = (value: number): number => Number(value.toPrecision(7));

/** The solution at `level` if conditions (a) and (b) hold, and else the one that fails. */
function attempt(problem: SampledProblem, level: number): GameSolution | "a" | "b" {
  const game = liftAtLevel(problem, level);
  return typeof game === "string" ? game : (solveGame(game, problem.nest) ?? "b");
}

function optimalLevelOf(problem: SampledProblem, causal: boolean, control: SearchControl): number {
  const { cost } = regularSolution(problem);
  const guess = Math.sqrt(Math.abs(cost) / toSeconds(problem.timing.frame)) + norm2(problem.plant.D11);
  const excess = (level: number): number => {
    const found = attempt(problem, level);
    return typeof found === "string" ? Number.POSITIVE_INFINITY : (causal ? found.causalDistance : 0) - 1;
  };
  const least = guess > 0 ? leastLevel(excess, guess, control) : 0;
  if (least > 0) return least;
  throw new DesignError(
    "no disturbance reaches the errors, so there is nothing to minimise. Check the weights.",
  );
}

/** The gain from w to z over a stretch of time that starts from rest, with no control. */
function gainWithin({ A, B1, C1, D11 }: Partition, seconds: number): number {
  const open = { A, B: B1, C: C1, D: D11 };
  const guess = Math.sqrt(noisePassage(open, seconds).direct) + norm2(D11);
  if (!Number.isFinite(guess))
    throw new DesignError("the plant's state overflows within one period. Shorten the period.");
  const excess = (level: number): number =>
    worstCasePassage(open, seconds, level) ? -1 : Number.POSITIVE_INFINITY;
  return guess > 0 ? leastLevel(excess, guess) : 0;
}

function failureOf({ plant, stages }: SampledProblem, found: GameSolution | "a" | "b"): string {
  if (found === "b")
    return "condition (b) fails: even a controller that knew each frame's samples in advance could not meet it";
  if (found !== "a")
    return `condition (c) fails: only a controller that used samples before they are taken could meet it (the causal distance is ${figure(found.causalDistance)}, and must be below 1)`;
  const gap = Math.max(...stages.map(({ length }) => toSeconds(length)));
  return `condition (a) fails: within the ${figure(gap)} s between two instants, where no controller can react, the gain is already ${figure(gainWithin(plant, gap))}`;
}

/** By which share the measured norm may exceed the true one, and how far rounding may put it below the optimum. */
const NORM_TOLERANCE = 1e-6;
const OPTIMUM_TOLERANCE = 1e-5;

interface Verified extends Omit<HInfinityDesign, "controller" | "norm"> {
  readonly controller: Dynamics;
  /** Whether the closed loop's gain is below a level. */
  isBelow(level: number): boolean;
}

export const DEFAULT_MARGIN = 0.02;

/** Designs for `level`, or else for `margin` above the optimum, and proves both bounds on the closed loop. */
export function verifiedDesign(
  problem: SampledProblem,
  { level: wanted, margin }: { readonly level?: number; readonly margin: number },
  control: SearchControl,
): Verified {
  const optimalLevel = optimalLevelOf(problem, true, control);
  const level = wanted ?? optimalLevel * (1 + margin);
  const found = attempt(problem, level);
  if (typeof found === "string" || found.causalDistance >= 1) {
    if (level > optimalLevel)
      throw illConditioned(`the level ${figure(level)} fails although a lower one passes`);
    throw new DesignError(
      `the level ${level} is infeasible, because ${failureOf(problem, found)}. Ask for more than ${figure(optimalLevel)}, or sample faster.`,
    );
  }
  const controller = found.controller();
  const isBelow = steadyStateOf(closedLoop(problem, controller))?.hasGainBelow;
  if (!isBelow?.(level)) {
    throw new DesignError(
      `rounding keeps the closed loop from meeting the level ${figure(level)}. Ask for one further above the optimum, ${figure(optimalLevel)}, or add measurement noise and a control weight.`,
    );
  }
  if (isBelow(optimalLevel * (1 - OPTIMUM_TOLERANCE)))
    throw illConditioned(`the closed loop beats the computed optimum, ${figure(optimalLevel)}`);
  return { controller, level, optimalLevel, causalDistance: found.causalDistance, isBelow };
}

export const designHInfinity = defineMethod({
  method: "h-infinity",
  summary:
    "A causal controller, on any schedule, that keeps the gain in energy from the continuous disturbances to the continuous errors below a level. Gives controller, norm, level, optimalLevel, causalDistance.",
  parameters: {
    ...SAMPLED_PLANT,
    level: param.positive("The bound on the gain; by default a little above the optimum.").optional(),
    margin: param.positive("Without a level, the share by which it exceeds the optimum.", DEFAULT_MARGIN),
  },
  design(given, control): HInfinityDesign {
    const problem = readProblem(given);
    const { controller, isBelow, ...levels } = verifiedDesign(problem, given, stageOf(control, 0, 2));
    const holds = (bound: number): boolean => {
      checkpoint(control, 0.5);
      return isBelow(bound);
    };
    const norm = findEdge(holds, levels.level, levels.optimalLevel * (1 - OPTIMUM_TOLERANCE), NORM_TOLERANCE);
    checkpoint(control, 1);
    return { controller: plainController(problem, controller), norm, ...levels };
  },
});

/** The least level that a controller can meet on a schedule. */
export const optimalHInfinityLevel = defineOperation(
  "optimalHInfinityLevel",
  { ...SAMPLED_PLANT, causal: param.flag("If false, an update may use all samples of its frame.", true) },
  (given, control): number => {
    const problem = readProblem(given);
    return given.causal
      ? verifiedDesign(problem, { margin: DEFAULT_MARGIN }, control).optimalLevel
      : optimalLevelOf(problem, false, control);
  },
);

const ONE_PERIOD = { ...PLANT, period: param.duration("Seconds between samples.") };

/** The gain from the disturbances to the errors within one period, which no controller can lower. */
export const intersampleGain = defineOperation("intersampleGain", ONE_PERIOD, (given): number =>
  gainWithin(readPlant(given), toSeconds(given.period)),
);

/**
 * A discrete generalised plant whose loop is stable with a norm below 1 exactly when the sampled-data loop,
 * through zero-order holds, is stable with a norm below `level`. It is no model to simulate with.
 */
export const hInfinityEquivalent = defineOperation(
  "hInfinityEquivalent",
  { ...ONE_PERIOD, level: param.positive("The bound on the gain.") },
  (given): GeneralizedModel => {
    const plant = readPlant(given);
    const problem = problemOf(plant, { frame: given.period }, "zoh");
    const passage = worstCasePassage(problem.flow, toSeconds(given.period), given.level);
    if (!passage) {
      throw new DesignError(
        `the level ${given.level} is infeasible, because ${failureOf(problem, "a")}. Ask for more, or sample faster.`,
      );
    }
    const [n, controls] = [plant.A.rows, plant.B2.columns];
    const output = gramFactor(passage.c).transpose();
    const whole = blockMatrix([
      [part(passage.a, 0, n, 0, n), gramFactor(part(passage.b, 0, n, 0, n)), part(passage.a, 0, n, n)],
      [part(output, 0, output.rows, 0, n), 0, part(output, 0, output.rows, n)],
      [plant.C2, 0, 0],
    ]);
    return new GeneralizedModel(split(whole, n), controls, plant.C2.rows, toSeconds(given.period));
  },
);
