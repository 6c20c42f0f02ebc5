import { largestMagnitude } from "../../numerics/coefficient-formats.js";
import { mul } from "../../numerics/dense.js";
import { checkpoint, type SearchControl } from "../../numerics/search.js";
import type { Loop } from "./loop.js";
import { nearestTrivial } from "./measures.js";
import {
  addSlope,
  followedBy,
  type Move,
  matrixOfMove,
  moveBy,
  movedCoefficients,
  movedDerivatives,
  nearIdentity,
  noMove,
  sumOfSquares,
  zeroList,
} from "./moves.js";
import type { Layout } from "./realization.js";
import { sensitivitiesOf } from "./sensitivity.js";

/** A held coefficient has arrived when it is this near its target, beside those that a move mixes into it. */
const ARRIVED = 2e-15;

/** The longest step, short enough for the linearised equations to hold. */
const LONGEST_STEP = 0.05;
const MOST_STEPS = 200;

/** An equation with no more than this share left after taking out the earlier ones depends on them. */
const DEPENDENT = 1e-10;

/** Equations contradict each other if they miss by this share of what they ask. */
const CONTRADICTION = 1e-3;

interface Point {
  readonly X: readonly number[];
  readonly derivatives: readonly (readonly number[])[];
  readonly move: Move;
}

interface Equation {
  readonly row: number[];
  readonly wanted: number;
  /** How much of `wanted` may be rounding. */
  readonly noise: number;
}

/** The solution of least norm, by orthogonalising the rows; undefined if they contradict each other. */
function shortestSolution(equations: readonly Equation[]): number[] | undefined {
  const n = equations[0].row.length;
  const allowed = CONTRADICTION * largestMagnitude(equations.map(({ wanted }) => wanted));
  const basis: Omit<Equation, "noise">[] = [];
  const solution = zeroList(n);
  for (let { row, wanted, noise } of equations) {
    const size = Math.sqrt(sumOfSquares(row));
    for (const known of basis) {
      let share = 0;
      for (let k = 0; k < n; k++) share += row[k] * known.row[k];
      if (share === 0) continue;
      for (let k = 0; k < n; k++) row[k] -= share * known.row[k];
      wanted -= share * known.wanted;
    }
    const left = Math.sqrt(sumOfSquares(row));
    if (left <= DEPENDENT * size) {
      if (Math.abs(wanted) > allowed + noise) return undefined;
      continue;
    }
    for (let k = 0; k < n; k++) {
      row[k] /= left;
      solution[k] += (row[k] * wanted) / left;
    }
    basis.push({ row, wanted: wanted / left });
  }
  return solution;
}

/** How the coefficient at `at` changes with E in a move I + E. */
function rowFor(
  { outputs: p, measured: q, order: m, width }: Layout,
  X: readonly number[],
  at: number,
): number[] {
  const [i, j] = [Math.floor(at / width), at % width];
  const row = zeroList(m * m);
  for (let k = 0; k < m; k++) {
    if (j >= q) row[k * m + j - q] += X[i * width + q + k];
    if (i >= p) row[(i - p) * m + k] -= X[(p + k) * width + j];
  }
  return row;
}

/**
 * Newton steps that bring each held coefficient to its target. Undefined if they cannot, or if a pole's
 * squared sensitivity passes `ceiling`. If `isLevel`, they also keep that of the worst pole, to first order.
 */
function reach(
  layout: Layout,
  start: Point,
  targets: ReadonlyMap<number, number>,
  ceiling: number,
  isLevel: boolean,
): Point | undefined {
  const m = layout.order;
  for (let count = 0, { X, derivatives, move } = start; count < MOST_STEPS; count++) {
    const energies = derivatives.map(sumOfSquares);
    const worst = energies.indexOf(Math.max(...energies));
    if (!(energies[worst] <= ceiling)) return undefined;
    const equations = [...targets].map(([at, target]) => {
      const row = rowFor(layout, X, at);
      return {
        row,
        wanted: target - X[at],
        noise: ARRIVED * m * Math.max(largestMagnitude(row), Math.abs(target)),
      };
    });
    if (equations.every(({ wanted, noise }) => Math.abs(wanted) <= noise))
      return { X: X.map((x, at) => targets.get(at) ?? x), derivatives, move };
    if (isLevel) {
      const row = zeroList(m * m);
      addSlope(row, layout, derivatives[worst], derivatives[worst], 1 / energies[worst]);
      equations.push({ row, wanted: 0, noise: 0 });
    }
    const E = shortestSolution(equations);
    if (!E) return undefined;
    const step = moveBy(m, nearIdentity(m, E, Math.min(1, LONGEST_STEP / Math.sqrt(sumOfSquares(E)))));
    X = movedCoefficients(layout, X, step);
    derivatives = movedDerivatives(layout, derivatives, step);
    move = followedBy(move, step);
  }
  return undefined;
}

/** A realization that is on the floor stays allowed, although its measure is recomputed with rounding. */
const FLOOR_ROUNDING = 1e-12;

/** Makes coefficients exactly 0, 1 or -1, nearest first, while mu1Lower keeps `floor` of its value. */
export function sparsify(loop: Loop, floor: number, control: SearchControl): Loop {
  const { layout } = loop;
  const derivatives = sensitivitiesOf(loop).map(({ radial }) => radial);
  const ceiling = ((1 + FLOOR_ROUNDING) * Math.max(...derivatives.map(sumOfSquares))) / floor ** 2;
  const movable = layout.blocks.slice(1).flat();
  let point: Point = { X: loop.X, derivatives, move: noMove(layout.order) };
  const distance = (at: number): number => Math.abs(point.X[at] - nearestTrivial(point.X[at]));
  const held = new Map(movable.filter((at) => distance(at) === 0).map((at) => [at, point.X[at]]));
  const exposure = ({ X, derivatives }: Point): number => {
    const costly = layout.blocks.flat().filter((at) => X[at] !== nearestTrivial(X[at]));
    return costly.length * Math.max(...derivatives.map((S) => sumOfSquares(costly.map((at) => S[at]))));
  };
  // Keeping the sensitivity level takes one degree of freedom, which the last round gives back.
  for (const isLevel of [true, false]) {
    // A coefficient that failed is tried again only when no other is left, and something has changed since.
    for (let heldBefore = -1; held.size > heldBefore; ) {
      heldBefore = held.size;
      const waiting = movable.filter((at) => !held.has(at));
      while (waiting.length > 0) {
        checkpoint(control, held.size / movable.length);
        const [at] = waiting.sort((a, b) => distance(a) - distance(b)).splice(0, 1);
        const nearest = nearestTrivial(point.X[at]);
        let next = reach(layout, point, held.set(at, nearest), ceiling, isLevel);
        if (!next && !isLevel) {
          // The target on the other side is a long way off, and worth it only if mu1 does not suffer.
          const far = reach(
            layout,
            point,
            held.set(at, nearest === 0 ? Math.sign(point.X[at]) : 0),
            ceiling,
            false,
          );
          if (far && exposure(far) <= exposure(point)) next = far;
        }
        if (next) point = next;
        else held.delete(at);
      }
    }
  }
  return { ...loop, X: point.X, T: mul(loop.T, matrixOfMove(point.move)) };
}
