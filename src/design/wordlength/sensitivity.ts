import { DesignError } from "../../errors.js";
import { ComplexMatrix, describeComplex, modulus, multiply } from "../../numerics/complex-matrix.js";
import { beside, blockMatrix, eye, mul, sub } from "../../numerics/dense.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { type Mode, modesOf } from "../../numerics/eigenvectors.js";
import { wellConditioned } from "./balanced.js";
import { closedLoop, type Loop } from "./loop.js";
import { moveBy, movedDerivatives, reversed, zeroList } from "./moves.js";
import { hasH, partsOf } from "./realization.js";

/** How a real pole or a conjugate pair answers each coefficient, as a share of its distance from the circle. */
export interface Sensitivity {
  readonly pole: Complex;
  /** Outwards: the derivative of the modulus. */
  readonly radial: readonly number[];
  /** Along the circle. With `radial` it makes up the complex derivative. */
  readonly tangential: readonly number[];
  /** The least Frobenius norm of the complex derivative that any realization has. */
  readonly bound: number;
}

/** The modulus has no derivative at the origin, and a pole there is as safe as can be. */
const AT_ORIGIN = 1e-7;

/** Rounding scatters a repeated pole at the origin, but not beyond this. */
const ORIGIN_SCATTER = 0.05;

/** Rounding splits a repeated pole into ones that lie under 2 pi of their errors apart. */
const ERRORS_APART = 15;

/** Nor can those within this share of their distance from the circle and the origin: the design's own rounding split them. */
const SPLIT = 1e-5;

/** Solves the eigenproblem in the loop's own coordinates, which should be well conditioned. */
export function sensitivitiesOf(loop: Loop): Sensitivity[] {
  const A = closedLoop(loop);
  // Without the identity, poles that fast sampling crowds at 1 stand apart.
  const modes = modesOf(sub(A, eye(A.rows)));
  const found = modes.flatMap((mode) => {
    const { re, im } = mode.value;
    const size = Math.hypot(1 + re, im);
    const blur = ERRORS_APART * mode.error;
    if (size <= AT_ORIGIN || (size <= ORIGIN_SCATTER && !(size > blur))) return [];
    const others = modes.filter((other) => other !== mode);
    const gap = Math.min(...others.map(({ value }) => Math.hypot(value.re - re, value.im - im)));
    const pole = { re: 1 + re, im: Math.abs(im) < gap / 4 ? 0 : im };
    if (!(gap > Math.max(blur, SPLIT * Math.min(size, 1 - size)))) {
      throw new DesignError(
        `the loop has a repeated pole near ${describeComplex(pole)}, which has no sensitivity. Move the poles ` +
          "apart, or use minimum-noise or the stability radius of robust-realization, which allow it.",
      );
    }
    return pole.im < 0 ? [] : [sensitivityOf(loop, pole, mode)];
  });
  if (found.some(({ radial }) => radial.some(Boolean))) return found;
  throw new DesignError(
    "no pole away from the origin depends on the controller, so there is no sensitivity to measure. " +
      "Use minimum-noise, or the stability radius of robust-realization.",
  );
}

/** The same for a realization of any conditioning, by way of a good one. */
export function accurateSensitivities(loop: Loop): Sensitivity[] {
  const good = wellConditioned(loop);
  const back = reversed(moveBy(loop.layout.order, good.T.to1DArray()));
  return sensitivitiesOf(good).map((each) => {
    const [radial, tangential] = movedDerivatives(loop.layout, [each.radial, each.tangential], back);
    return { ...each, radial, tangential };
  });
}

function sensitivityOf(loop: Loop, pole: Complex, { left, right }: Mode): Sensitivity {
  const { B, C } = loop.plant;
  const { J, M, H } = partsOf(loop);
  const { width, blocks } = loop.layout;
  const applied = (matrix: typeof B, vector: readonly Complex[]): Complex[] => {
    const column = new ComplexMatrix(vector.length, 1);
    column.re.set(vector.map(({ re }) => re));
    column.im.set(vector.map(({ im }) => im));
    return ComplexMatrix.from(matrix).times(column).toRows().flat();
  };
  const [x, y] = [right.slice(B.rows), left.slice(B.rows)];
  const b = applied(blockMatrix([[B], [H]]).transpose(), left);
  const c = applied(C, right.slice(0, B.rows));
  const e = hasH(loop.layout) ? applied(beside(mul(M, C), J), right) : [];
  const [rows, columns] = [
    [...b, ...y],
    [...c, ...x, ...e],
  ];

  const size = modulus(pole);
  const turn = { re: pole.re / size / (1 - size), im: -pole.im / size / (1 - size) };
  const [radial, tangential] = [zeroList(loop.X.length), zeroList(loop.X.length)];
  for (const at of blocks.flat()) {
    const { re, im } = multiply(turn, multiply(rows[Math.floor(at / width)], columns[at % width]));
    [radial[at], tangential[at]] = [re, im];
  }

  const length = (vector: readonly Complex[]): number => Math.hypot(...vector.map(modulus));
  const overlap = (sign: number): number =>
    modulus(
      y
        .map(({ re, im }, i) => multiply({ re, im: sign * im }, x[i]))
        .reduce((sum, term) => ({ re: sum.re + term.re, im: sum.im + term.im }), { re: 0, im: 0 }),
    );
  const s = Math.max(overlap(1), overlap(-1));
  const least = s * s + 2 * s * length([...c, ...e]) * length(b) + (length(b) * length(c)) ** 2;
  return { pole, radial, tangential, bound: Math.sqrt(least) / (1 - size) };
}
