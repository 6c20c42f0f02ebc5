import { Matrix } from "ml-matrix";
import { balance } from "./balance.js";
import { cholesky } from "./decompose.js";
import {
  add,
  beside,
  blockMatrix,
  congruent,
  eye,
  inner,
  inverse,
  mul,
  part,
  scale,
  solve,
  sub,
  symmetrised,
} from "./dense.js";
import { expm, exponential, squared } from "./expm.js";
import { increment } from "./exponential-increment.js";
import { isFiniteMatrix, norm1 } from "./matrix.js";
import { spectralRadius } from "./stability.js";
import { gramianIntegral } from "./van-loan.js";

/** x' = A x + B w and z = C x + D w. */
export interface Dynamics {
  readonly A: Matrix;
  readonly B: Matrix;
  readonly C: Matrix;
  readonly D: Matrix;
}

/**
 * What a stretch of time does, seen from its ends: x becomes a x, the input spreads the final state
 * by b, and the initial state costs x'c x of output energy. A jump J is {a: J, b: 0, c: 0}.
 */
export interface Passage {
  readonly a: Matrix;
  readonly b: Matrix;
  readonly c: Matrix;
}

/** Under unit white noise; `direct` is the output energy that the stretch's own noise causes. */
export interface NoisePassage extends Passage {
  readonly direct: number;
}

export function jumpPassage(J: Matrix): NoisePassage {
  const none = new Matrix(J.rows, J.rows);
  return { a: J, b: none, c: none, direct: 0 };
}

/** Over a time this short beside the norm of A, series converge fast and nothing overflows. */
const SHORT = 0.5;
const SERIES_TERMS = 18;

function halvingsFor(A: Matrix, time: number): number {
  return Math.max(0, Math.ceil(Math.log2((norm1(balance(A).matrix) * time) / SHORT)));
}

function chainNoise(first: NoisePassage, second: NoisePassage): NoisePassage {
  return {
    a: mul(second.a, first.a),
    b: congruent(first.b, second.a.transpose()).add(second.b),
    c: congruent(second.c, first.a).add(first.c),
    direct: first.direct + second.direct + inner(second.c, first.b),
  };
}

type NoisyDynamics = Omit<Dynamics, "D">;

/** Doubles a passage up from a short time, so that stiffness does no harm. */
function byDoubling<P extends Passage>(
  A: Matrix,
  time: number,
  overShort: (short: number) => Omit<P, "a">,
  chain: (first: P, second: P) => P,
): P {
  const halvings = halvingsFor(A, time);
  const short = time * 2 ** -halvings;
  let flow = exponential(A, short);
  let passage = { ...overShort(short), a: flow.matrix } as P;
  for (let count = 0; count < halvings; count++) {
    flow = squared(flow);
    passage = { ...chain(passage, passage), a: flow.matrix };
  }
  return passage;
}

function shortNoise({ A, B, C }: NoisyDynamics, short: number): Omit<NoisePassage, "a"> {
  const terms: Matrix[] = [];
  for (let k = 0, power = B; k < SERIES_TERMS; k++, power = mul(A, power).mul(short / k))
    terms.push(mul(C, power));
  let direct = 0;
  for (const [j, left] of terms.entries()) {
    for (const [k, right] of terms.entries())
      direct += (short ** 2 * inner(left, right)) / ((j + k + 1) * (j + k + 2));
  }
  return {
    b: gramianIntegral(A.transpose(), mul(B, B.transpose()), short),
    c: gramianIntegral(A, mul(C.transpose(), C), short),
    direct,
  };
}

/** Takes D as zero. */
export function noisePassage(system: NoisyDynamics, time: number): NoisePassage {
  return byDoubling(system.A, time, (short) => shortNoise(system, short), chainNoise);
}

/**
 * Let the stretch's own noise cause the output z and the final state x. Then `cross` is the mean of
 * g x', where g integrates z against the free response of each initial state.
 */
export interface CorrelatedPassage extends NoisePassage {
  readonly cross: Matrix;
}

export function correlatedPassage(system: NoisyDynamics, time: number): CorrelatedPassage {
  const { A, B, C } = system;
  const n = A.rows;
  const back = A.transpose().neg();
  const [seen, driven] = [mul(C.transpose(), C), mul(B, B.transpose())];
  return byDoubling<CorrelatedPassage>(
    A,
    time,
    (short) => {
      // The corner is linear in both weights, so their sizes need not force any squaring.
      const [left, right] = [seen, driven].map((weight) => norm1(weight) * short || 1);
      const joint = blockMatrix([
        [back, scale(seen, 1 / left), 0],
        [0, A, scale(driven, 1 / right)],
        [0, 0, back],
      ]);
      const E = expm(joint, short);
      const turned = part(E, n, n, n, n).transpose();
      const cross = mul(turned, part(E, 0, n, 2 * n, n), turned).mul(left * right);
      return { ...shortNoise(system, short), cross };
    },
    (first, second) => {
      const onward = second.a.transpose();
      const later = mul(second.c, first.b, onward).add(second.cross);
      return {
        ...chainNoise(first, second),
        cross: mul(first.cross, onward).add(mul(first.a.transpose(), later)),
      };
    },
  );
}

/** (I - loop)^-1 right, or undefined if the loop, a product of two semidefinite matrices, has a gain of 1 or more. */
function aroundLoop(loop: Matrix, right: Matrix): Matrix | undefined {
  // Its eigenvalues are real and not negative, so a small sum of their squares settles the matter.
  if (!isFiniteMatrix(loop) || (!(inner(loop, loop.transpose()) < 1) && spectralRadius(loop) >= 1))
    return undefined;
  return solve(sub(eye(loop.rows), loop), right);
}

/** Two stretches under their worst input, or undefined if together they have a gain of 1 or more. */
export function chainWorstCase(first: Passage, second: Passage): Passage | undefined {
  const n = first.a.rows;
  const solved = aroundLoop(mul(first.b, second.c), beside(first.a, first.b));
  if (!solved) return undefined;
  const [a, b] = [part(solved, 0, n, 0, n), part(solved, 0, n, n, n)];
  return {
    a: mul(second.a, a),
    b: congruent(b, second.a.transpose()).add(second.b),
    c: symmetrised(mul(first.a.transpose(), second.c, a)).add(first.c),
  };
}

/**
 * The stretch under the input w that maximises |z|^2 - level^2 |w|^2, or undefined if its own gain
 * from rest reaches `level`. Here b is for the input scaled by 1 / level.
 */
export function worstCasePassage(system: Dynamics, time: number, level: number): Passage | undefined {
  const H = hamiltonianAt(system, level);
  if (!H) return undefined;
  const n = system.A.rows;
  const halvings = halvingsFor(H, time);
  const E = increment(H, time * 2 ** -halvings);
  const back = inverse(part(E, n, n, n, n).add(eye(n)));
  if (!back) return undefined;
  // Doubling a - I rather than a keeps the slow modes' digits, however many halvings the fast ones force.
  const change = mul(back, part(E, n, n, n, n))
    .transpose()
    .neg();
  const b = symmetrised(mul(part(E, 0, n, n, n), back));
  const c = symmetrised(mul(back, part(E, n, n, 0, n))).neg();
  for (let count = 0; count < halvings; count++) {
    const loop = mul(b, c);
    const solved = aroundLoop(loop, beside(add(change, loop), b));
    if (!solved) return undefined;
    const [a, midway] = [add(change, eye(n)), part(solved, 0, n, 0, n)];
    b.add(congruent(part(solved, 0, n, n, n), a.transpose()));
    c.add(symmetrised(mul(a.transpose(), c, add(midway, eye(n)))));
    change.add(mul(a, midway));
  }
  return { a: change.add(eye(n)), b, c };
}

/** Has the eigenvalue j omega exactly where `level` is a singular value. Undefined unless level > |D|. */
export function hamiltonianAt({ A, B, C, D }: Dynamics, level: number): Matrix | undefined {
  const [b, d] = [scale(B, 1 / level), scale(D, 1 / level)];
  const room = sub(eye(D.columns), mul(d.transpose(), d));
  const weight = cholesky(room) && inverse(room);
  if (!weight) return undefined;
  const through = mul(d.transpose(), C);
  const drift = add(A, mul(b, weight, through));
  return blockMatrix([
    [drift, congruent(weight, b.transpose())],
    [congruent(weight, through).add(mul(C.transpose(), C)).neg(), drift.transpose().neg()],
  ]);
}
