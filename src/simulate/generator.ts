import { formsOf, type Program } from "../diagram/program.js";
import { formulasOf, nodeCount } from "../expression/formula.js";
import type {
  Backend,
  Cycle,
  CycleKernel,
  Kernel,
  OutputRows,
  RowKernel,
  StageKernel,
  Stages,
} from "./backend.js";
import { INTERPRETER } from "./interpreter.js";
import { cycleText, type Generated, programText, rowsText, stagesText } from "./source-text.js";

/** V8 does not optimise very long functions, so beyond this many terms the loops are faster. */
const MOST_TERMS = 1200;
/** Blanking, reading, checking and storing one result of a call is as long as this many terms. */
const TERMS_PER_RESULT = 8;
const MOST_COLUMNS = 48;
/** Many stretches alike repay a kernel that holds all their weights in local variables. */
const FEWEST_UNROLLED_REPEATS = 1000;
const MOST_UNROLLED_WEIGHTS = 160;
const MOST_CACHED = 512;

const cache = new Map<string, unknown>();

/** Runs of one structure get the same function, already optimised. */
function compiled<F>(parameters: string, body: string): F {
  let known = cache.get(body);
  if (known === undefined) {
    if (cache.size >= MOST_CACHED) cache.clear();
    known = new Function(parameters, `"use strict";\n${body}`);
    cache.set(body, known);
  }
  return known as F;
}

/** Binds the weights and helpers, which leaves a function of `parameters`. */
function instantiate<Arguments extends unknown[], Result>(
  parameters: string,
  { source, weights, helpers }: Generated,
): (...values: Arguments) => Result {
  type Body = (w: Float64Array, f: readonly unknown[], ...values: Arguments) => Result;
  return compiled<Body>(`w, f, ${parameters}`, source).bind(undefined, new Float64Array(weights), helpers);
}

function isShort(program: Program, copies = 1): boolean {
  let terms = program.length;
  for (const op of program) {
    for (const form of formsOf(op)) terms += form.size;
    if (op.kind !== "call") continue;
    terms += TERMS_PER_RESULT * op.targets.length;
    for (const formula of formulasOf(op.call) ?? []) terms += nodeCount(formula);
  }
  return copies * terms <= MOST_TERMS;
}

const GENERATOR: Backend = {
  name: "generated",

  kernel(program: Program): Kernel {
    return isShort(program) ? instantiate("s", programText(program)) : INTERPRETER.kernel(program);
  },

  cycleKernel(cycle: Cycle): CycleKernel | undefined {
    if (!isShort([...cycle.flow, ...cycle.instant]) || cycle.after.length > MOST_TERMS) return undefined;
    return instantiate("s, history, base, count", cycleText(cycle));
  },

  stageKernel(stages: Stages): StageKernel | undefined {
    const { program, tableau } = stages;
    return isShort(program, 2 * tableau.length) ? instantiate("s, y, work", stagesText(stages)) : undefined;
  },

  rowKernel(rows: OutputRows): RowKernel {
    if (rows.columns.length > MOST_COLUMNS) return INTERPRETER.rowKernel(rows);
    type Body = (weights: Float64Array, safeSize: number, ...rest: Parameters<RowKernel>) => boolean;
    const kernelFor = (count?: number): RowKernel =>
      compiled<Body>("weights, safeSize, stretches, out", rowsText(rows, count)).bind(
        undefined,
        rows.weights,
        rows.safeSize,
      );
    const general = kernelFor();
    const unrolled: RowKernel[] = [];
    return (stretches, out) => {
      const { count, repeats } = stretches;
      if (repeats < FEWEST_UNROLLED_REPEATS || count * rows.columns.length > MOST_UNROLLED_WEIGHTS)
        return general(stretches, out);
      unrolled[count] ??= kernelFor(count);
      return unrolled[count](stretches, out);
    };
  },
};

/** The generator, unless the host forbids making code from text, as a content security policy may. */
export function fastestBackend(): Backend {
  try {
    compiled("", "");
    return GENERATOR;
  } catch {
    return INTERPRETER;
  }
}
