import { DesignError, InputError } from "../../errors.js";
import { type Checked, param } from "../../expression/parameters.js";
import type { StateSpace } from "../../lti/model.js";
import { modulus } from "../../numerics/complex-matrix.js";
import { type Rows, range } from "../../numerics/matrix.js";
import { bfgs, multistart, type SearchControl } from "../../numerics/search.js";
import { addScaled, dot, filled, flipped, solveWide, times } from "../../numerics/small-matrices.js";
import { complementOf, type Desired, pencilAt, vectorError } from "./assign-modes.js";
import { leftVectors, loopChange, modalMatrix, traceOf } from "./modal-robustness.js";
import { halves, type Mode, multiplesOf } from "./modes.js";

export const OPTIMIZE = {
  poleRange: param.vector("How far the real and imaginary part of each pole or pair may move, in z.", 0),
  traceWeight: param.positive("The weight on the trace measure.", 1),
  vectorWeight: param.number("The weight on the distance from the desired vectors.", 0),
};

export interface RobustProblem {
  readonly model: StateSpace;
  readonly bounds: StateSpace;
  readonly vectors: readonly Desired[];
  /** Which samples each update may use; by default all. */
  readonly mask?: readonly (readonly boolean[])[];
  readonly goal: Checked<typeof OPTIMIZE>;
}

/** The least-norm K with K (C + D F) = F. */
function outputGain({ model, mask }: RobustProblem, F: Rows): number[][] | undefined {
  const Y = times(model.D, F, model.C);
  if (!mask) {
    const solved = solveWide(flipped(Y), flipped(F));
    return solved && flipped(solved);
  }
  const K: number[][] = [];
  for (const [i, allowed] of mask.entries()) {
    // Samples go by time, so those allowed come first.
    const known = Y.filter((_, j) => allowed[j]);
    const solved = known.length > 0 ? solveWide(flipped(known), flipped([F[i]])) : undefined;
    if (!solved) return undefined;
    K.push(Y.map((_, j) => solved[j]?.[0] ?? 0));
  }
  return K;
}

function costOf(problem: RobustProblem, modes: readonly Mode[]): number {
  const { model, bounds, vectors, goal } = problem;
  const n = model.A.length;
  const left = leftVectors(modes, n);
  const K = left && outputGain(problem, times(flipped(modes.flatMap(({ parts }) => parts)).slice(n), left));
  const change = K && loopChange(model, bounds, K);
  if (!left || !change) return Number.POSITIVE_INFINITY;
  return (
    goal.traceWeight * traceOf(modalMatrix(modes, left, change)) +
    goal.vectorWeight * vectorError(modes, vectors)
  );
}

/** The modes near one, by coordinates: those of the pole, from -1 to 1, and then those of the vector. */
interface Chart {
  readonly poleCount: number;
  readonly count: number;
  at(x: readonly number[]): Mode | undefined;
}

function chartAround(model: StateSpace, mode: Mode, reach: number): Chart {
  const sides = mode.parts.length;
  const length = Math.hypot(...mode.parts.flat());
  const centre = mode.parts.flat().map((entry) => entry / length);
  const axes = complementOf([
    ...pencilAt(model, mode.pole),
    ...multiplesOf(mode).map((row) => row.map((entry) => entry / length)),
  ])
    .transpose()
    .to2DArray();
  const poleCount = reach > 0 ? sides : 0;
  const locate = (x: readonly number[]): Mode | undefined => {
    const [re, im] = [mode.pole.re, mode.pole.im].map((own, k) => own + (k < poleCount ? reach * x[k] : 0));
    if (!(modulus({ re, im }) < 1) || (sides === 2 && im <= 0)) return undefined;
    const vector = centre.slice();
    for (const [k, axis] of axes.entries()) addScaled(vector, x[poleCount + k], axis);
    // Projecting on the moved pole's own space is smooth, even at a pole of the plant.
    const pencil = pencilAt(model, { re, im });
    const excess = solveWide(
      pencil,
      pencil.map((row) => [dot(row, vector)]),
    );
    if (!excess) return undefined;
    addScaled(vector, -1, excess.flat());
    return { pole: { re, im }, parts: halves(vector, sides) };
  };
  // A difference quotient moves one mode at a time.
  let last: { x: readonly number[]; mode: Mode | undefined } | undefined;
  return {
    poleCount,
    count: poleCount + axes.length,
    at(x) {
      if (!last?.x.every((value, i) => value === x[i])) last = { x, mode: locate(x) };
      return last?.mode;
    },
  };
}

const ITERATIONS = 120;
const COST_TOLERANCE = 1e-6;
const DIFFERENCE_STEP = 1e-7;

/** The spread of a random start's vector coordinates. */
const SCATTER = 0.3;

/** Moves the poles within their ranges, and the vectors freely. The first start is the given design. */
export function robustify(
  problem: RobustProblem,
  nominal: readonly Mode[],
  search: { readonly starts: number; readonly seed: number; readonly control: SearchControl },
): { modes: Mode[]; initialCost: number; cost: number } {
  const { poleRange, vectorWeight } = problem.goal;
  if (![1, nominal.length].includes(poleRange.length) || poleRange.some((reach) => reach < 0)) {
    throw new InputError(
      `give one for all poles, or ${nominal.length}, one for each real pole or pair, and none below 0.`,
      {
        field: ["optimize", "poleRange"],
      },
    );
  }
  if (vectorWeight < 0) throw new InputError("must be 0 or more.", { field: ["optimize", "vectorWeight"] });
  const charts = nominal.map((mode, i) => chartAround(problem.model, mode, poleRange[i] ?? poleRange[0]));
  const modesAt = (x: readonly number[]): Mode[] => {
    let end = 0;
    return charts.flatMap(({ count, at }) => {
      end += count;
      return at(x.slice(end - count, end)) ?? [];
    });
  };
  const cost = (x: readonly number[]): number => {
    const modes = modesAt(x);
    return modes.length < charts.length ? Number.POSITIVE_INFINITY : costOf(problem, modes);
  };
  const upper = charts.flatMap(({ poleCount, count }) =>
    range(count).map((k) => (k < poleCount ? 1 : Number.POSITIVE_INFINITY)),
  );
  const lower = upper.map((bound) => -bound);
  const initialCost = cost(filled(upper.length));
  if (!Number.isFinite(initialCost)) {
    throw new DesignError(
      "the search needs samples that show the whole state to every update. Sample more often, or use form: delayed.",
    );
  }
  // One-sided differences halve the work, and the cost has corners anyway.
  const gradient = (x: readonly number[]): number[] => {
    const here = cost(x);
    return x.map((value, i) => {
      const slope = (cost(x.with(i, value + DIFFERENCE_STEP)) - here) / DIFFERENCE_STEP;
      return Number.isFinite(slope) ? slope : 0;
    });
  };
  const best = multistart((random, index, control) => {
    const start = upper.map((bound) =>
      index === 0 ? 0 : bound === 1 ? 2 * random.uniform() - 1 : SCATTER * random.normal(),
    );
    return bfgs(cost, start, {
      lower,
      upper,
      gradient,
      iterations: ITERATIONS,
      tolerance: COST_TOLERANCE,
      control,
    });
  }, search);
  return { modes: modesAt(best.x), initialCost, cost: best.value };
}
