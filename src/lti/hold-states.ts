import { mapped } from "../lists.js";
import { identity, paste, type Rows, zeros } from "../numerics/matrix.js";
import { keyOf } from "../time/align.js";
import type { Rational } from "../time/rational.js";
import type { HoldPiece, HoldShape } from "./hold-shape.js";

/** A hold as x' = A x and u = C x, where x becomes A x + B v at each of some fractions of the period. */
export interface HoldStates {
  readonly x0: readonly number[];
  readonly A: Rows;
  readonly C: Rows;
  readonly jumps: readonly { readonly phase: Rational; readonly A: Rows; readonly B: Rows }[];
}

/** Where one shape's channels and states begin. A part that the shape does not need is undefined. */
interface Placement {
  readonly shape: HoldShape;
  readonly input: number;
  readonly output: number;
  /** The generator of each piece; pieces with equal F and H share one. */
  readonly generators: readonly number[];
  readonly sample: number | undefined;
  readonly previous: number | undefined;
  /** Carries `initial` until the first tick. */
  readonly idle: number | undefined;
}

/**
 * The one realization behind every hold. `shapes` lie side by side. The output is the sum of all
 * generators; the start of a piece loads its own from the samples and clears the one before.
 */
export function holdStates(shapes: readonly HoldShape[], initial: readonly number[]): HoldStates {
  const { placements, x0, inputs } = place(shapes, initial);
  const n = x0.length;
  const A = zeros(n, n);
  const C = zeros(initial.length, n);
  const jumps = new Map<string, { phase: Rational; A: number[][]; B: number[][] }>();
  for (const placement of placements) {
    const { shape, output, generators, idle } = placement;
    if (idle !== undefined) paste(C, identity(shape.outputs), output, idle);
    for (const [index, { start, F, H }] of shape.pieces.entries()) {
      paste(A, F, generators[index], generators[index]);
      paste(C, H, output, generators[index]);
      const jump = jumps.get(keyOf(start)) ?? { phase: start, A: identity(n), B: zeros(n, inputs) };
      jumps.set(keyOf(start), jump);
      startPiece(placement, index, jump.A, jump.B);
    }
  }
  return { x0, A, C, jumps: [...jumps.values()] };
}

function place(
  shapes: readonly HoldShape[],
  initial: readonly number[],
): { placements: Placement[]; x0: number[]; inputs: number } {
  const x0: number[] = [];
  const allocate = (values: readonly number[]): number => x0.push(...values) - values.length;
  let [input, output] = [0, 0];
  const placements = mapped(shapes, (shape): Placement => {
    const { pieces, inputs, outputs } = shape;
    const shared = new Map<string, number>();
    const generators = mapped(pieces, ({ F, H }) => {
      const key = JSON.stringify([F, H]);
      const first = shared.get(key) ?? allocate(zeros(1, F.length)[0]);
      shared.set(key, first);
      return first;
    });
    const usesPrevious = ({ G }: HoldPiece): boolean => G[0].length > inputs;
    const own = initial.slice(output, output + outputs);
    const earlier = inputs === outputs ? own : zeros(1, inputs)[0];
    const placement = {
      shape,
      input,
      output,
      generators,
      sample: pieces.length > 1 || usesPrevious(pieces[0]) ? allocate(earlier) : undefined,
      previous: pieces.slice(1).some(usesPrevious) ? allocate(earlier) : undefined,
      idle: own.some((value) => value !== 0) ? allocate(own) : undefined,
    };
    input += inputs;
    output += outputs;
    return placement;
  });
  return { placements, x0, inputs: input };
}

/** Writes into the jump x := A x + B u, which starts as the identity. */
function startPiece(placement: Placement, index: number, A: number[][], B: number[][]): void {
  const { shape, input, generators, sample, previous, idle } = placement;
  const clear = (first: number | undefined, count: number): void => {
    if (first !== undefined) paste(A, zeros(count, count), first, first);
  };
  const before = (index + shape.pieces.length - 1) % shape.pieces.length;
  clear(generators[before], shape.pieces[before].F.length);

  const { G } = shape.pieces[index];
  const onSample = mapped(G, (row) => row.slice(0, shape.inputs));
  const onPrevious = mapped(G, (row) => row.slice(shape.inputs));
  clear(generators[index], G.length);
  if (index > 0) {
    if (sample !== undefined) paste(A, onSample, generators[index], sample);
    if (previous !== undefined) paste(A, onPrevious, generators[index], previous);
    return;
  }
  // At the tick the input is the sample, and the stored sample is the previous one.
  paste(B, onSample, generators[0], input);
  clear(idle, shape.outputs);
  clear(sample, shape.inputs);
  clear(previous, shape.inputs);
  if (sample === undefined) return;
  paste(A, onPrevious, generators[0], sample);
  paste(B, identity(shape.inputs), sample, input);
  if (previous !== undefined) paste(A, identity(shape.inputs), previous, sample);
}
