import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { ComplexMatrix, modulus } from "../../numerics/complex-matrix.js";
import { svd } from "../../numerics/decompose.js";
import { add, beside, blockMatrix, eye, frobenius, mul, part, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { discreteLyapunovFactor, squareFactor } from "../../numerics/lyapunov-factor.js";
import { closedLoop, type Loop, moved, notMinimal } from "./loop.js";
import { partsOf } from "./realization.js";

/** A state with less than this share of the strongest one's effect on the loop is rounding. */
const NEGLIGIBLE_STATE = 1e-14;

/** The T that turns both K = reach reach' and W = sight sight' into diag(sigma). */
export function balancing(reach: Matrix, sight: Matrix): { T: Matrix; sigma: readonly number[] } {
  if (reach.rows === 0) return { T: eye(0), sigma: [] };
  const [K, W] = [squareFactor(reach), squareFactor(sight)];
  const { V, values: sigma } = svd(mul(W.transpose(), K));
  if (!(sigma[sigma.length - 1] > NEGLIGIBLE_STATE * sigma[0])) throw notMinimal();
  return { T: mul(K, V).divRowVector(sigma.map(Math.sqrt)), sigma };
}

/**
 * The realization that is balanced within the loop, between the plant's input and output on both sides.
 * It is well conditioned whatever the given form, so searches start from it.
 */
export function balanced(given: Loop): Loop {
  const { B, C } = given.plant;
  const once = (loop: Loop): Loop => {
    const { G, J, M, H } = partsOf(loop);
    const A = closedLoop(loop);
    const inputs = blockMatrix([
      [B, mul(B, M)],
      [H, add(G, mul(H, M))],
    ]);
    const outputs = blockMatrix([
      [C, 0],
      [mul(M, C), J],
    ]);
    const [reach, sight] = [
      discreteLyapunovFactor(A, inputs),
      discreteLyapunovFactor(A.transpose(), outputs.transpose()),
    ].map((factor) => part(factor, B.rows, loop.layout.order));
    return moved(loop, balancing(reach, sight).T);
  };
  // The second pass removes what the conditioning of the given form did to the first.
  return once(once(given));
}

/** Coordinates in which to measure `loop` accurately; its own if it is not minimal. T leads from `loop` to them. */
export function wellConditioned(loop: Loop): Loop {
  const own = { ...loop, T: eye(loop.layout.order) };
  try {
    return balanced(own);
  } catch (error) {
    if (error instanceof DesignError) return own;
    throw error;
  }
}

/** How far two realizations' responses may differ, as a share of the terms that make them up. */
const SAME_RESPONSE = 1e-7;

function responseAt(loop: Loop, z: Complex): { value: Matrix; size: number } | undefined {
  const { F, G, J, M, H } = partsOf(loop);
  const shifted = ComplexMatrix.from(sub(eye(F.rows, z.re), F), eye(F.rows, z.im));
  const state = shifted.solve(ComplexMatrix.from(beside(G, H)));
  if (!state) return undefined;
  const both = beside(state.real(), state.imaginary());
  const direct = new Matrix(M.rows, both.columns).setSubMatrix(M, 0, 0);
  return { value: mul(J, both).add(direct), size: frobenius(J) * frobenius(both) + frobenius(M) };
}

/** Compares the two controllers just outside the circle, beside each pole of the loop. */
export function requireSameController(reference: Loop, found: Loop): Loop {
  if (found.layout.order === 0) return found;
  for (const pole of eigenvalues(closedLoop(reference))) {
    const clearance = 1 - modulus(pole);
    const angle = Math.atan2(pole.im, pole.re) + clearance;
    const z = { re: (1 + clearance) * Math.cos(angle), im: (1 + clearance) * Math.sin(angle) };
    const [wanted, got] = [responseAt(reference, z), responseAt(found, z)];
    if (wanted && !(got && frobenius(sub(got.value, wanted.value)) <= SAME_RESPONSE * wanted.size)) {
      throw new DesignError(
        "rounding in the search changed the controller's response. Lower its order, or lengthen the period.",
      );
    }
  }
  return found;
}
