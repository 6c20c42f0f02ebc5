import type { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { balancedAbout } from "../../lti/dynamics.js";
import { reachOf } from "../../lti/structure.js";
import { svd } from "../../numerics/decompose.js";
import { above, columnsOf, frobenius, inner, mul, part, rowsOf, scale } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { ESTIMATED_ACCURACY, MOST_HOLD_TERMS, momentsOf, roundingOf, tooViolent } from "./polynomial-hold.js";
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

/** A response to the weakened outputs this small beside the kept one is exact decoupling. */
const DECOUPLED = 1e-11;

/** Rounding may make up this share of the weakened response, which leaves the ratio three digits. */
const LEAK_ACCURACY = 1e-4;

/** Finds the hold for one input that has the largest ratio of kept to weakened strength. */
export class Weakener {
  private readonly inputs: { readonly A: Matrix; readonly C: Matrix; readonly moments: Matrix }[];

  /** `factors` are those of `strengthFactors`. Without a `degree`, holds may reach any controllable state. */
  constructor(
    plant: Dynamics,
    T: number,
    private readonly factors: readonly Matrix[],
    private readonly degree: number | undefined,
  ) {
    const { A, B, C } = balancedAbout(plant, 0);
    this.inputs = range(B.columns).map((input) => {
      const { basis } = reachOf(A, columnsOf(B, [input]));
      const seen = mul(C, basis);
      for (let i = 0; i < C.rows; i++) {
        if (frobenius(rowsOf(seen, [i])) <= UNSEEN * frobenius(rowsOf(C, [i]))) seen.mulRow(i, 0);
      }
      const terms = Math.min(Math.max(basis.columns, 1), MOST_HOLD_TERMS);
      const { moments } = momentsOf(plant.A, columnsOf(plant.B, [input]), T, terms);
      return { A: mul(basis.transpose(), A, basis), C: seen, moments };
    });
  }

  factorOf(outputs: readonly number[]): Matrix {
    return compressed(above(...outputs.map((output) => this.factors[output])));
  }

  /** Undefined if the input does not reach the kept outputs. */
  best({ input, weaken, keep }: Split): Weakening | undefined {
    const { A, C, moments } = this.inputs[input];
    if (frobenius(rowsOf(C, keep)) === 0) return undefined;
    const visible = reachOf(A.transpose(), rowsOf(C, [...weaken, ...keep]).transpose()).basis.columns;
    if (visible < A.rows && this.degree === undefined) {
      throw new DesignError(
        `input ${input} drives a mode that is hidden from all chosen outputs, so its best hold is not unique. Add an output, take a minimal realization, or set degree to ${visible - 1}.`,
      );
    }
    const wanted = Math.min(visible, (this.degree ?? visible) + 1);
    const [weakened, kept] = [this.factorOf(weaken), this.factorOf(keep)];
    let best: Weakening | undefined;
    for (let terms = Math.min(wanted, moments.columns); terms > 0; terms--) {
      const found = leastLeak(weakened, kept, columnsOf(moments, range(terms)));
      const isExact = found?.ratio === Number.POSITIVE_INFINITY;
      // Among holds that decouple exactly, the lowest degree is the gentlest.
      if (found && (isExact || !best)) best = { ...found, isCurbed: terms < wanted && !isExact };
      if (best && !isExact) return best;
    }
    if (best) return best;
    throw tooViolent(`reaching the kept outputs from input ${input}`);
  }
}

/** The generalised singular vector that minimises |weakened x| / |kept x| among the x that `moments` span. */
function leastLeak(weakened: Matrix, kept: Matrix, moments: Matrix): Omit<Weakening, "isCurbed"> | undefined {
  const terms = moments.columns;
  const [top, bottom] = [mul(weakened, moments), mul(kept, moments)];
  // The minimiser does not depend on the units of the outputs, but its rounding does.
  const sizes = [roundingOf(weakened, moments), roundingOf(kept, moments)];
  const { U, values, V } = svd(above(scale(top, 1 / (sizes[0] || 1)), scale(bottom, 1 / (sizes[1] || 1))));
  if (!(values[terms - 1] > 1)) return undefined;
  const direction = svd(part(U, 0, top.rows)).V.getColumnVector(terms - 1);
  const coefficients = mul(V, direction.divColumnVector([...values]));
  const response = mul(bottom, coefficients);
  const size = frobenius(response);
  if (!(roundingOf(kept, moments, coefficients) < ESTIMATED_ACCURACY * size)) return undefined;
  coefficients.div(inner(response, bottom.getColumnVector(0)) < 0 ? -size : size);

  const column = mul(moments, coefficients);
  const [leak, noise] = [frobenius(mul(weakened, column)), roundingOf(weakened, moments, coefficients)];
  // Without cancellation the weakened outputs would respond this much.
  const plain = frobenius(mul(weakened.clone().abs(), column.clone().abs()));
  if (leak <= DECOUPLED * plain + noise && noise <= ESTIMATED_ACCURACY * Math.max(plain, 1))
    return { coefficients, column, ratio: Number.POSITIVE_INFINITY };
  return noise <= LEAK_ACCURACY * leak ? { coefficients, column, ratio: 1 / leak ** 2 } : undefined;
}
