import { Matrix, QrDecomposition } from "ml-matrix";
import { perTime } from "../../lti/periodic.js";
import { cholesky } from "../../numerics/decompose.js";
import {
  above,
  beside,
  blockDiagonal,
  columnsOf,
  congruent,
  eye,
  mul,
  part,
  rowsOf,
  solve,
  sub,
} from "../../numerics/dense.js";
import { gramFactor } from "../../numerics/gram-factor.js";
import { isFiniteMatrix, range } from "../../numerics/matrix.js";
import { worstCasePassage } from "../../numerics/quadratic-flow.js";
import type { SampledProblem } from "./problem.js";

/** x+ = A x + B1 w + B2 v and s = C2 x + D21 w + D22 v. The energy of z is the form `cost` in [x; w; v]. */
export type DiscreteGame = Readonly<Record<"A" | "B1" | "B2" | "C2" | "D21" | "D22" | "cost", Matrix>>;

/** Part of a frame: the state now, the samples so far and the cost so far, in terms of [x; v; w]. */
type Progress = Readonly<Record<"state" | "samples" | "cost", Matrix>>;

/**
 * A disturbance that moves neither the state nor a sample is the same to every controller, so its worst
 * value can be chosen now. That keeps w short. Undefined if such a disturbance alone has a gain of 1.
 */
function condensed({ state, samples, cost }: Progress, first: number): Progress | undefined {
  const [width, felt] = [state.columns - first, state.rows + samples.rows];
  if (width <= felt) return { state, samples, cost };
  const effect = part(above(state, samples), 0, felt, first).transpose();
  const basis = new QrDecomposition(beside(effect, new Matrix(width, width - felt))).orthogonalMatrix;
  const turned = (M: Matrix, count: number): Matrix =>
    beside(part(M, 0, M.rows, 0, first), mul(part(M, 0, M.rows, first), part(basis, 0, width, 0, count)));
  const form = turned(turned(cost, width).transpose(), width);
  const [kept, unfelt] = [first + felt, width - felt];
  const room = cholesky(sub(eye(unfelt), part(form, kept, unfelt, kept)));
  const gained = room && solve(room, part(form, kept, unfelt, 0, kept));
  return (
    gained && {
      state: turned(state, felt),
      samples: turned(samples, felt),
      cost: mul(gained.transpose(), gained).add(part(form, 0, kept, 0, kept)),
    }
  );
}

/**
 * A discrete plant that a controller brings below the gain 1 exactly when it brings the true one below
 * `level`; or else the condition that already rules this out.
 */
export function liftAtLevel(problem: SampledProblem, level: number): DiscreteGame | "a" | "b" {
  const { flow, stages, carried, nest } = problem;
  const [n, order, updates] = [flow.A.rows, carried.length, nest.rowTimes.length];
  const first = order + updates;
  const flowOver = perTime((seconds) => {
    const passage = worstCasePassage(flow, seconds, level);
    return passage && { ...passage, input: gramFactor(passage.b) };
  });
  const steps = stages.flatMap(({ length }) => flowOver(length) ?? []);
  if (steps.length < stages.length) return "a";

  let now: Progress | undefined = {
    state: beside(columnsOf(eye(n), carried), new Matrix(n, updates)),
    samples: new Matrix(0, first),
    cost: new Matrix(first, first),
  };
  for (const [k, { sensor, jump, load }] of stages.entries()) {
    const { a, c, input } = steps[k];
    const samples: Matrix = above(now.samples, mul(sensor, now.state));
    const state: Matrix = mul(jump, now.state).add(
      beside(new Matrix(n, order), load, new Matrix(n, now.state.columns - first)),
    );
    now = {
      state: beside(mul(a, state), input),
      samples: beside(samples, new Matrix(samples.rows, input.columns)),
      cost: blockDiagonal(congruent(c, state).add(now.cost), new Matrix(input.columns, input.columns)),
    };
    if (!isFiniteMatrix(now.cost) || !isFiniteMatrix(now.state)) return "b";
    if (k === stages.length - 1) now = condensed({ ...now, state: rowsOf(now.state, carried) }, first);
    else if (now.state.columns - first > 2 * (n + samples.rows)) now = condensed(now, first);
    if (!now) return "b";
  }
  const { state, samples, cost } = now;
  const [x, v, w] = [range(order), range(updates, order), range(state.columns - first, first)];
  return {
    A: columnsOf(state, x),
    B1: columnsOf(state, w),
    B2: columnsOf(state, v),
    C2: columnsOf(samples, x),
    D21: columnsOf(samples, w),
    D22: columnsOf(samples, v),
    cost: cost.selection([...x, ...w, ...v], [...x, ...w, ...v]),
  };
}
