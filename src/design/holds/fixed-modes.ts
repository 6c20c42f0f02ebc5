import { Matrix } from "ml-matrix";
import { balancedAbout, dynamicsOf } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { singularValues } from "../../numerics/decompose.js";
import { add, eye, frobenius, mul, realForm, sub } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import { seededRandom } from "../../numerics/random.js";
import { checkedFunction, PLANT, requireSquare, requireStrictlyProper } from "./parameters.js";

/** The sizes of the trial gains, beside one that changes A by its own size. */
const TRIAL_GAINS = [1, 1, 0.03, 30];

/** A number is an eigenvalue of a matrix if changing that by this share makes it one. */
const ROUNDING = 1e-13;

/** How far rounding can scatter a repeated eigenvalue, beside the size of A. */
const SCATTER = 1e-5;

function hasEigenvalue(M: Matrix, { re, im }: Complex): boolean {
  const shifted = sub(M, eye(M.rows, re));
  const values = singularValues(im === 0 ? shifted : realForm(shifted, eye(M.rows, -im)));
  return values[values.length - 1] <= ROUNDING * frobenius(M);
}

/** The poles that one random diagonal feedback shares with the open loop and with several others. */
export function fixedModesOf(plant: Model): Complex[] {
  const { A, B, C } = balancedAbout(dynamicsOf(plant), 0);
  const size = frobenius(A) || 1;
  const random = seededRandom("fixed modes");
  const [first, ...others] = TRIAL_GAINS.map((level) => {
    const gains = range(B.columns).map((i) => {
      const reach = frobenius(B.getColumnVector(i)) * frobenius(C.getRowVector(i)) || 1;
      return (Math.sign(random.normal()) * (0.5 + random.uniform()) * level * size) / reach;
    });
    return add(A, mul(B, Matrix.diag(gains), C));
  });
  const isFixed = (mode: Complex): boolean => [A, ...others].every((M) => hasEigenvalue(M, mode));
  const open = eigenvalues(A);
  return eigenvalues(first).flatMap((pole) => {
    const distance = ({ re, im }: Complex): number => Math.hypot(re - pole.re, im - pole.im);
    const [nearest] = open.sort((a, b) => distance(a) - distance(b));
    // Either loop may hold the mode in a longer Jordan chain, so the other knows it more accurately.
    const mode = (distance(nearest) <= SCATTER * size ? [nearest, pole] : [pole]).find(isFixed);
    if (!mode) return [];
    open.shift();
    return [mode];
  });
}

/** The poles that no continuous, time-invariant feedback from each output to its own input can move. */
export const decentralizedFixedModes = checkedFunction(
  "decentralizedFixedModes",
  { plant: PLANT },
  ({ plant }): Complex[] => {
    requireSquare(requireStrictlyProper(plant));
    return fixedModesOf(plant);
  },
);
