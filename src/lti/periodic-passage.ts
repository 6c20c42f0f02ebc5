import { Matrix, QrDecomposition } from "ml-matrix";
import { cholesky } from "../numerics/decompose.js";
import { beside, congruent, eye, inner, mul, rowsOf } from "../numerics/dense.js";
import { gramFactor } from "../numerics/gram-factor.js";
import { isFiniteMatrix, range } from "../numerics/matrix.js";
import {
  chainWorstCase,
  type Dynamics,
  jumpPassage,
  noisePassage,
  type Passage,
  worstCasePassage,
} from "../numerics/quadratic-flow.js";
import { channelsUsed, type PeriodicSystem, perTime, restrictedTo, walkFrame } from "./periodic.js";

/**
 * A passage whose b is `spread` times its transpose. A controller that amplifies small differences then
 * costs digits in proportion to its gain, not to the square of it.
 */
export interface FactoredPassage {
  readonly a: Matrix;
  spread: Matrix;
  readonly c: Matrix;
}

/** A factor of L L' that is no wider than high. */
export function narrowed(L: Matrix): Matrix {
  if (L.columns <= L.rows) return L;
  return L.rows === 0
    ? new Matrix(0, 0)
    : new QrDecomposition(L.transpose()).upperTriangularMatrix.transpose();
}

/** The states that take part in the flow. A controller's only wait for their ticks, and cost nothing meanwhile. */
function flowingStates({ A, B, C }: Dynamics): number[] {
  const used = new Set([A, A.transpose(), B.transpose(), C].flatMap(channelsUsed));
  return range(A.rows).filter((i) => used.has(i));
}

function startingFrom(basis: Matrix): FactoredPassage {
  return { a: basis.clone(), spread: new Matrix(basis.rows, 0), c: new Matrix(basis.columns, basis.columns) };
}

/** Extends `whole`, in place: the states `moved` become T times the states `read`. */
function move(whole: FactoredPassage, moved: number[], T: Matrix, read: number[]): void {
  for (const matrix of [whole.a, whole.spread]) {
    const rows = mul(T, rowsOf(matrix, read));
    for (const [k, i] of moved.entries()) matrix.setRow(i, rows.getRow(k));
  }
}

function jump(whole: FactoredPassage, J: Matrix): void {
  const moved = range(J.rows).filter((i) => J.getRow(i).some((entry, j) => entry !== Number(i === j)));
  const read = channelsUsed(rowsOf(J, moved));
  move(whole, moved, J.selection(moved, read), read);
}

type Flow<P extends Passage> = P & { readonly input: Matrix };

function flowOf<P extends Passage>(passage: P): Flow<P> {
  return { ...passage, input: gramFactor(passage.b) };
}

function drift(whole: FactoredPassage, flowing: number[], { a, input }: Flow<Passage>): void {
  move(whole, flowing, a, flowing);
  const fresh = new Matrix(whole.a.rows, input.columns);
  for (const [k, i] of flowing.entries()) fresh.setRow(i, input.getRow(k));
  const spread = beside(whole.spread, fresh);
  whole.spread = spread.columns > 2 * spread.rows ? narrowed(spread) : spread;
}

/**
 * A frame under white noise, from the state `basis` times x; undefined if it overflows. Ticks that read the
 * inputs are not counted.
 */
export function noiseOverFrame(
  system: PeriodicSystem,
): (basis: Matrix) => (FactoredPassage & { readonly direct: number }) | undefined {
  const flowing = flowingStates(system);
  const flowOver = perTime((seconds) => {
    const passage = noisePassage(restrictedTo(system, flowing), seconds);
    return isFiniteMatrix(passage.b) ? flowOf(passage) : undefined;
  });
  return (basis) => {
    const whole = startingFrom(basis);
    let direct = 0;
    walkFrame(
      system,
      (length) => {
        const flow = flowOver(length);
        const spread = rowsOf(whole.spread, flowing);
        direct += flow ? flow.direct + inner(mul(flow.c, spread), spread) : Number.NaN;
        if (!flow) return;
        whole.c.add(congruent(flow.c, rowsOf(whole.a, flowing)));
        drift(whole, flowing, flow);
      },
      (tick) => jump(whole, tick.A),
    );
    return Number.isFinite(direct) && [whole.a, whole.spread].every(isFiniteMatrix)
      ? { ...whole, direct }
      : undefined;
  };
}

/** Lets the earlier input be chosen with the cost of `flow` in view. False if that has no maximum. */
function anticipate(whole: FactoredPassage, flowing: number[], flow: Passage): boolean {
  const [a, spread] = [rowsOf(whole.a, flowing), rowsOf(whole.spread, flowing)];
  const earlier = { ...jumpPassage(eye(flowing.length)), b: mul(spread, spread.transpose()) };
  const cost = chainWorstCase(earlier, flow)?.c;
  if (!cost || !isFiniteMatrix(cost)) return false;
  whole.c.add(congruent(cost, a));
  if (spread.isEmpty()) return true;
  whole.a.add(mul(whole.spread, spread.transpose(), mul(cost, a)));
  // The spread grows by a root of I + spread' cost spread, which differs from I only along `axes`.
  const axes =
    spread.columns > spread.rows
      ? new QrDecomposition(spread.transpose()).orthogonalMatrix
      : eye(spread.columns);
  const growth = cholesky(congruent(cost, mul(spread, axes)).add(eye(axes.columns)));
  if (growth) whole.spread.add(mul(whole.spread, axes, growth.sub(eye(axes.columns)), axes.transpose()));
  return growth !== undefined;
}

/** A frame under its worst input, from the state `basis` times x; undefined if its gain from rest reaches `level`. */
export function worstCaseOverFrame(
  system: PeriodicSystem,
  basis: Matrix,
  level: number,
): FactoredPassage | undefined {
  const flowing = flowingStates(system);
  const flowOver = perTime((seconds) => {
    const passage = worstCasePassage(restrictedTo(system, flowing), seconds, level);
    return passage && isFiniteMatrix(passage.b) ? flowOf(passage) : undefined;
  });
  const whole = startingFrom(basis);
  let isBelow = true;
  walkFrame(
    system,
    (length) => {
      const flow = isBelow ? flowOver(length) : undefined;
      isBelow = flow !== undefined && anticipate(whole, flowing, flow);
      if (flow && isBelow) drift(whole, flowing, flow);
    },
    (tick) => jump(whole, tick.A),
  );
  return isBelow ? whole : undefined;
}
