import { type ArithmeticSpec, arithmeticParam } from "../../blocks/wordlength/arithmetic.js";
import { type FixedRoutine, fixedRoutineOf } from "../../blocks/wordlength/fixed-routine.js";
import { asPeriodic, routineOf, startingAt } from "../../blocks/wordlength/routine.js";
import type { Block } from "../diagram/block.js";
import { InputError, inField, quote, within } from "../errors.js";
import { fieldReader, param } from "../expression/parameters.js";
import { Model } from "../lti/model.js";
import {
  type CheckedController,
  type PeriodicController,
  readController,
} from "../lti/periodic-controller.js";
import { eigenvalues } from "../numerics/eigenvalues.js";
import { type Rows, toMatrix } from "../numerics/matrix.js";
import { largestModulus } from "../numerics/stability.js";
import { toSeconds } from "../time/rational.js";
import { fixedDialect } from "./c-fixed.js";
import { floatingDialect } from "./c-floating.js";
import { programText, safeIdentifier } from "./c-program.js";

export interface ExportCOptions {
  /** What the C names start with. Any text will do, and is made an identifier. Default: `controller`. */
  readonly name?: string;
  /** Default: fixed if there is an arithmetic, and otherwise double. */
  readonly format?: "double" | "float" | "fixed";
  /** As for `bitTrueController`, whose blocks bring their own. */
  readonly arithmetic?: ArithmeticSpec;
}

export interface ExportedC {
  readonly name: string;
  readonly format: "double" | "float" | "fixed";
  /** Seconds between calls of the step function. */
  readonly period: number;
  /** Compiles alone. */
  readonly source: string;
  /** For the files that call it. */
  readonly header: string;
  readonly warnings: readonly string[];
}

const readOptions = fieldReader(
  {
    name: param.text("What the C names start with.", "controller"),
    format: param.choice("double", "float", "fixed")("The arithmetic.").optional(),
    arithmetic: arithmeticParam("The fixed-point formats.").optional(),
  },
  "option",
);

interface Exportable {
  readonly controller: CheckedController;
  readonly routine?: FixedRoutine;
}

/** Blocks that are surely controllers rank above discrete systems, which may be plants. 0: not exportable. */
export function exportRank(block: Block): number {
  if ("controller" in block) return "routine" in block ? 3 : 2;
  return Number("model" in block && block.model?.period !== undefined);
}

function exportableOf(given: Block | Model | PeriodicController): Exportable {
  if (given instanceof Model) return { controller: asPeriodic(given) };
  if (typeof given !== "object" || given === null || !("type" in given))
    return { controller: readController(given) };
  if (exportRank(given) > 1) return given as Block & Exportable;
  if ("model" in given && given.model) {
    const controller = asPeriodic(given.model);
    const behaviour = given.behaviour({});
    const x0 = "x0" in behaviour ? behaviour.x0?.slice(0, given.model.order) : undefined;
    return { controller: startingAt(controller, x0) };
  }
  throw new InputError(
    `a block of type ${quote(String(given.type))} cannot be exported. Choose a discrete system, a periodic-controller or a bit-true-controller.`,
  );
}

/** An integrator's pole moves by about a float's rounding, which is harmless in a closed loop. */
const HARMLESS_SHIFT = 1e-6;

/** So is a change of this share in the slowest time constant. */
const HARMLESS_SHARE = 0.01;

function floatWarnings(A: Rows): string[] {
  const [exact, rounded] = [A, A.map((row) => row.map(Math.fround))].map((rows) =>
    rows.length === 0 ? 0 : largestModulus(eigenvalues(toMatrix(rows))),
  );
  if (Math.abs(rounded - exact) <= HARMLESS_SHIFT + HARMLESS_SHARE * Math.abs(1 - exact)) return [];
  return [
    `as floats, the coefficients move the controller's largest pole from radius ${exact} to ${rounded}. Use double, or a less sensitive realization.`,
  ];
}

/** Dependency-free C99 for a controller block, a discrete model or a periodic controller. */
export function exportC(
  controller: Block | Model | PeriodicController,
  options: ExportCOptions = {},
): ExportedC {
  return within({ type: "exportC" }, () => {
    const { arithmetic, ...given } = readOptions(options);
    const own = inField("controller", () => exportableOf(controller));
    const name = safeIdentifier(given.name);
    const fixed = arithmetic ? fixedRoutineOf(own.controller, arithmetic) : own.routine;
    const format = given.format ?? (fixed ? "fixed" : "double");
    if (format !== "fixed") {
      const routine = routineOf(own.controller);
      const texts = programText(name, routine, floatingDialect(format));
      const warnings = format === "float" ? floatWarnings(own.controller.A) : [];
      return { name, format, period: toSeconds(routine.period), ...texts, warnings };
    }
    if (!fixed) {
      throw new InputError(
        "fixed point needs word lengths. Make the block a bit-true-controller, which gives it an arithmetic.",
        { field: ["format"] },
      );
    }
    const texts = programText(name, fixed, fixedDialect(name, fixed));
    return { name, format, period: toSeconds(fixed.period), ...texts, warnings: [] };
  });
}
