import { DesignError, InputError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { range } from "../../numerics/matrix.js";
import { seededRandom } from "../../numerics/random.js";
import { checkpoint, stageOf } from "../../numerics/search.js";
import { defineMethod } from "../method.js";
import { balanced, requireSameController } from "./balanced.js";
import { type Loop, moved, plantParam, readLoop } from "./loop.js";
import { type SparseMeasures, sparseMeasures } from "./measures.js";
import { matrixOfMove, randomRotation } from "./moves.js";
import { frobeniusCost, optimiseRealization, searchParams } from "./optimise.js";
import { controllerOf, controllerParam } from "./realization.js";
import { accurateSensitivities } from "./sensitivity.js";
import { sparsify } from "./sparsify.js";
import { describeFound, estimatedBits, shortestOf } from "./word-length.js";

type Candidate = SparseMeasures & { readonly loop: Loop };

function measured(loop: Loop): Candidate {
  return { loop, ...sparseMeasures(loop, accurateSensitivities(loop)) };
}

/** In a very sensitive loop, the rounding of many small steps can add up to another controller. */
function ifSound(reference: Loop, loop: Loop): Candidate[] {
  try {
    requireSameController(reference, balanced(loop));
    return [measured(loop)];
  } catch (error) {
    if (error instanceof DesignError) return [];
    throw error;
  }
}

const ALL_DISCARDED =
  "rounding changed the controller in every attempt, so the dense realization is returned. " +
  "Start from the optimum, or lower the controller's order.";

export const sparseRealization = defineMethod({
  method: "sparse-realization",
  summary:
    "A realization with many coefficients exactly 0, 1 or -1 that still tolerates rounding. Gives controller, rounded, bits, nontrivial, dense.",
  parameters: {
    plant: plantParam,
    controller: controllerParam,
    floor: param.positive(
      "The share of the dense realization's tolerance mu1Lower that must remain, up to 1.",
      0.5,
    ),
    from: param.choice("optimum", "given")(
      "The dense realization: the most tolerant one, or the given one.",
      "optimum",
    ),
    ...searchParams(4),
  },
  design({ floor, from, starts, seed, ...rest }, control) {
    if (floor > 1) {
      throw new InputError(`must be above 0 and at most 1, but is ${floor}. Try 0.5.`, { field: ["floor"] });
    }
    const given = readLoop(rest);
    const stage = (index: number) => stageOf(control, index, starts + 1);
    const criterion = { convex: frobeniusCost(false), rough: [], format: "fixed" } as const;
    const dense =
      from === "given" ? given : optimiseRealization(given, criterion, { starts, seed }, stage(0));
    const reference = balanced(given);
    // A rotation keeps mu1Lower, and changes which coefficients are nearest to trivial.
    const attempts = range(starts).flatMap((index) => {
      const turn = matrixOfMove(randomRotation(given.layout.order, seededRandom(seed, index)));
      const start = from === "given" && index === 0 ? dense : moved(dense, turn);
      return ifSound(reference, sparsify(start, floor, stage(index + 1)));
    });
    const candidates = [...attempts, measured(dense)].sort(
      (a, b) => a.nontrivial - b.nontrivial || b.mu1 - a.mu1 || 0,
    );
    const sparsest = candidates.filter(({ nontrivial }) => nontrivial === candidates[0].nontrivial);
    const found = shortestOf(
      sparsest.map(({ loop }) => loop),
      "fixed",
    );
    checkpoint(control, 1);
    const [measures, before, start] = [found, given, dense].map((loop) =>
      sparseMeasures(loop, accurateSensitivities(loop)),
    );
    const result = describeFound(given, found, "fixed");
    return {
      ...result,
      warnings: [...(attempts.length === 0 ? [ALL_DISCARDED] : []), ...result.warnings],
      ...measures,
      estimatedBits: estimatedBits(found, measures.mu1),
      givenNontrivial: before.nontrivial,
      dense: {
        controller: controllerOf(dense),
        T: dense.T.to2DArray(),
        nontrivial: start.nontrivial,
        mu1Lower: start.mu1Lower,
      },
    };
  },
});
