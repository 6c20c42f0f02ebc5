import { DesignError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { matrixParam, modelParam } from "../../lti/dynamics.js";
import type { Margins } from "../../lti/margins.js";
import { type PeriodicController, readController } from "../../lti/periodic-controller.js";
import { ratesParam } from "../../lti/schedule.js";
import { eye, frobenius, mul, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { isStableMatrix, unstableAmong } from "../../numerics/stability.js";
import { defineMethod } from "../method.js";
import { driven, frameParam } from "./frame.js";
import { marginsAtInput, noiseGainOf } from "./loop.js";
import { hasZeroAtOrigin, readPlant, readSquareOfSize } from "./plant.js";
import { delayedController, reconstruct, reconstructionWarnings } from "./reconstruct.js";
import { STATE_FEEDBACK, stateFeedback } from "./state-feedback.js";

export interface MultirateOutputDesign {
  /** u+ = M u - H y over a frame of samples y; as a servo, u+ = M u + H (r - y). */
  readonly controller: PeriodicController;
  /** From the second frame on, u = -gain x. */
  readonly gain: number[][];
  readonly H: number[][];
  readonly M: number[][];
  readonly controllerStable: boolean;
  /** How often each output is sampled per frame. */
  readonly samples: number[];
  /** Those of the state feedback. The loop also has one at zero for each input. */
  readonly poles: Complex[];
  /** At the plant's input, if it has one. For several, which takes a search, call `periodicMargins`. */
  readonly margins?: Margins;
  readonly noiseGain: number;
  readonly conditionNumber: number;
  readonly residual: number;
  readonly warnings: string[];
}

export const multirateOutput = defineMethod({
  method: "multirate-output",
  summary: "Any state feedback, from outputs that are sampled several times per frame, with no observer.",
  parameters: {
    plant: modelParam("The continuous, strictly proper plant."),
    frame: frameParam,
    samples: ratesParam("When each output is sampled; by default as seldom as will do.").optional(),
    ...STATE_FEEDBACK,
    dynamics: matrixParam(
      "Prescribes the controller's own matrix M: 0 is static, and 1 integrates. It takes more samples.",
    ).optional(),
    servo: param.flag(
      "Whether it acts on a reference minus the output. Then dynamics is 1 by default.",
      false,
    ),
    initial: param.vector("The input during the first frame; by default 0.").optional(),
  },
  design(given): MultirateOutputDesign {
    const plant = readPlant(given.plant);
    const m = plant.B.columns;
    const drive = driven(plant, given.frame, 1);
    const asked = given.dynamics ?? (given.servo ? 1 : undefined);
    const dynamics =
      asked === undefined ? undefined : readSquareOfSize("dynamics", asked, m, "inputs by inputs");
    const gain = stateFeedback(given, drive);
    const diagnose = dynamics && (() => requireVisibleInput(plant));
    const found = reconstruct(drive, { gain, samples: given.samples, dynamics, diagnose });
    const { H, M, model } = found;

    const regulator = delayedController(drive, found, given.initial);
    const controller = given.servo ? asServo(regulator) : regulator;
    const poles = eigenvalues(sub(model.A, mul(model.B, gain)));
    const isStable = unstableAmong(poles, "discrete").length === 0;
    const warnings = reconstructionWarnings(
      found,
      "Prescribe dynamics: 0 keeps those of the state feedback.",
    );
    if (!isStable)
      warnings.push(
        "the state feedback does not stabilise the plant. It is u = -gain x, and poles are in z.",
      );
    if (given.servo && (plant.C.rows !== m || frobenius(sub(M, eye(m))) > 0))
      warnings.push("a steady error remains unless dynamics is 1 and there are as many outputs as inputs.");
    return {
      controller,
      gain: gain.to2DArray(),
      H: H.to2DArray(),
      M: M.to2DArray(),
      controllerStable: isStableMatrix(M, "discrete"),
      samples: found.samples.map((own) => own.length),
      poles,
      noiseGain: noiseGainOf(plant, controller, isStable),
      margins: m === 1 ? marginsAtInput(plant, readController(controller)) : undefined,
      conditionNumber: found.conditionNumber,
      residual: found.residual,
      warnings,
    };
  },
});

function asServo({ B, D, ...rest }: PeriodicController): PeriodicController {
  const withReference = (rows: typeof B): number[][] =>
    rows.map((row) => [...row, ...row.map((each) => 0 - each)]);
  return { ...rest, references: rest.schedule.samples, B: withReference(B), D: withReference(D) };
}

function requireVisibleInput(plant: Dynamics): void {
  if (!hasZeroAtOrigin(plant)) return;
  const cause = plant.C.rows < plant.B.columns ? "fewer outputs than inputs" : "a zero at s = 0";
  throw new DesignError(
    `the plant has ${cause}, so no sampling rate lets the controller's dynamics be prescribed. Leave them free, or add a sensor.`,
  );
}
