import { Matrix } from "ml-matrix";
import { counted, DesignError, InputError, within } from "../../errors.js";
import { fieldReader, type Given, param } from "../../expression/parameters.js";
import { matrixParam, modelParam, readMatrix, rowsOfDynamics } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { peakGain } from "../../lti/norms.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { conditionNumber } from "../../numerics/decompose.js";
import { beside, eye, frobenius, mul, part, scale } from "../../numerics/dense.js";
import { eigenvalues } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import type { SearchControl } from "../../numerics/search.js";
import { type Rational, ratio, toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import {
  closedLoop,
  deadbeatFamily,
  disturbanceModel,
  mostRobust,
  type Servo,
  servoOf,
  stateAfter,
  withoutRipple,
} from "./deadbeat-gains.js";
import { frameParam, MOST_STEPS } from "./frame.js";
import { roundingWarnings, WORST_RESIDUAL } from "./least-norm.js";
import { noiseGainOf } from "./loop.js";
import {
  equilibrated,
  outputParam,
  readPlant,
  requireControllable,
  requireOneChannel,
  restingPoint,
  withStateOutput,
} from "./plant.js";
import { rippleOf } from "./ripple.js";

export interface DeadbeatDesign {
  /** It measures the whole state, and has a reference. */
  readonly controller: PeriodicController;
  /** The updates of a frame, in order of time, are -gain [x; z], where z sums the errors of earlier frames. */
  readonly gain: number[][];
  /** The controllability indices, from the last update of the frame to the first. */
  readonly indices: number[];
  readonly settlingFrames: number;
  readonly settlingTime: number;
  /** Once settled on a unit reference: the updates of a frame, and the largest error between samples. */
  readonly steadyInput: number[];
  readonly ripple: number;
  /** The loop tolerates multiplicative uncertainty at the plant's input of L2 gain below 1 over this. */
  readonly robustnessLevel: number;
  readonly noiseGain: number;
  readonly conditionNumber: number;
  /** What rounding leaves of the error after settling, beside the step or the transient. */
  readonly residual: number;
  readonly warnings: string[];
}

const VARIANTS = ["plain", "ripple-free", "robust"] as const;
type Variant = (typeof VARIANTS)[number];

const SERVO = {
  plant: modelParam("The continuous plant, with one input. The controller measures its state."),
  output: outputParam,
  frame: frameParam,
};

function readServoPlant(given: { plant: Model; output?: unknown }): Dynamics {
  const plant = readPlant(given.plant, given.output);
  requireOneChannel(plant, 'If it puts out its whole state, give the controlled row as "output".');
  return plant;
}

export const deadbeatServo = defineMethod({
  method: "deadbeat",
  summary:
    "A servo that reads the state once per frame, updates the input several times, and settles in a few frames.",
  parameters: {
    ...SERVO,
    updates: param
      .count(MOST_STEPS)(
        "How often the input changes per frame, at most the order n; by default (n + 1)/2, rounded up.",
      )
      .optional(),
    variant: param.choice(...VARIANTS)(
      "plain settles soonest, at the samples only. ripple-free takes a frame more, and robust, also free of ripple, two.",
      "ripple-free",
    ),
  },
  design({ frame, variant, ...given }, control): DeadbeatDesign {
    const plant = readServoPlant(given);
    const n = plant.A.rows;
    const updates = given.updates ?? Math.ceil((n + 1) / 2);
    if (updates > n)
      throw new InputError(`is ${updates}, but the plant has ${counted(n, "state")}. Give 1 to ${n}.`, {
        field: ["updates"],
      });
    requireControllable(plant);
    restingPoint(plant);
    const found = attempt(plant, frame, updates, variant, control);
    if (typeof found !== "string") return found;
    const simpler = variant === "robust" ? "ripple-free" : variant;
    const other = range(n, 1)
      .filter((count) => count !== updates)
      .sort((a, b) => Math.abs(a - updates) - Math.abs(b - updates) || b - a)
      .find((count) => typeof attempt(plant, frame, count, simpler, control) !== "string");
    const remedy = other
      ? `updates: ${other} would do${simpler === variant ? "" : " for the ripple-free variant"}, or change the frame.`
      : "No other number of updates does better. Change the frame (longer, as a rule), or reduce the model.";
    throw new DesignError(`${found}. ${remedy}`);
  },
});

/** The design, or why there is none. */
function attempt(
  plant: Dynamics,
  frame: Rational,
  updates: number,
  variant: Variant,
  control: SearchControl,
): DeadbeatDesign | string {
  const [n, period] = [plant.A.rows, toSeconds(frame) / updates];
  const servo = servoOf(plant, frame, updates);
  const isPathological =
    pathologicalSampling([...eigenvalues(plant.A), { re: 0, im: 0 }], [period]).length > 0;
  const family = isPathological ? undefined : deadbeatFamily(servo);
  if (!family)
    return "the updates do not reach every state: the period is pathological, or too short or long for some modes";
  // With one update per frame the steady input is constant already.
  const extra = updates === 1 ? 0 : VARIANTS.indexOf(variant);
  let gain = extra === 0 ? family.gain : withoutRipple(servo, family);
  if (!gain) return "the equation that removes the ripple is singular";
  if (extra === 2 && residualOf(servo, gain, family.frames + 1) <= WORST_RESIDUAL)
    gain = mostRobust(servo, family, gain, control) ?? gain;

  const frames = family.frames + extra;
  const tooSensitive = "the gains are too large for the loop to settle in double precision";
  const leftOver = residualOf(servo, gain, frames);
  if (!(leftOver <= WORST_RESIDUAL)) return tooSensitive;
  const steady = stateAfter(servo, gain, frames);
  const inputs = mul(gain, steady).mul(-1);
  const ripple = rippleOf(plant, part(steady, 0, n), inputs, period);
  const residual = Math.max(leftOver, variant === "plain" ? 0 : ripple);
  const model = disturbanceModel(servo, gain);
  if (!(residual <= WORST_RESIDUAL) || !model.isStable()) return tooSensitive;

  const controller = {
    schedule: { frame: toSeconds(frame), samples: range(n).map(() => 1), updates: [updates] },
    references: [1],
    ...rowsOfDynamics({
      A: eye(1),
      B: beside(scale(plant.C, -1), eye(1)),
      C: part(gain, 0, updates, n).mul(-1),
      D: beside(part(gain, 0, updates, 0, n).mul(-1), new Matrix(updates, 1)),
    }),
  };
  return {
    controller,
    gain: gain.to2DArray(),
    indices: family.indices,
    settlingFrames: frames,
    settlingTime: toSeconds(frame.mul(ratio(frames))),
    steadyInput: inputs.to1DArray(),
    ripple,
    robustnessLevel: peakGain(model).gain,
    noiseGain: noiseGainOf(withStateOutput(plant), controller),
    conditionNumber: conditionNumber(equilibrated(family.chains)),
    residual,
    warnings: roundingWarnings(residual),
  };
}

/** By powers of the loop, since rounding scatters the eigenvalues of a nilpotent matrix. */
function residualOf(servo: Servo, gain: Matrix, frames: number): number {
  const loop = closedLoop(servo, gain);
  const powers = [eye(loop.rows)];
  while (powers.length <= 2 * frames) powers.push(mul(loop, powers[powers.length - 1]));
  const sizes = powers.map(frobenius);
  // The last entry of a power is the tracking error that many frames after a unit step.
  const errors = powers.slice(frames).map((power) => Math.abs(power.get(loop.rows - 1, loop.rows - 1)));
  return Math.max(...errors, Math.max(...sizes.slice(frames)) / Math.max(...sizes.slice(0, frames)));
}

const LEVEL = { ...SERVO, gain: matrixParam("A row per update, in order of time, on [x; z].") };

/** The `robustnessLevel` of any gain in the loop of `deadbeatServo`, deadbeat or not. */
export function servoRobustnessLevel(options: Given<typeof LEVEL>): number {
  return within({ type: "servoRobustnessLevel" }, () => {
    const given = fieldReader(LEVEL, "option")(options);
    const plant = readServoPlant(given);
    const gain = readMatrix("gain", given.gain, undefined, plant.A.rows + 1);
    if (gain.rows === 0) throw new InputError("is empty. Give a row per update.", { field: ["gain"] });
    const model = disturbanceModel(servoOf(plant, given.frame, gain.rows), gain);
    if (model.isStable()) return peakGain(model).gain;
    throw new DesignError(
      "the loop is unstable, so it has no robustness level. Check the sign: u = -gain [x; z].",
    );
  });
}
