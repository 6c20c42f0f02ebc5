import { InputError } from "../../errors.js";
import { type Numeric, param } from "../../expression/parameters.js";
import { readNumber } from "../../expression/read.js";
import type { CoefficientFormat } from "../../numerics/coefficient-formats.js";
import { range } from "../../numerics/matrix.js";
import { seededRandom } from "../../numerics/random.js";
import { checkpoint, type SearchControl, stageOf } from "../../numerics/search.js";
import { balanced, requireSameController } from "./balanced.js";
import { descend, type Freedom, type Landscape, type Stage } from "./descent.js";
import { frobeniusLandscape, rangeLandscape } from "./landscapes.js";
import { type Loop, moved } from "./loop.js";
import { followedBy, type Move, matrixOfMove, noMove, randomRotation } from "./moves.js";
import { sensitivitiesOf } from "./sensitivity.js";
import { shortestOf } from "./word-length.js";

const MOST_STARTS = 10_000;

/** The parameters of a search with this many starts by default. */
export const searchParams = (starts: number) => ({
  starts: param.count(MOST_STARTS)("How many random rotations the search starts from.", starts),
  seed: param.custom<Numeric, number>("whole number", (value) => {
    const seed = readNumber(value);
    if (Number.isInteger(seed)) return seed;
    throw new InputError(`must be a whole number, but is ${seed}.`);
  })("Chooses the random rotations.", 1),
});

export interface Search {
  readonly starts: number;
  readonly seed: number;
}

/** A cost that no rotation changes and that has no local minimum but the global one. */
export interface ConvexCost {
  readonly landscape: Landscape;
  /** For a landscape that only samples the cost: samples it better near `move`, and tells if that was needed. */
  readonly refine?: (move: Move) => boolean;
}

/** A cost with many local minima. */
export interface RoughCost {
  landscape(loop: Loop): Landscape;
  readonly freedom: Exclude<Freedom, "triangular">;
  /** Among realizations within this share of the least cost, the shortest true word wins. */
  readonly slack: number;
  readonly stages?: readonly Stage[];
}

/** The convex cost is minimised first, and then each rough one from the result so far. */
export interface Criterion {
  convex(loop: Loop): ConvexCost;
  readonly rough: readonly RoughCost[];
  readonly format: CoefficientFormat;
}

export function frobeniusCost(isComplex: boolean): Criterion["convex"] {
  return (loop) => ({ landscape: frobeniusLandscape(loop.layout, sensitivitiesOf(loop), isComplex) });
}

/** Turns the state to shrink the largest coefficient. A word gains little from the last few percent of that. */
export const LEAST_RANGE: RoughCost = { landscape: rangeLandscape, freedom: "rotations", slack: 0.02 };

/** A slack that gives up nothing of a measure that could be told in four digits. */
export const EQUALLY_GOOD = 1e-4;

/** A stage settles to this share of what its smoothing hides, or while scouting to the second. */
const STAGE_TOLERANCE = 1e-5;
const SCOUTING_TOLERANCE = 1e-3;

function settled(sharpness: number): Stage {
  return { sharpness, tolerance: STAGE_TOLERANCE / sharpness, iterationsPerVariable: 3 };
}

/** The first stage is repeated because the balanced start may be far off in scale. */
const CONVEX_STAGES = [2, 2, 2, 8, 32, 128, 512, 2 ** 12, 2 ** 15, 2 ** 18, 2 ** 21].map(settled);
const MOST_REFINEMENTS = 40;

/** Every start takes this many stages, and only the best few the sharper ones. */
const SCOUTING_STAGES = 4;
const FINALISTS = 4;

export function roughStages(...sharpnesses: number[]): Stage[] {
  return sharpnesses.map((sharpness, index) =>
    index < SCOUTING_STAGES
      ? { sharpness, tolerance: SCOUTING_TOLERANCE / sharpness, iterationsPerVariable: 0.5 }
      : settled(sharpness),
  );
}

const ROUGH_STAGES = roughStages(4, 16, 64, 256, 2048, 16_384, 131_072);

/** Smooth stages lead most starts to one valley, so starts take turns to skip up to this many. */
const MOST_SKIPPED = 2;

/** Each small rotation of the best realization rounds differently. */
const NEIGHBOURS = 96;
const NEIGHBOUR_HALVINGS = 4;

const EXACT = Number.POSITIVE_INFINITY;

function convexMinimum(loop: Loop, { landscape, refine }: ConvexCost, control: SearchControl): Loop {
  let move = noMove(loop.layout.order);
  for (const [index, stage] of CONVEX_STAGES.entries()) {
    const own = stageOf(control, index, CONVEX_STAGES.length);
    const isLast = index === CONVEX_STAGES.length - 1;
    move = descend(landscape, move, "triangular", [stage], own);
    for (let count = 0; refine?.(move) && count < (isLast ? MOST_REFINEMENTS : 1); count++) {
      move = descend(landscape, move, "triangular", [stage]);
      checkpoint(own, 1);
    }
  }
  return moved(loop, matrixOfMove(move));
}

/** Local minima from random rotations, and the realization as it stands; the least cost first. */
export function localMinima(
  landscape: Landscape,
  order: number,
  { freedom, stages = ROUGH_STAGES }: Pick<RoughCost, "freedom" | "stages">,
  { starts: wanted, seed }: Search,
  control: SearchControl,
): Move[] {
  // One state cannot be turned, so all its starts are alike.
  const starts = order > 1 ? wanted : 1;
  const ranked = (moves: readonly Move[]): Move[] =>
    moves
      .map((move) => ({ move, cost: landscape(move, EXACT) }))
      .sort((a, b) => a.cost - b.cost || 0)
      .map(({ move }) => move);
  const steps = starts + Math.min(starts, FINALISTS);
  const scouted = range(starts).map((index) => {
    const start = randomRotation(order, seededRandom(seed, index));
    const own = stages.slice(index % (MOST_SKIPPED + 1), SCOUTING_STAGES);
    const move = descend(landscape, start, freedom, own, stageOf(control, index, steps));
    return { move, cost: landscape(move, stages[SCOUTING_STAGES - 1].sharpness) };
  });
  const finished = scouted
    .sort((a, b) => a.cost - b.cost || 0)
    .map(({ move }, index) =>
      index < FINALISTS
        ? descend(
            landscape,
            move,
            freedom,
            stages.slice(SCOUTING_STAGES),
            stageOf(control, starts + index, steps),
          )
        : move,
    );
  return ranked([noMove(order), ...finished]);
}

function roughMinimum(
  loop: Loop,
  cost: RoughCost,
  format: CoefficientFormat,
  search: Search,
  control: SearchControl,
): Loop {
  const { order } = loop.layout;
  const landscape = cost.landscape(loop);
  const minima = localMinima(landscape, order, cost, search, control);
  const limit = landscape(minima[0], EXACT) + Math.log1p(cost.slack);
  const isGood = (move: Move): boolean => landscape(move, EXACT) <= limit;
  const neighbours = range(order > 1 ? NEIGHBOURS : 0).flatMap((index) => {
    const nearby = range(NEIGHBOUR_HALVINGS).map((halvings) =>
      followedBy(
        minima[0],
        randomRotation(order, seededRandom(search.seed, "near", index), cost.slack / 2 ** halvings),
      ),
    );
    return nearby.find(isGood) ?? [];
  });
  const candidates = [minima[0], ...minima.slice(1).filter(isGood), ...neighbours];
  return shortestOf(
    candidates.map((move) => moved(loop, matrixOfMove(move))),
    format,
  );
}

/** The best realization found of the loop's controller, which must be minimal. */
export function optimiseRealization(
  given: Loop,
  criterion: Criterion,
  search: Search,
  control: SearchControl,
): Loop {
  const { convex, rough, format } = criterion;
  if (given.layout.order === 0) return given;
  const start = balanced(given);
  const stage = (index: number): SearchControl => stageOf(control, index, 1 + rough.length);
  const found = rough.reduce(
    (loop, cost, index) => roughMinimum(loop, cost, format, search, stage(1 + index)),
    convexMinimum(start, convex(start), stage(0)),
  );
  checkpoint(control, 1);
  return requireSameController(start, found);
}
