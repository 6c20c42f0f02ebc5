import { Matrix } from "ml-matrix";
import { counted, InputError, inField } from "../../errors.js";
import { type Checked, type Numeric, param } from "../../expression/parameters.js";
import { currentScope } from "../../expression/read.js";
import { inSeries } from "../../lti/connect.js";
import { dynamicsOf, modelParam, readModel, requireContinuous, rowsOfDynamics } from "../../lti/dynamics.js";
import { Model } from "../../lti/model.js";
import { realiseText } from "../../lti/transfer.js";
import { above, blockDiagonal, eye, frobenius, part } from "../../numerics/dense.js";
import { asList, isNested, range, readList, WIDEST_SIGNAL } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { defineMethod } from "../method.js";

/** A model from [w; u] to [z; y] that knows how many of its last inputs are u, and of its last outputs y. */
export class GeneralizedModel extends Model {
  constructor(
    dynamics: Dynamics,
    readonly controls: number,
    readonly measurements: number,
    period?: number,
  ) {
    super(rowsOfDynamics(dynamics), period);
  }
}

type Filter = Model | Numeric | readonly (Model | Numeric)[] | readonly (readonly Numeric[])[];

function gainOf(D: Matrix): Dynamics {
  return { A: new Matrix(0, 0), B: new Matrix(0, D.columns), C: new Matrix(D.rows, 0), D };
}

function sideBySide(...parts: Dynamics[]): Dynamics {
  const joined = (key: keyof Dynamics): Matrix => blockDiagonal(...parts.map((each) => each[key]));
  return { A: joined("A"), B: joined("B"), C: joined("C"), D: joined("D") };
}

function readFilter(value: unknown): Dynamics {
  if (asList(value)?.length === 0) throw new InputError("the list is empty. Give an entry for each channel.");
  if (asList(value) && !isNested(value)) return sideBySide(...readList(value, readFilter));
  const isWritten = typeof value === "number" || typeof value === "string" || isNested(value);
  const model = readModel(
    currentScope().model?.(value) ?? (isWritten ? new Model(realiseText(value, false), undefined) : value),
  );
  if (requireContinuous(model).isStable()) return dynamicsOf(model);
  throw new InputError(
    "must be stable, since no controller can move its poles. Write an integrator as 1/(s + 0.001).",
  );
}

const filterParam = param.custom<Filter, Dynamics>("number or model, or one per channel", readFilter);
const countParam = param.count(WIDEST_SIGNAL);

const PARAMETERS = {
  plant: modelParam("The continuous plant."),
  controls: countParam("How many of its last inputs the controller drives; by default all.").optional(),
  measurements: countParam("How many of its last outputs are measured; by default all.").optional(),
  disturbance: filterParam(
    "Shapes a disturbance that adds to the controls, or that drives the plant's other inputs if it has any.",
  ).optional(),
  outputDisturbance: filterParam("Shapes a disturbance that adds to the outputs.").optional(),
  noise: filterParam("Shapes a noise that adds to the measurements only.").optional(),
  sensor: filterParam("The anti-aliasing filter before the samplers.", 1),
  outputWeight: filterParam("Weights the plant's outputs.", 1),
  controlWeight: filterParam("Weights the controls; by default they are free.").optional(),
};

type Given = Checked<typeof PARAMETERS>;

/** A scalar filter serves every channel. `side` is where the filter meets the plant. */
function fitted(field: keyof Given, filter: Dynamics, width: number, side: "rows" | "columns"): Dynamics {
  if (filter.D.rows === 1 && filter.D.columns === 1) return sideBySide(...range(width).map(() => filter));
  if (filter.D[side] === width) return filter;
  throw new InputError(
    `has ${counted(filter.D[side], side === "rows" ? "output" : "input")} for ${counted(width, "channel")}. Give one filter for each, or one for all.`,
    { field: [field] },
  );
}

function countOf(field: keyof Given, count: number | undefined, most: number): number {
  if (count === undefined || count <= most) return count ?? most;
  throw new InputError(`is ${count}, but the plant has only ${most}. Lower it.`, { field: [field] });
}

function assemble(given: Given): GeneralizedModel {
  const plant = dynamicsOf(inField("plant", () => requireContinuous(given.plant)));
  const [outputs, inputs] = [plant.D.rows, plant.D.columns];
  const controls = countOf("controls", given.controls, inputs);
  const measurements = countOf("measurements", given.measurements, outputs);
  const loads = inputs - controls || controls;
  const source = (field: "disturbance" | "outputDisturbance" | "noise", width: number, absent = false) => {
    const filter = given[field] ?? (absent ? gainOf(eye(1)) : undefined);
    return filter ? fitted(field, filter, width, "rows") : gainOf(new Matrix(width, 0));
  };
  const sources = {
    disturbance: source("disturbance", loads, inputs > controls),
    outputDisturbance: source("outputDisturbance", outputs),
    noise: source("noise", measurements),
  };
  if (Object.values(sources).every(({ D }) => D.columns === 0))
    throw new InputError(
      "nothing disturbs the plant. Give a disturbance, such as 1, or an outputDisturbance.",
    );

  const pick = (widths: number[]): Matrix[] => {
    const all = eye(widths.reduce((a, b) => a + b));
    return widths.map((width, k) =>
      part(
        all,
        widths.slice(0, k).reduce((a, b) => a + b, 0),
        width,
      ),
    );
  };
  const [load, offset, noise, u] = pick([loads, outputs, measurements, controls]);
  const [response, ...passed] = pick([outputs, outputs, measurements, controls]);
  const output = response.add(passed[0]);
  const model = [
    sideBySide(...Object.values(sources), gainOf(eye(controls))),
    gainOf(above(inputs > controls ? above(load, u) : load.add(u), offset, noise, u)),
    sideBySide(plant, gainOf(eye(outputs + measurements + controls))),
    gainOf(above(output, passed[2], part(output, outputs - measurements, measurements).add(passed[1]))),
    sideBySide(
      fitted("outputWeight", given.outputWeight, outputs, "columns"),
      given.controlWeight
        ? fitted("controlWeight", given.controlWeight, controls, "columns")
        : gainOf(new Matrix(0, controls)),
      fitted("sensor", given.sensor, measurements, "columns"),
    ),
  ].reduce(inSeries);
  const sampled = fitted("sensor", given.sensor, measurements, "columns").D.rows;
  requireFiltered(part(model.D, model.D.rows - sampled, sampled), sources);
  return new GeneralizedModel(model, controls, sampled);
}

/** `direct` is the direct term from all inputs to the samplers. */
function requireFiltered(direct: Matrix, sources: Record<string, Dynamics>): void {
  const remedy = "an anti-aliasing filter such as sensor: 1/(0.01*s + 1)";
  let first = 0;
  for (const [field, { D }] of Object.entries(sources)) {
    if (frobenius(part(direct, 0, direct.rows, first, D.columns)) > 0) {
      throw new InputError(
        `reaches a sampler unfiltered, so every norm is infinite. Make this filter strictly proper, as in 0.1/(0.01*s + 1), or add ${remedy}.`,
        { field: [field] },
      );
    }
    first += D.columns;
  }
  if (frobenius(direct) > 0)
    throw new InputError(`passes the controls straight to a sampler. Add ${remedy}.`, { field: ["plant"] });
}

export interface GeneralizedPlant {
  /** From [w; u] to [z; y]. */
  readonly model: GeneralizedModel;
  /** The widths of w, which stacks disturbance, outputDisturbance and noise, and of u. */
  readonly disturbances: number;
  readonly controls: number;
  /** The widths of z, which stacks the weighted outputs and the weighted controls, and of y. */
  readonly errors: number;
  readonly measurements: number;
}

export const generalizedPlant = defineMethod({
  method: "generalized-plant",
  summary:
    "Joins a plant, its disturbance and noise filters and its weights into the plant that h2, h-infinity and rank-schedules take. Gives model, and its widths disturbances, controls, errors, measurements.",
  parameters: PARAMETERS,
  design(given): GeneralizedPlant {
    const model = assemble(given);
    const { inputs, outputs, controls, measurements } = model;
    return { model, disturbances: inputs - controls, controls, errors: outputs - measurements, measurements };
  },
});
