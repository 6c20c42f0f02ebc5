import type { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { balancedAbout } from "../../lti/dynamics.js";
import { reachOf } from "../../lti/structure.js";
import { svd } from "../../numerics/decompose.js";
import { above, columnsOf, frobenius, inner, mul, part, rowsOf, scale } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { HOLD_ACCURACY, MOST_HOLD_TERMS, roundingOf, sizedMoments, tooViolent } from "./polynomial-hold.js";
import { compressed } from "./strength.js";

/** One input, the outputs that it should leave alone, and those that it should go on driving. */
export interface Split {
  readonly input: number;
  readonly weaken: readonly number[];
  readonly keep: readonly number[];
}

export interface Weakening {
  /** Of 1, t/T, ..., for a kept strength of 1. */
  readonly coefficients: Matrix;
  /** The state that they leave. */
  readonly column: Matrix;
  /** Kept over weakened strength. */
  readonly ratio: number;
  /** Whether rounding forced a lower degree than was wanted. */
  readonly isCurbed: boolean;
}

/** An output that shows less than this share of the reachable states does not see the input. */
const UNSEEN = 1e-10;

/** Rounding may make up this share of the weakened response, so that the hold still beats those of lower degree. */
const LEAK_ACCURACY = 2e-3;

/** Finds the hold for one input that has the largest ratio of kept to weakened strength. */
export class Weakener {
  private readonly inputs: {
    readonly A: Matrix;
    readonly C: Matrix;
    readonly moments: Matrix;
    readonly sizes: Matrix;
  }[];

  /** `factors` are those of `strengthFactors`. Without a degree, holds may reach any controllable state. */
  constructor(
    plant: Dynamics,
    T: number,
    private readonly factors: readonly Matrix[],
    private readonly limits: { readonly degree?: number; readonly horizon?: number },
  ) {
    const { A, B, C } = balancedAbout(plant, 0);
    this.inputs = range(B.columns).map((input) => {
      const { basis } = reachOf(A, columnsOf(B, [input]));
      const seen = mul(C, basis);
      for (let i = 0; i < C.rows; i++) {
        if (frobenius(rowsOf(seen, [i])) <= UNSEEN * frobenius(rowsOf(C, [i]))) seen.mulRow(i, 0);
      }
      const terms = Math.min(Math.max(basis.columns, 1), MOST_HOLD_TERMS);
      const own = sizedMoments(plant.A, columnsOf(plant.B, [input]), T, terms);
      return { A: mul(basis.transpose(), A, basis), C: seen, ...own };
    });
  }

  factorOf(outputs: readonly number[]): Matrix {
    return compressed(above(...outputs.map((output) => this.factors[output])));
  }

  /** Undefined if the input does not reach the kept outputs. */
  best({ input, weaken, keep }: Split): Weakening | undefined {
    const { A, C, moments, sizes } = this.inputs[input];
    const { degree, horizon = A.rows } = this.limits;
    const indicesOf = (outputs: readonly number[]): number[] =>
      reachOf(A.transpose(), rowsOf(C, outputs).transpose()).indices;
    if (frobenius(rowsOf(C, keep)) === 0) return undefined;
    const visible = indicesOf([...weaken, ...keep]).reduce((a, b) => a + b);
    // The weakened outputs show this many directions. One coefficient more can cancel them all.
    const shown = indicesOf(weaken).reduce((total, index) => total + Math.min(index, horizon), 0);
    if (visible < A.rows && shown > 0 && degree === undefined) {
      throw new DesignError(
        `input ${input} drives a mode that is hidden from all chosen outputs, so its best hold is not unique. Add an output, take a minimal realization, or set degree to ${visible - 1}.`,
      );
    }
    const wanted = Math.min(visible, shown + 1, (degree ?? visible) + 1);
    const [weakened, kept] = [this.factorOf(weaken), this.factorOf(keep)];
    for (let terms = Math.min(wanted, moments.columns); terms > 0; terms--) {
      const [own, ownSizes] = [moments, sizes].map((each) => columnsOf(each, range(terms)));
      const coefficients = leastLeak(weakened, kept, own, ownSizes);
      if (!coefficients) continue;
      const column = mul(own, coefficients);
      const [leak, noise] = [frobenius(mul(weakened, column)), roundingOf(weakened, ownSizes, coefficients)];
      const [zohLeak, zohSize] = [weakened, kept].map((factor) =>
        frobenius(mul(factor, columnsOf(own, [0]))),
      );
      const isExact = terms > shown;
      const isSound = isExact
        ? shown === 0 || (leak + noise) * zohSize <= HOLD_ACCURACY * zohLeak
        : noise <= LEAK_ACCURACY * leak;
      const ratio = isExact ? Number.POSITIVE_INFINITY : 1 / leak ** 2;
      if (isSound) return { coefficients, column, ratio, isCurbed: terms < wanted };
    }
    throw tooViolent(`reaching the kept outputs from input ${input}`);
  }
}

/**
 * The c that minimises |weakened moments c| for |kept moments c| = 1, which is a generalised singular
 * vector. Its sign is that of a zero-order hold. Undefined if rounding would swamp it.
 */
function leastLeak(weakened: Matrix, kept: Matrix, moments: Matrix, sizes: Matrix): Matrix | undefined {
  const terms = moments.columns;
  const [top, bottom] = [mul(weakened, moments), mul(kept, moments)];
  // In units of its own rounding, neither block drowns the other, whatever the units of the outputs.
  const [first, second] = [weakened, kept].map((factor) => 1 / (roundingOf(factor, sizes) || 1));
  const { U, values, V } = svd(above(scale(top, first), scale(bottom, second)));
  if (!(values[terms - 1] > 1)) return undefined;
  const direction = svd(part(U, 0, top.rows)).V.getColumnVector(terms - 1);
  const coefficients = mul(V, direction.divColumnVector([...values]));
  const response = mul(bottom, coefficients);
  const size = frobenius(response);
  if (!(roundingOf(kept, sizes, coefficients) < HOLD_ACCURACY * size)) return undefined;
  return coefficients.div(inner(response, bottom.getColumnVector(0)) < 0 ? -size : size);
}
