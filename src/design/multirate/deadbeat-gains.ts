import { Matrix } from "ml-matrix";
import { modelOf } from "../../lti/dynamics.js";
import { Spectrum } from "../../lti/frequency.js";
import type { Model } from "../../lti/model.js";
import { peakGain } from "../../lti/norms.js";
import { reach } from "../../lti/structure.js";
import { nullSpace, rank, semidefiniteFactor, svd } from "../../numerics/decompose.js";
import {
  above,
  add,
  beside,
  blockMatrix,
  columnsOf,
  eye,
  frobenius,
  inverse,
  mul,
  part,
  rowsOf,
  scale,
  solve,
  sub,
} from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { bfgs, type SearchControl } from "../../numerics/search.js";
import { type Rational, toSeconds } from "../../time/rational.js";
import { driven, lifted } from "./frame.js";
import { equilibrated, inputGramian } from "./plant.js";

/** A frame of the plant and of the sum z of its errors: [x; z]+ = A [x; z] + B u + [0; r]. */
export interface Servo {
  readonly A: Matrix;
  readonly B: Matrix;
  /** What a disturbance of unit energy at the plant's input can do in a frame, times the root of the hold period. */
  readonly disturbance: Matrix;
}

export function servoOf(plant: Dynamics, frame: Rational, updates: number): Servo {
  const { A, B } = lifted(driven(plant, frame, updates));
  const T = toSeconds(frame);
  const spread = semidefiniteFactor(inputGramian(plant, T)).mul(Math.sqrt(T / updates));
  return {
    A: blockMatrix([
      [A, 0],
      [scale(plant.C, -1), eye(1)],
    ]),
    B: above(B, new Matrix(1, updates)),
    disturbance: above(spread, new Matrix(1, A.rows)),
  };
}

export function closedLoop({ A, B }: Servo, gain: Matrix): Matrix {
  return sub(A, mul(B, gain));
}

/** [x; z] after `frames` frames of a unit reference from rest. */
export function stateAfter(servo: Servo, gain: Matrix, frames: number): Matrix {
  const loop = closedLoop(servo, gain);
  const reference = eye(loop.rows).getColumnVector(loop.rows - 1);
  return range(frames - 1).reduce((state) => mul(loop, state).add(reference), reference);
}

/** Its peak gain is the induced norm from a disturbance at the plant's input to the controller's output. */
export function disturbanceModel(servo: Servo, gain: Matrix): Model {
  const B = servo.disturbance;
  return modelOf({ A: closedLoop(servo, gain), B, C: gain, D: new Matrix(gain.rows, B.columns) }, 1);
}

/** The gain that settles soonest, and changes to it that each cost a frame more. */
export interface DeadbeatFamily {
  /** Counted from the last update of the frame to the first. */
  readonly indices: number[];
  readonly frames: number;
  readonly gain: Matrix;
  readonly oneMore: readonly Matrix[];
  readonly twoMore: readonly Matrix[];
  /** The chains b, A b, ... side by side. */
  readonly chains: Matrix;
}

/** From the controller canonical form. Undefined if the updates do not reach every state. */
export function deadbeatFamily({ A, B: inTime }: Servo): DeadbeatFamily | undefined {
  // The chains start from the last update. Another order gives other, less robust, ripple-free gains.
  const reversed = range(inTime.columns).reverse();
  const B = columnsOf(inTime, reversed);
  const { hidden, indices } = reach(A, B);
  if (hidden.length > 0 || indices.includes(0)) return undefined;
  // Powers of A - I give the same last rows of the inverse, and stay apart under fast sampling.
  const shifted = sub(A, eye(A.rows));
  const chains = beside(
    ...indices.flatMap((length, i) => {
      const chain = [B.getColumnVector(i)];
      while (chain.length < length) chain.push(mul(shifted, chain[chain.length - 1]));
      return chain;
    }),
  );
  const dual = inverse(chains);
  if (!dual) return undefined;
  const rowOf = (i: number, power: number): Matrix => {
    const last = indices.slice(0, i + 1).reduce((a, b) => a + b) - 1;
    return range(power).reduce((row) => mul(row, A), dual.getRowVector(last));
  };
  const leading = above(...indices.map((length, i) => rowOf(i, length - 1)));
  const unmixing = inverse(mul(leading, B));
  if (!unmixing) return undefined;
  const G = rowsOf(unmixing, reversed);
  const frames = Math.max(...indices);
  const longest = indices.lastIndexOf(frames);
  const changes = (power: number): Matrix[] =>
    range(B.columns).flatMap((i) => (i === longest ? [] : mul(G.getColumnVector(i), rowOf(longest, power))));
  return {
    indices,
    frames,
    gain: mul(G, leading, A),
    oneMore: changes(frames - 1),
    twoMore: changes(frames - 2),
    chains,
  };
}

function moved(gain: Matrix, changes: readonly Matrix[], amounts: readonly number[]): Matrix {
  return add(gain, ...changes.map((change, i) => scale(change, amounts[i])));
}

/** The steps between the steady inputs of a frame. They are affine along the family, and zero without ripple. */
function unevenness(servo: Servo, gain: Matrix, frames: number): Matrix {
  const inputs = mul(gain, stateAfter(servo, gain, frames + 2));
  return sub(part(inputs, 1, gain.rows - 1), part(inputs, 0, gain.rows - 1));
}

function slopes(value: (gain: Matrix) => Matrix, gain: Matrix, changes: readonly Matrix[]): Matrix {
  const here = value(gain);
  return beside(...changes.map((change) => sub(value(add(gain, change)), here)));
}

/** Moves `start` along `oneMore` until its steady input is constant; undefined if that cannot be done. */
export function withoutRipple(servo: Servo, family: DeadbeatFamily, start = family.gain): Matrix | undefined {
  const steps = (gain: Matrix): Matrix => unevenness(servo, gain, family.frames);
  const slope = slopes(steps, start, family.oneMore);
  if (rank(equilibrated(slope)) < slope.rows) return undefined;
  let gain = start;
  // The second pass removes the rounding of the first.
  for (let pass = 0; pass < 2; pass++) {
    const amounts = solve(slope, steps(gain).mul(-1));
    if (!amounts) return undefined;
    gain = moved(gain, family.oneMore, amounts.to1DArray());
  }
  return gain;
}

const LEVEL_TOLERANCE = 1e-8;
const DIFFERENCE_STEP = 1e-5;

/** A direction that changes the pulse response by less than this share of the strongest is left out. */
const NO_EFFECT = 1e-9;

/** The pulse response is affine along the ripple-free gains, so the level is convex and any minimum is global. */
export function mostRobust(
  servo: Servo,
  family: DeadbeatFamily,
  start: Matrix,
  control: SearchControl,
): Matrix | undefined {
  const all = [...family.oneMore, ...family.twoMore];
  const none = scale(start, 0);
  const free = nullSpace(slopes((gain) => unevenness(servo, gain, family.frames), start, all));
  const flat = range(free.columns).map((j) => moved(none, all, free.getColumn(j)));
  const taps = (gain: Matrix): Matrix => {
    const loop = closedLoop(servo, gain);
    const states = [servo.disturbance];
    while (states.length < family.frames + 2) states.push(mul(loop, states[states.length - 1]));
    return Matrix.columnVector(mul(gain, beside(...states)).to1DArray());
  };
  // In these axes a unit step changes the pulse response by its own size, whichever way it goes.
  const { values, V } = svd(slopes(taps, start, flat));
  const size = frobenius(taps(start));
  const axes = values.flatMap((value, j) =>
    value > NO_EFFECT * values[0] ? moved(none, flat, V.getColumn(j)).mul(size / value) : [],
  );
  const modelAt = (x: readonly number[]): Model => disturbanceModel(servo, moved(start, axes, x));
  const frequencies = new Map<string, number>();
  const level = (x: readonly number[]): number => {
    const model = modelAt(x);
    if (!model.isStable()) return Number.POSITIVE_INFINITY;
    const { gain, omega } = peakGain(model);
    frequencies.set(String(x), omega);
    return gain / size;
  };
  // The slope of a peak is the slope at its frequency.
  const gradient = (x: readonly number[]): number[] => {
    const omega = frequencies.get(String(x)) ?? peakGain(modelAt(x)).omega;
    const at = (i: number, step: number): number =>
      new Spectrum(modelAt(x.with(i, x[i] + step))).gainAt(omega);
    return x.map((_, i) => (at(i, DIFFERENCE_STEP) - at(i, -DIFFERENCE_STEP)) / (2 * DIFFERENCE_STEP * size));
  };
  const origin = axes.map(() => 0);
  const { x } = bfgs(level, origin, { gradient, tolerance: LEVEL_TOLERANCE, control });
  return withoutRipple(servo, family, moved(start, axes, x));
}
