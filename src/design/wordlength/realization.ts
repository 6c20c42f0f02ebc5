import { Matrix } from "ml-matrix";
import { counted, InputError } from "../../errors.js";
import { param } from "../../expression/parameters.js";
import { dynamicsOf, modelOf, modelParam } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { compensatedProduct, solveProduct } from "../../numerics/compensated.js";
import { beside, blockDiagonal, blockMatrix, eye, part } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";

/** Where the coefficients stand in [M J 0; G F H], row after row. */
export interface Layout {
  readonly outputs: number;
  readonly measured: number;
  readonly order: number;
  /** Without the columns of H, if that is all zero. */
  readonly width: number;
  /** The inputs of the model, with those of an H that is all zero. */
  readonly inputs: number;
  /** The places of M, J, G, F and H. */
  readonly blocks: readonly (readonly number[])[];
}

/** v+ = F v + G y + H e and u = J v + M y, where e is the plant's input. */
export interface Realization {
  readonly layout: Layout;
  readonly X: readonly number[];
  readonly period: number;
}

export type Parts = Readonly<Record<"F" | "G" | "J" | "M" | "H", Matrix>>;

export const controllerParam = modelParam(
  "The discrete controller, from the measurement to the plant's input, with its own sign.",
);

export const CONTROLLER = {
  controller: controllerParam,
  readsPlantInput: param.flag(
    "Whether the controller's last inputs are the plant's input, as in an observer. Their columns of B are H.",
    false,
  ),
};

export interface GivenController {
  readonly controller: Model;
  readonly readsPlantInput?: boolean;
}

export function readRealization({ controller, readsPlantInput }: GivenController): Realization {
  const refuse = (reason: string): InputError => new InputError(reason, { field: ["controller"] });
  const { period, order, inputs, outputs } = controller;
  if (period === undefined) throw refuse("must be discrete. Give it a period, or discretize it first.");
  const measured = readsPlantInput ? inputs - outputs : inputs;
  if (measured < 1) {
    throw refuse(
      `has ${counted(inputs, "input")}, too few for a measurement and the plant's input. Add them, or remove readsPlantInput.`,
    );
  }
  const { A, B, C, D } = dynamicsOf(controller);
  const isUsed = (matrix: Matrix): boolean =>
    part(matrix, 0, matrix.rows, measured).to1DArray().some(Boolean);
  if (isUsed(D))
    throw refuse("passes the plant's input straight to its output. Make those columns of D zero.");
  const extra = isUsed(B) ? outputs : 0;
  const width = measured + order + extra;
  const places = (top: number, height: number, left: number, count: number): number[] =>
    range(height, top).flatMap((i) => range(count, i * width + left));
  const blocks = [
    places(0, outputs, 0, measured),
    places(0, outputs, measured, order),
    places(outputs, order, 0, measured),
    places(outputs, order, measured, order),
    places(outputs, order, measured + order, extra),
  ];
  const X = blockMatrix([
    [part(D, 0, outputs, 0, measured), C, 0],
    [part(B, 0, order, 0, measured), A, part(B, 0, order, measured, extra)],
  ]).to1DArray();
  return { layout: { outputs, measured, order, width, inputs, blocks }, X, period };
}

export function hasH({ width, measured, order }: Layout): boolean {
  return width > measured + order;
}

function matrixOf({ layout, X }: Realization): Matrix {
  return Matrix.from1DArray(layout.outputs + layout.order, layout.width, X);
}

/** An absent H comes as zeros. */
export function partsOf(realization: Realization): Parts {
  const { outputs: p, measured: q, order: m } = realization.layout;
  const X = matrixOf(realization);
  return {
    M: part(X, 0, p, 0, q),
    J: part(X, 0, p, q, m),
    G: part(X, p, m, 0, q),
    F: part(X, p, m, q, m),
    H: hasH(realization.layout) ? part(X, p, m, q + m) : new Matrix(m, p),
  };
}

export function blocksOf({ layout, X }: Realization): number[][] {
  return layout.blocks.map((places) => places.map((at) => X[at]));
}

export function controllerOf(realization: Realization): Model {
  const { F, G, J, M, H } = partsOf(realization);
  const { inputs, measured, outputs } = realization.layout;
  const [B, D] = inputs > measured ? [beside(G, H), beside(M, new Matrix(outputs, outputs))] : [G, M];
  return modelOf({ A: F, B, C: J, D }, realization.period);
}

/**
 * The realization whose state is T^-1 v, or undefined if T is singular. The forms that most need a change
 * are those that plain arithmetic would damage on the way, so each coefficient is found to rounding.
 */
export function transformed(realization: Realization, T: Matrix): Realization | undefined {
  const { outputs: p, measured: q, order: m, width } = realization.layout;
  if (m === 0) return realization;
  const [X, right] = [matrixOf(realization), blockDiagonal(eye(q), T, eye(width - q - m))];
  const lower = solveProduct(T, part(X, p, m), right);
  const upper = compensatedProduct(part(X, 0, p), right);
  return lower && { ...realization, X: [...upper.to1DArray(), ...lower.to1DArray()] };
}
