import { findEdge, findMinimum } from "../../numerics/scalar-search.js";
import { checkpoint, type SearchControl } from "../../numerics/search.js";

export interface Point {
  readonly x: number;
  readonly value: number;
}

/** A dip or a hump shallower than this share is rounding on a plateau. */
const PLATEAU = 1e-9;

/** How finely a turning point is located, as a share of two steps of the grid. */
const TURN_TOLERANCE = 1e-6;
const EDGE_TOLERANCE = 1e-13;

/**
 * The intervals on which the positive function `f` is below `limit`, and every point tried on the way.
 * Each dip and hump of the grid is followed to its end, which finds intervals and gaps narrower than a step.
 */
export function intervalsBelow(
  f: (x: number) => number,
  limit: number,
  grid: readonly number[],
  control: SearchControl,
): { intervals: [number, number][]; points: Point[] } {
  const scanned = grid.map((x, i) => {
    checkpoint(control, i / grid.length);
    return { x, value: f(x) };
  });
  const turns = scanned.flatMap((here, i): Point[] => {
    const [left, right] = [scanned[i - 1] ?? here, scanned[i + 1] ?? here];
    const [low, high] = [Math.min(left.value, right.value), Math.max(left.value, right.value)];
    const isDip = here.value <= low && here.value < high * (1 - PLATEAU);
    const isHump = here.value >= high && here.value > low * (1 + PLATEAU) && here.value < limit;
    if (!isDip && !isHump) return [];
    const sign = isDip ? 1 : -1;
    const { x, value } = findMinimum((at) => sign * f(at), left.x, right.x, TURN_TOLERANCE);
    return [{ x, value: sign * value }];
  });
  const points = [...scanned, ...turns].sort((a, b) => a.x - b.x);
  const edgeBeside = (inside: Point, next: Point | undefined): number[] => {
    if (!next) return [inside.x];
    return next.value < limit ? [] : [findEdge((x) => f(x) < limit, inside.x, next.x, EDGE_TOLERANCE)];
  };
  const edges = points.flatMap((here, i) =>
    here.value < limit ? [...edgeBeside(here, points[i - 1]), ...edgeBeside(here, points[i + 1])] : [],
  );
  checkpoint(control, 1);
  return { intervals: edges.flatMap((edge, i) => (i % 2 === 0 ? [[edge, edges[i + 1]]] : [])), points };
}
