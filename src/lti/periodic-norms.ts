import { Matrix } from "ml-matrix";
import { DesignError } from "../errors.js";
import { norm2 } from "../numerics/decompose.js";
import { congruent, eye, frobenius, inner, mul, rowsOf } from "../numerics/dense.js";
import { isFiniteMatrix, range } from "../numerics/matrix.js";
import {
  chainWorstCase,
  type Dynamics,
  jumpPassage,
  type NoisePassage,
  noisePassage,
  type Passage,
  worstCasePassage,
} from "../numerics/quadratic-flow.js";
import { findEdge } from "../numerics/scalar-search.js";
import { isStableMatrix } from "../numerics/stability.js";
import { solveLyapunov } from "../numerics/sylvester.js";
import { toSeconds } from "../time/rational.js";
import { channelsUsed, type PeriodicSystem, perTime, restrictedTo, walkFrame } from "./periodic.js";

/** The states that take part in the flow. A controller's only wait for their ticks, and cost nothing meanwhile. */
function flowingStates({ A, B, C }: Dynamics): number[] {
  const used = new Set([A, A.transpose(), B.transpose(), C].flatMap(channelsUsed));
  return range(A.rows).filter((i) => used.has(i));
}

function standstill(size: number): Passage {
  return { a: eye(size), b: new Matrix(size, size), c: new Matrix(size, size) };
}

/** Extends `whole`, in place: the states `moved` become T times the states `read`, and are spread by `noise`. */
function move(whole: Passage, moved: number[], T: Matrix, read: number[], noise?: Matrix): void {
  const [a, b] = [whole.a, whole.b].map((matrix) => mul(T, rowsOf(matrix, read)));
  const own = congruent(whole.b.selection(read, read), T.transpose());
  if (noise) own.add(noise);
  for (const [k, i] of moved.entries()) {
    const row = b.getRow(k);
    for (const [l, j] of moved.entries()) row[j] = own.get(k, l);
    whole.a.setRow(i, a.getRow(k));
    whole.b.setRow(i, row).setColumn(i, row);
  }
}

function jump(whole: Passage, J: Matrix): void {
  const moved = range(J.rows).filter((i) => J.getRow(i).some((entry, j) => entry !== Number(i === j)));
  const read = channelsUsed(rowsOf(J, moved));
  move(whole, moved, J.selection(moved, read), read);
}

/** A frame under white noise at the inputs. Ticks that read the inputs are not counted. */
function noiseOverFrame(system: PeriodicSystem): NoisePassage {
  const flowing = flowingStates(system);
  const flowOver = perTime((seconds) => noisePassage(restrictedTo(system, flowing), seconds));
  const whole = standstill(system.A.rows);
  let direct = 0;
  walkFrame(
    system,
    (length) => {
      const flow = flowOver(length);
      direct += flow.direct + inner(flow.c, whole.b.selection(flowing, flowing));
      whole.c.add(congruent(flow.c, rowsOf(whole.a, flowing)));
      move(whole, flowing, flow.a, flowing, flow.b);
    },
    (tick) => jump(whole, tick.A),
  );
  return { ...whole, direct };
}

/** A frame under its worst input, or undefined if its gain from rest reaches `level`. */
function worstCaseOverFrame(system: PeriodicSystem, level: number): Passage | undefined {
  const flowing = flowingStates(system);
  const flowOver = perTime((seconds) => worstCasePassage(restrictedTo(system, flowing), seconds, level));
  const whole = standstill(system.A.rows);
  const still = jumpPassage(eye(flowing.length));
  let isBelow = true;
  walkFrame(
    system,
    (length) => {
      const flow = isBelow ? flowOver(length) : undefined;
      // What the flow's first state costs once the earlier input has been chosen with it in view.
      const cost = flow && chainWorstCase({ ...still, b: whole.b.selection(flowing, flowing) }, flow)?.c;
      isBelow = cost !== undefined;
      if (!flow || !cost) return;
      const [a, b] = [rowsOf(whole.a, flowing), rowsOf(whole.b, flowing)];
      whole.c.add(congruent(cost, a));
      whole.a.add(mul(b.transpose(), mul(cost, a)));
      whole.b.add(congruent(cost, b));
      move(whole, flowing, flow.a, flowing, flow.b);
    },
    (tick) => jump(whole, tick.A),
  );
  return isBelow ? whole : undefined;
}

function decays({ a }: Passage): boolean {
  return isFiniteMatrix(a) && isStableMatrix(a, "discrete");
}

/** The RMS of the output under unit white noise, over all time; Infinity if unstable or D is not zero. */
export function periodicH2Norm(system: PeriodicSystem): number {
  const frame = noiseOverFrame(system);
  if (!decays(frame) || frobenius(system.D) > 0) return Number.POSITIVE_INFINITY;
  const energy = frame.direct + inner(frame.c, solveLyapunov(frame.a, frame.b, "discrete"));
  return Math.sqrt(Math.max(energy, 0) / toSeconds(system.frame));
}

/** 2^60 frames outlast any pole that counts as stable. */
const MOST_DOUBLINGS = 60;
const FORGOTTEN = 1e-14;

/** Whether a stable system's gain is below `level`: it must be so over one frame, two, four, and so on. */
export function hasGainBelow(system: PeriodicSystem, level: number): boolean {
  let whole = worstCaseOverFrame(system, level);
  for (let count = 0; whole && count < MOST_DOUBLINGS; count++) {
    const isForgotten = frobenius(whole.a) < FORGOTTEN;
    whole = chainWorstCase(whole, whole);
    if (isForgotten) return whole !== undefined;
  }
  return false;
}

const LEVEL_TOLERANCE = 1e-10;

/** The bracket grows by this factor at most so many times. */
const WIDENING = 8;
const MOST_WIDENINGS = 24;

/** The largest ratio of output to input energy, rooted, over all inputs in continuous time; Infinity if unstable. */
export function periodicInducedNorm(system: PeriodicSystem): number {
  const frame = noiseOverFrame(system);
  if (!decays(frame)) return Number.POSITIVE_INFINITY;
  const energy = frame.direct + inner(frame.c, solveLyapunov(frame.a, frame.b, "discrete"));
  if (!(energy > 0)) return norm2(system.D);
  const guess = Math.sqrt(energy) + norm2(system.D);
  const holds = (level: number): boolean => hasGainBelow(system, level);
  const isAbove = holds(guess);
  for (let count = 0, near = guess; count < MOST_WIDENINGS; count++) {
    const far = isAbove ? near / WIDENING : near * WIDENING;
    if (holds(far) !== isAbove)
      return findEdge(holds, Math.max(near, far), Math.min(near, far), LEVEL_TOLERANCE);
    near = far;
  }
  if (isAbove) return 0;
  throw new DesignError("the induced norm could not be bracketed. Rescale the input or the output.");
}
