import { LuDecomposition, Matrix } from "ml-matrix";
import { balance, unbalance } from "./balance.js";
import { norm1 } from "./matrix.js";

/** Beyond this, rounding of the gains alone could change the solution of a loop in its fourth digit. */
const WORST_CONDITION = 1e12;

/** (I - loop)^-1, which solves an algebraic loop; undefined if it has no unique solution. */
export function loopInverse(loop: Matrix): Matrix | undefined {
  if (loop.rows === 0) return loop;
  const { matrix: gains, scales } = balance(loop);
  const unit = Matrix.eye(loop.rows);
  const factors = new LuDecomposition(Matrix.sub(unit, gains));
  if (factors.isSingular()) return undefined;
  const inverse = factors.solve(unit);
  const condition = norm1(inverse.clone().abs().mmul(gains.abs().add(unit)));
  return condition < WORST_CONDITION ? unbalance(inverse, scales) : undefined;
}
