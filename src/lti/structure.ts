import { Matrix, QrDecomposition } from "ml-matrix";
import { balanceShifted } from "../numerics/balance.js";
import { nullSpace } from "../numerics/decompose.js";
import { beside, frobenius, mul } from "../numerics/dense.js";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import { range } from "../numerics/matrix.js";
import { unstableAmong } from "../numerics/stability.js";
import { centreOf, domainOf, dynamicsOf, readModel } from "./dynamics.js";
import { withoutHiddenModes } from "./minimal.js";
import { Model } from "./model.js";

export interface Reach {
  /** Orthonormal columns that span B, A B, ... */
  readonly basis: Matrix;
  /** How many of b, A b, ... are new for each column b, scanning by power and then by column. */
  readonly indices: number[];
}

/** A direction is new if this share of it is left after taking out the known ones. */
const INDEPENDENCE = 1e-10;

/** The error in an entry of A, such as a computed exponential, beside its size. */
const ROUNDING = 64 * Number.EPSILON;

/** Arnoldi's process, which never forms a power of A. */
export function reachOf(A: Matrix, B: Matrix, tolerance = INDEPENDENCE): Reach {
  const n = A.rows;
  const centre = n === 0 ? 0 : A.trace() / n;
  // A shift changes no span, and uncovers the poles that fast sampling crowds together.
  const { matrix, scales } = balanceShifted(A, centre);
  const rounding = ROUNDING * n * (frobenius(matrix) + Math.abs(centre));
  const indices = new Array<number>(B.columns).fill(0);
  let basis = new Matrix(n, 0);
  const queue = range(n === 0 ? 0 : B.columns).map((input) => ({
    input,
    vector: B.getColumnVector(input).divColumnVector([...scales]),
  }));
  for (const { input, vector } of queue) {
    const size = frobenius(vector);
    for (let pass = 0; pass < 2; pass++) vector.sub(mul(basis, mul(basis.transpose(), vector)));
    const left = frobenius(vector);
    if (basis.columns === n || left <= tolerance * size + (indices[input] > 0 ? rounding : 0)) continue;
    basis = beside(basis, vector.div(left));
    indices[input]++;
    queue.push({ input, vector: mul(matrix, vector) });
  }
  if (basis.columns === 0 || basis.columns === n) return { basis: Matrix.eye(n, basis.columns), indices };
  return { basis: new QrDecomposition(basis.mulColumnVector([...scales])).orthogonalMatrix, indices };
}

/** The eigenvalues of A that no input moves. */
export function modesOutside(A: Matrix, { basis }: Reach): Complex[] {
  const rest = nullSpace(basis.transpose());
  return eigenvalues(mul(rest.transpose(), A, rest));
}

/** The eigenvalues that B does not reach, and how many directions each of its columns adds. */
export function reach(A: Matrix, B: Matrix): { hidden: Complex[]; indices: number[] } {
  const found = reachOf(A, B);
  return { hidden: modesOutside(A, found), indices: found.indices };
}

interface Structure {
  /** The dimension of the part that the inputs reach, or that the outputs show. */
  readonly rank: number;
  /** For each input or output, how many independent directions it adds; they sum to `rank`. */
  readonly indices: number[];
  /** The poles outside that part. */
  readonly hiddenModes: Complex[];
}

function structureOf(A: Matrix, B: Matrix): Structure {
  const reach = reachOf(A, B);
  return { rank: reach.basis.columns, indices: reach.indices, hiddenModes: modesOutside(A, reach) };
}

function decay(modes: readonly Complex[], model: Model): boolean {
  // Beside all poles, a hidden one that rounding moved off the boundary still counts as on it.
  const unstable = unstableAmong([...modes, ...model.poles()], domainOf(model));
  return !modes.some((mode) => unstable.includes(mode));
}

export function controllability(model: Model): Structure & { controllable: boolean; stabilizable: boolean } {
  const { A, B } = dynamicsOf(model);
  const found = structureOf(A, B);
  return {
    ...found,
    controllable: found.rank === model.order,
    stabilizable: decay(found.hiddenModes, model),
  };
}

export function observability(model: Model): Structure & { observable: boolean; detectable: boolean } {
  const { A, C } = dynamicsOf(model);
  const found = structureOf(A.transpose(), C.transpose());
  return { ...found, observable: found.rank === model.order, detectable: decay(found.hiddenModes, model) };
}

/** Drops the modes that no input reaches or no output shows, if that leaves the response as it is to 1e-8. */
export function minimalRealization(model: Model): Model {
  return new Model(withoutHiddenModes(readModel(model), centreOf(model)), model.period);
}
