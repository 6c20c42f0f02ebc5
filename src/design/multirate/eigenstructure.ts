import { Matrix } from "ml-matrix";
import { DesignError, InputError, inField } from "../../errors.js";
import {
  type Checked,
  exactlyOne,
  type Fields,
  fieldReader,
  type Given,
  type Numeric,
  param,
} from "../../expression/parameters.js";
import { matrixParam, modelParam, readMatrix, rowsOfDynamics } from "../../lti/dynamics.js";
import type { StateSpace } from "../../lti/model.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { ratesParam } from "../../lti/schedule.js";
import { reach } from "../../lti/structure.js";
import { readRoot } from "../../lti/transfer.js";
import { above, add, beside, mul, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { readList, toMatrix, zeros } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { unstableAmong } from "../../numerics/stability.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import {
  assignModes,
  complementOf,
  type Desired,
  eigenvectorOf,
  gainWithModes,
  pencilAt,
  vectorError,
} from "./assign-modes.js";
import {
  causalMask,
  type Driven,
  driven,
  frameParam,
  lifted,
  requireEveryOutput,
  scheduleOf,
} from "./frame.js";
import { delayedForm, directForm, type OutputForm } from "./lifted-output-gain.js";
import { noiseGainOf } from "./loop.js";
import { loopChange, type ModalRobustness, measuresOf, readBound } from "./modal-robustness.js";
import { type Mode, modesOf } from "./modes.js";
import { readPlant, requireControllable } from "./plant.js";
import { OPTIMIZE, robustify } from "./robustify.js";
import { askedPoles, STATE_FEEDBACK, stateFeedback } from "./state-feedback.js";
import { paceOf, sufficientCounts } from "./sufficient-counts.js";

export interface EigenstructureRobustness extends ModalRobustness {
  /** The Perron measure of the loop that `controller` closes. In the delayed form that is not the loop v = K y. */
  readonly controllerPerron: number;
  /** Whether `perron`, and whether `controllerPerron`, is below 1. */
  readonly idealCertified: boolean;
  readonly certified: boolean;
}

export interface EigenstructureDesign {
  readonly controller: PeriodicController;
  /** In z. */
  readonly poles: Complex[];
  /** One for each real pole or pair, of unit length. Absent if the loop has too few. */
  readonly eigenvectors?: Complex[][];
  /** The sum over the poles of the squared distance from the desired vector. */
  readonly vectorError?: number;
  /** The updates of a frame are -gain x, and also K times its samples. */
  readonly gain: number[][];
  readonly K: number[][];
  /** The delayed form is v+ = M v - H y + feedforward r+. */
  readonly delayed?: Record<"M" | "H" | "feedforward", number[][]>;
  readonly samples: number[];
  readonly robustness?: EigenstructureRobustness;
  /** What the search minimised, before and after. */
  readonly initialCost?: number;
  readonly cost?: number;
  readonly noiseGain: number;
  readonly conditionNumber: number;
  readonly residual: number;
  readonly warnings: string[];
}

const mapping = <F extends Fields>(fields: F) =>
  param.custom<Given<F>, Checked<F>>("mapping", fieldReader(fields, "field"));
const change = matrixParam("Zero by default.").optional();
const MOST_STARTS = 1000;

const PARAMETERS = {
  plant: modelParam("The continuous, strictly proper plant."),
  frame: frameParam,
  samples: ratesParam("When each output is sampled; by default as seldom as will do.").optional(),
  updates: ratesParam("When each input is updated. More updates reach more eigenvectors.", 1),
  ...STATE_FEEDBACK,
  vectors: param
    .custom<readonly (readonly (Numeric | Complex | null)[])[], Desired[]>("list of lists", (value) =>
      readList(value, (vector) => readList(vector, (entry) => (entry === null ? null : readRoot(entry)))),
    )(
      "The desired eigenvector of each pole that is real or has im above 0, in order. null leaves an entry free.",
    )
    .optional(),
  form: param.choice("delayed", "direct")(
    "delayed uses a frame's samples in the next. direct uses them at once, and as a rule needs the whole state at time 0.",
    "delayed",
  ),
  reference: param.flag("Whether in2 adds a command to each input.", false),
  perturbation: mapping({ A: change, B: change, C: change })(
    "{A, B, C}: a change of the plant, whose effect on each lifted entry bounds the uncertainty.",
  ).optional(),
  bounds: mapping({ A: change, B: change, C: change, D: change })(
    "Or {A, B, C, D}: bounds on the lifted entries themselves.",
  ).optional(),
  optimize: mapping(OPTIMIZE)(
    "{poleRange, traceWeight, vectorWeight}: moves the poles and vectors to lower the weighted trace measure and vector error.",
  ).optional(),
  starts: param.count(MOST_STARTS)("How many starts the search makes.", 4),
  seed: param.number("Fixes its random starts.", 1),
};

type Asked = Checked<typeof PARAMETERS>;

export const eigenstructureAssignment = defineMethod({
  method: "eigenstructure",
  summary:
    "Assigns poles and eigenvectors from outputs sampled several times per frame, and can make them robust.",
  parameters: PARAMETERS,
  design(given, control): EigenstructureDesign {
    const plant = readPlant(given.plant);
    const n = plant.A.rows;
    const drive = driven(plant, given.frame, given.updates);
    requireEveryOutput(drive, given.samples);
    const realise = given.form === "direct" ? directForm : delayedForm;
    let { gain, modes } = nominalFeedback(given, drive);
    let form = realise(drive, gain, given);
    const bounds = boundsOf(given, drive, form);
    let robustness = bounds && robustnessOf(form, modes, bounds);

    let costs = {};
    if (given.optimize) {
      if (!bounds || !modes)
        throw new InputError("there is nothing to be robust against. Give perturbation or bounds.", {
          field: ["optimize"],
        });
      const problem = {
        model: rowsOfDynamics(form.model),
        bounds,
        vectors: given.vectors ?? modes.map((mode) => eigenvectorOf(mode, n)),
        mask: given.form === "direct" ? causalMask(drive.updates, form.samples) : undefined,
        goal: given.optimize,
      };
      ({ modes, ...costs } = robustify(problem, modes, { ...given, control }));
      gain = gainWithModes(form.model, modes);
      form = realise(drive, gain, {
        ...given,
        samples: scheduleOf({ ...drive, samples: form.samples }).samples,
      });
      robustness = robustnessOf(form, modes, bounds);
    }

    const { controller, model, delayed } = form;
    const poles = modes?.flatMap(withConjugate) ?? eigenvalues(sub(model.A, mul(model.B, gain)));
    const isStable = unstableAmong(poles, "discrete").length === 0;
    const warnings = [...form.warnings];
    if (!isStable)
      warnings.push("the loop is not stable. Note that poles are in z, and continuousPoles in s.");
    if (robustness?.idealCertified && !robustness.certified)
      warnings.push(
        "the Perron measure certifies the ideal loop v = K y, but not this delayed controller. Check it on the changed plant.",
      );
    return {
      controller,
      poles,
      eigenvectors: modes?.map((mode) => eigenvectorOf(mode, n)),
      vectorError: modes && given.vectors && vectorError(modes, given.vectors),
      gain: gain.to2DArray(),
      K: form.K.to2DArray(),
      delayed: delayed && {
        M: delayed.M.to2DArray(),
        H: delayed.H.to2DArray(),
        feedforward: delayed.feedforward.to2DArray(),
      },
      samples: form.samples.map((own) => own.length),
      robustness,
      ...costs,
      noiseGain: noiseGainOf(plant, controller, isStable),
      conditionNumber: form.conditionNumber,
      residual: form.residual,
      warnings,
    };
  },
});

function withConjugate({ pole }: Mode): Complex[] {
  return pole.im === 0 ? [pole] : [pole, { re: pole.re, im: -pole.im }];
}

function nominalFeedback(given: Asked, drive: Driven): { gain: Matrix; modes: Mode[] | undefined } {
  const model = lifted(drive);
  const poles = askedPoles(given, toSeconds(drive.frame));
  if (poles) requireReach(drive);
  if (given.vectors) {
    if (!poles)
      throw new InputError("each belongs to a pole. Give poles or continuousPoles.", { field: ["vectors"] });
    const modes = assignModes(rowsOfDynamics(model), poles, given.vectors);
    return { gain: gainWithModes(model, modes), modes };
  }
  const gain = stateFeedback(given, drive);
  const modes = modesOf(sub(model.A, mul(model.B, gain)))?.map(({ pole, parts }) => ({
    pole,
    parts: parts.map((v) => [
      ...v,
      ...mul(gain, Matrix.columnVector([...v]))
        .mul(-1)
        .to1DArray(),
    ]),
  }));
  return { gain, modes };
}

function requireReach(drive: Driven): void {
  const { plant, frame, updates } = drive;
  const reaches = ({ A, B }: Dynamics): boolean => reach(A, B).hidden.length === 0;
  if (reaches(lifted(drive))) return;
  requireControllable(plant);
  const counts = sufficientCounts(
    updates.map((own) => own.length),
    plant.A.rows,
    (trial) => reaches(lifted(driven(plant, frame, trial))),
    paceOf(plant, frame),
  );
  throw new DesignError(
    `at this frame the updates do not reach every mode. ${counts ? `updates: [${counts.join(", ")}] would do, or change` : "Change"} the frame.`,
  );
}

function boundsOf(
  { perturbation, bounds }: Asked,
  drive: Driven,
  { model, samples }: OutputForm,
): StateSpace | undefined {
  if (!perturbation && !bounds) return undefined;
  const each = <T>(make: (key: keyof Dynamics) => T): Record<keyof Dynamics, T> => ({
    A: make("A"),
    B: make("B"),
    C: make("C"),
    D: make("D"),
  });
  return inField(exactlyOne({ perturbation, bounds }), () => {
    if (bounds) {
      return each((key) => {
        const { rows, columns } = model[key];
        return readBound(key, bounds[key] ?? zeros(rows, columns), rows, columns);
      });
    }
    const plant = each((key) => {
      const [own, moved] = [drive.plant[key], key === "D" ? undefined : perturbation?.[key]];
      return moved === undefined ? own : add(own, readMatrix(key, moved, own.rows, own.columns));
    });
    const changed = lifted({ ...drive, plant }, samples);
    return each((key) => sub(changed[key], model[key]).abs().to2DArray());
  });
}

function robustnessOf(
  { model, K, delayed }: OutputForm,
  modes: Mode[] | undefined,
  bounds: StateSpace,
): EigenstructureRobustness {
  const rows = rowsOfDynamics(model);
  const moved = loopChange(rows, bounds, K.to2DArray());
  if (!moved) {
    throw new DesignError(
      "the uncertainty of the direct term D could make the loop singular, so it has no robustness measure. Shrink the uncertainty, or ask for slower poles.",
    );
  }
  const ideal = modes && measuresOf(modes, moved);
  if (!modes || !ideal)
    throw new DesignError(
      "the loop has too few eigenvectors for a robustness measure. Separate its repeated poles.",
    );
  let controllerPerron = ideal.perron;
  if (delayed) {
    // Its state is [x; v]. It has the assigned modes, and one at zero for each direction that a frame forgets.
    const origin = { re: 0, im: 0 };
    const forgotten = complementOf(pencilAt(rows, origin)).transpose().to2DArray();
    const [A, B, C, D] = [bounds.A, bounds.B, bounds.C, bounds.D].map((bound) => toMatrix(bound));
    const spread = above(beside(A, B), mul(Matrix.abs(delayed.H), beside(C, D))).to2DArray();
    const all = [...modes, ...forgotten.map((vector) => ({ pole: origin, parts: [vector] }))];
    controllerPerron = measuresOf(all, spread)?.perron ?? Number.POSITIVE_INFINITY;
  }
  return { ...ideal, controllerPerron, idealCertified: ideal.perron < 1, certified: controllerPerron < 1 };
}
