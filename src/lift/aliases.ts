import { Matrix } from "ml-matrix";
import { type Diagram, netlistOf } from "../diagram/diagram.js";
import { flatten } from "../diagram/flatten.js";
import { InputError } from "../errors.js";
import { fieldReader, param } from "../expression/parameters.js";
import { modelOf } from "../lti/dynamics.js";
import { frequencyResponse } from "../lti/frequency.js";
import { perTime, walkFrame } from "../lti/periodic.js";
import { ComplexMatrix } from "../numerics/complex-matrix.js";
import {
  above,
  add,
  beside,
  blockDiagonal,
  blockMatrix,
  eye,
  mul,
  part,
  realForm,
  solve,
  sub,
} from "../numerics/dense.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { expm } from "../numerics/expm.js";
import { range } from "../numerics/matrix.js";
import { convolutionIntegral } from "../numerics/van-loan.js";
import { toSeconds } from "../time/rational.js";
import { PATH, type Path, type PathOptions, pathOf } from "./path.js";

/** One frequency in the steady output. */
export interface Alias {
  /** 0 is the input's own frequency. */
  readonly order: number;
  /** omega + order * 2 pi / frame, which may be negative. */
  readonly omega: number;
  /** Its complex amplitude, with a row per output channel and a column per input channel. */
  readonly response: Complex[][];
}

const MOST_ALIASES = 1000;

const readOptions = fieldReader(
  {
    ...PATH,
    omega: param.number("The input's frequency in rad/s."),
    aliases: param.count(MOST_ALIASES, 0)("How many to give on each side.", 3),
  },
  "option",
);

/**
 * The input exp(j omega t) gives a steady output that is the sum of response * exp(j alias.omega t).
 * This lists those terms from order -aliases to aliases (by default 3), or just order 0 if nothing is clocked.
 */
export function aliasResponse(
  diagram: Diagram,
  options: PathOptions & { readonly omega: number; readonly aliases?: number },
): Alias[] {
  const { omega, aliases, ...path } = readOptions(options);
  return aliasesOf(pathOf(flatten(netlistOf(diagram)), path), omega, aliases);
}

/** Divided by exp(j omega t), the state is periodic; the aliases are the Fourier coefficients of its output. */
export function aliasesOf({ flow, periodic }: Path, omega: number, count: number): Alias[] {
  if (!periodic) return [{ order: 0, omega, response: frequencyResponse(modelOf(flow, undefined), omega) }];
  const { A, B, C, D } = flow;
  const [n, m, p] = [B.rows, B.columns, C.rows];
  const real = (matrix: Matrix): Matrix => blockDiagonal(matrix, matrix);
  // The state here is [x; w], in real form.
  const turningAt = (shift: number): Matrix =>
    realForm(
      blockMatrix([
        [A, B],
        [0, new Matrix(m, m)],
      ]),
      blockDiagonal(eye(n, -omega - shift), eye(m, -shift)),
    );
  const flowOver = perTime((seconds) => expm(turningAt(0), seconds));
  const march = (
    first: Matrix,
    onFlow?: (state: Matrix, ...times: Parameters<Parameters<typeof walkFrame>[1]>) => void,
  ): Matrix => {
    let state = first;
    walkFrame(
      periodic,
      (length, start) => {
        onFlow?.(state, length, start);
        state = mul(flowOver(length), state);
      },
      (tick) => {
        state = mul(
          real(above(beside(tick.A, add(tick.after, tick.before)), beside(new Matrix(m, n), eye(m)))),
          state,
        );
      },
    );
    return state;
  };

  const [states, size] = [[...range(n), ...range(n, n + m)], 2 * (n + m)];
  const map = march(eye(size));
  const steady = solve(sub(eye(2 * n), map.selection(states, states)), map.selection(states, range(m, n)));
  if (!steady)
    throw new InputError(
      `the diagram has a pole at ${omega} rad/s or an alias of it, so no finite response. Ask beside it.`,
    );
  const first = above(part(steady, 0, n), eye(m), part(steady, n, n), new Matrix(m, m));

  const frame = toSeconds(periodic.frame);
  const terms = range(2 * count + 1, -count).map((order) => {
    const shift = (2 * Math.PI * order) / frame;
    const over = perTime((seconds) =>
      convolutionIntegral(new Matrix(2 * p, 2 * p), real(beside(C, D)), turningAt(shift), seconds),
    );
    return { order, shift, over, sum: new Matrix(2 * p, m) };
  });
  march(first, (state, length, start) => {
    for (const { order, over, sum } of terms) {
      const angle = -2 * Math.PI * order * toSeconds(start.add(periodic.start).div(periodic.frame));
      sum.add(
        mul(realForm(eye(p, Math.cos(angle) / frame), eye(p, Math.sin(angle) / frame)), over(length), state),
      );
    }
  });
  return terms.map(({ order, shift, sum }) => ({
    order,
    omega: omega + shift,
    response: ComplexMatrix.from(part(sum, 0, p), part(sum, p, p)).toRows(),
  }));
}
