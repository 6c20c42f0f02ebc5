import type { Block } from "../diagram/block.js";
import { Diagram } from "../diagram/diagram.js";
import { within } from "../errors.js";
import { type Checked, fieldReader, type Given, param, readMapping } from "../expression/parameters.js";
import type { Time } from "../expression/read.js";
import { modelOf } from "../lti/dynamics.js";
import type { Model } from "../lti/model.js";
import { toSeconds } from "../time/rational.js";
import { type OperatingPoint, operatingPoint, slopesAt, TRIM } from "./plant.js";
import { DiagramAtRest, type Equilibrium } from "./whole-diagram.js";

/** The values that are fixed, with null for each that is free. */
export type TrimOptions = Omit<Given<typeof TRIM>, "plant">;

export interface RestOptions {
  /** The sources are held at their values at this time. Default: 0. */
  readonly time?: Time;
}

const readTrim = fieldReader(TRIM, "option");
const readRest = fieldReader({ time: param.time("When to read the sources.", 0) }, "option");

function atRest(diagram: Diagram, options: unknown): DiagramAtRest {
  return new DiagramAtRest(diagram, toSeconds(readRest(options).time));
}

/** An equilibrium of a nonlinear plant, or of a whole diagram. The starting states are the first guess. */
export function trim(plant: Block, fixed?: TrimOptions): OperatingPoint;
export function trim(diagram: Diagram, options?: RestOptions): Equilibrium;
export function trim(subject: unknown, options: unknown = {}): OperatingPoint | Equilibrium {
  if (subject instanceof Diagram) return atRest(subject, options).equilibrium();
  return within({ type: "trim" }, () =>
    operatingPoint(readTrim({ ...readMapping(options), plant: subject }), true),
  );
}

/**
 * The linear model of a plant at a point, where whatever is left free is trimmed first. Or a diagram for small
 * deviations from its equilibrium, with the same names, which `lift` takes.
 */
export function linearize(plant: Block, point?: TrimOptions): Model;
export function linearize(diagram: Diagram, options?: RestOptions): Diagram;
export function linearize(subject: unknown, options: unknown = {}): Model | Diagram {
  if (subject instanceof Diagram) return atRest(subject, options).linearized();
  return within(
    { type: "linearize" },
    () => linearizePlant(readTrim({ ...readMapping(options), plant: subject })).model,
  );
}

export function linearizePlant(given: Checked<typeof TRIM>): OperatingPoint & { readonly model: Model } {
  const point = operatingPoint(given, false);
  return { ...point, model: modelOf(slopesAt(given.plant, [...point.x, ...point.u]), undefined) };
}
