import { Matrix } from "ml-matrix";
import { DesignError, InputError, within } from "../../errors.js";
import { fieldReader, type Given, param } from "../../expression/parameters.js";
import { modelOf, modelParam, rowsOfDynamics } from "../../lti/dynamics.js";
import type { HoldSpec } from "../../lti/hold-spec.js";
import type { Model } from "../../lti/model.js";
import { peakGain } from "../../lti/norms.js";
import { type PeriodicController, readController } from "../../lti/periodic-controller.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { eye, mul, scale, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { largestModulus } from "../../numerics/stability.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { driven, evenPhases, frameParam, inputPower, lifted } from "./frame.js";
import { inZ, lawFor, properScale, unstablePart } from "./gain-margin-law.js";
import { marginsAtInput, noiseGainOf } from "./loop.js";
import { readPlant, requireObservable, requireOneChannel } from "./plant.js";
import { STEERING, steer } from "./steering-hold.js";

export interface GainMarginDesign {
  readonly controller: PeriodicController;
  /** The ratio of highest to lowest gain that designs at this frame can come near. */
  readonly maxGainMargin: number;
  /** The loop is stable for plant gains strictly between these two, as found from the controller itself. */
  readonly stableGains: [number, number];
  /** Above 1; the nearer to it, the nearer the design is to the limit, and the higher `sensitivityPeak`. */
  readonly gamma: number;
  readonly sensitivityPeak: number;
  readonly hold: HoldSpec;
  readonly levels?: number[];
  /** What a unit into the hold gives: the rms of the plant's input, and the state at the end of the frame. */
  readonly holdRms: number;
  readonly inputVector: number[];
  /** From the hold's input to the two samples of a frame. */
  readonly liftedPlant: Model;
  /** The open loop, for negative feedback. */
  readonly loop: Model;
  readonly noiseGain: number;
  readonly conditionNumber: number;
}

/** A pole is on the imaginary axis if its real part is below this share of the fastest. */
const ON_THE_AXIS = 1e-11;

function unstablePoles(A: Matrix): Complex[] {
  const poles = eigenvalues(A);
  const marginal = poles.find(({ re }) => Math.abs(re) <= ON_THE_AXIS * largestModulus(poles));
  if (!marginal) return poles.filter(({ re }) => re > 0);
  throw new InputError(
    `it has the pole ${describeComplex(marginal)} on the imaginary axis, which the theory excludes. Move it slightly to the right in the design model.`,
    { field: ["plant"] },
  );
}

function growthRate(unstable: readonly Complex[]): number {
  return unstable.reduce((total, { re }) => total + re, 0);
}

function limitAt(rate: number, frame: number): number {
  return Math.tanh((rate * frame) / 2) ** -2;
}

const LIMIT = { plant: modelParam("The continuous, strictly proper plant."), frame: frameParam };

/** The bound on the ratio of highest to lowest gain for `gainMarginCompensator`; Infinity for a stable plant. */
export function maxGainMargin(options: Given<typeof LIMIT>): number {
  return within({ type: "maxGainMargin" }, () => {
    const { plant, frame } = fieldReader(LIMIT, "option")(options);
    return limitAt(growthRate(unstablePoles(readPlant(plant).A)), toSeconds(frame));
  });
}

export const gainMarginCompensator = defineMethod({
  method: "gain-margin",
  summary:
    "Stabilises an unstable plant over a wide range of gains, with a shaped hold and two samples per frame.",
  parameters: {
    plant: modelParam("The continuous plant: unstable, strictly proper, with one input and one output."),
    frame: frameParam,
    gains: param.vector("The lowest and highest factor on the plant's gain, either side of 1."),
    ...STEERING,
  },
  design(given): GainMarginDesign {
    const plant = readPlant(given.plant);
    requireOneChannel(plant, "Design one loop at a time.");
    const [low, high] = given.gains;
    if (!(given.gains.length === 2 && low > 0 && low < 1 && high > 1))
      throw new InputError("give [low, high] with 0 < low < 1 < high.", { field: ["gains"] });
    const unstable = unstablePoles(plant.A);
    if (unstable.length === 0) {
      throw new InputError(
        "it is stable, so a small enough feedback has any gain margin. Use an ordinary design.",
        {
          field: ["plant"],
        },
      );
    }
    const [T, rate] = [toSeconds(given.frame), growthRate(unstable)];
    const gamma = Math.exp(-rate * T) * properScale(low, high);
    if (!(gamma > 1)) {
      const [ratio, limit, longest] = [high / low, limitAt(rate, T), Math.log(properScale(low, high)) / rate];
      throw new DesignError(
        `the gains span a ratio of ${ratio.toPrecision(6)}, but this frame allows less than ${limit.toPrecision(6)}. A frame shorter than ${longest.toPrecision(6)} s would do.`,
      );
    }
    requireObservable(plant);

    const seen = unstablePart(plant, unstable, T);
    const { shape, hold, levels, conditionNumber } = steer(plant, given.frame, seen.state, given);
    const drive = driven(plant, given.frame, 1, [shape]);
    const direct = lifted(drive, evenPhases([2])).D.get(1, 0);
    const law = lawFor(seen, direct, low, high);
    const controller = {
      schedule: { frame: T, samples: [2], updates: [1] },
      hold,
      ...rowsOfDynamics({ ...law.compensator, B: scale(law.compensator.B, -1) }),
    };
    const { lowerGainMargin, gainMargin } = marginsAtInput(plant, readController(controller));
    if (!(lowerGainMargin < low && gainMargin > high)) {
      throw new DesignError(
        "the design is so sensitive that rounding alone takes some of the gains away. Narrow them, or change the frame.",
      );
    }
    return {
      controller,
      maxGainMargin: limitAt(rate, T),
      stableGains: [lowerGainMargin, gainMargin],
      gamma,
      sensitivityPeak: peakGain(modelOf(sensitivityOf(law.loop), T)).gain,
      hold,
      levels,
      holdRms: Math.sqrt(inputPower(drive).get(0, 0)),
      inputVector: seen.state.to1DArray(),
      liftedPlant: modelOf(inZ({ ...seen.model, D: Matrix.columnVector([0, direct]) }, seen.unit), T),
      loop: modelOf(law.loop, T),
      noiseGain: noiseGainOf(plant, controller),
      conditionNumber: Math.max(conditionNumber, law.conditionNumber),
    };
  },
});

function sensitivityOf({ A, B, C }: Dynamics): Dynamics {
  return { A: sub(A, mul(B, C)), B, C: scale(C, -1), D: eye(1) };
}
