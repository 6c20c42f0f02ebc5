import { Matrix } from "ml-matrix";
import { describeValue, InputError, inField } from "../errors.js";
import { numbersParam, param } from "../expression/parameters.js";
import { currentScope, readNumber } from "../expression/read.js";
import { balanceShifted } from "../numerics/balance.js";
import { eye, frobenius, sub, symmetrised } from "../numerics/dense.js";
import {
  isNested,
  type MatrixInput,
  readRows,
  requireFiniteMatrix,
  requireSize,
  toMatrix,
} from "../numerics/matrix.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import type { Domain } from "../numerics/sylvester.js";
import { Model } from "./model.js";

/** A matrix, or a number or flat list where the shape is plain. */
export type MatrixLike = MatrixInput | readonly number[] | number;

export function readModel(value: unknown): Model {
  if (value instanceof Model) return value;
  throw new InputError(`expected a model from ss(), tf() or zpk(), but got ${describeValue(value)}.`);
}

/** A parameter that is a linear model. In a scenario file it is a block's name, a block, or text in s. */
export const modelParam = param.custom<Model, Model>("model", (value) =>
  readModel(currentScope().model?.(value) ?? value),
);

export function dynamicsOf(model: Model): Dynamics {
  const { A, B, C, D, order, inputs } = readModel(model);
  return { A: toMatrix(A, order), B: toMatrix(B, inputs), C: toMatrix(C, order), D: toMatrix(D, inputs) };
}

export function modelOf(dynamics: Dynamics, period: number | undefined): Model {
  return new Model(rowsOfDynamics(dynamics), period);
}

export function rowsOfDynamics({ A, B, C, D }: Dynamics): Record<keyof Dynamics, number[][]> {
  const rows = (matrix: Matrix): number[][] => requireFiniteMatrix(matrix).to2DArray();
  return { A: rows(A), B: rows(B), C: rows(C), D: rows(D) };
}

export function domainOf({ period }: { readonly period?: unknown }): Domain {
  return period === undefined ? "continuous" : "discrete";
}

export function requireContinuous(model: Model): Model {
  if (readModel(model).period === undefined) return model;
  throw new InputError(
    `the model must be continuous, but has the period ${model.period}. Give the plant in s.`,
  );
}

export function requireScalar(model: Model, remedy: string): Model {
  const { inputs, outputs } = readModel(model);
  if (inputs === 1 && outputs === 1) return model;
  throw new InputError(
    `the model must have one input and one output, but has ${inputs} and ${outputs}. ${remedy}`,
  );
}

export function transposed({ A, B, C, D }: Dynamics): Dynamics {
  return { A: A.transpose(), B: C.transpose(), C: B.transpose(), D: D.transpose() };
}

/** The same system in balanced coordinates, with `centre` taken off A so that poles near it stand apart. */
export function balancedAbout({ A, B, C, D }: Dynamics, centre: number): Dynamics {
  const { matrix, scales } = balanceShifted(A, centre);
  return { A: matrix, B: B.clone().divColumnVector([...scales]), C: C.clone().mulRowVector([...scales]), D };
}

/** Where slow poles gather. */
export function centreOf(model: Model): number {
  return model.period === undefined ? 0 : 1;
}

export function readMatrix(field: string, value: unknown, height?: number, width?: number): Matrix {
  return inField(field, () => {
    const rows = readRows(value, readNumber);
    const isLaidFlat = rows.length === 1 && height !== undefined && height > 1 && rows[0].length === height;
    const shaped = isLaidFlat && (width ?? 1) === 1 ? rows[0].map((entry) => [entry]) : rows;
    requireSize(
      shaped,
      height ?? shaped.length,
      width ?? shaped[0]?.length ?? 0,
      "to match the other matrices",
    );
    return toMatrix(shaped, width);
  });
}

export function readSquare(field: string, value: unknown): Matrix {
  const { rows } = readMatrix(field, value);
  return readMatrix(field, value, rows, rows);
}

/** More asymmetry than this share of a weight is a mistake, not rounding. */
const ASYMMETRY = 1e-9;

/** A symmetric matrix; a number is that multiple of the identity, and a flat list a diagonal. */
export function readWeight(field: string, value: unknown, size: number): Matrix {
  const given = readMatrix(field, value);
  if (given.rows === 1 && given.columns === 1) return eye(size, given.get(0, 0));
  if (!isNested(value) && given.columns === size) return Matrix.diag(given.to1DArray());
  const weight = readMatrix(field, value, size, size);
  if (frobenius(sub(weight, weight.transpose())) <= ASYMMETRY * frobenius(weight)) return symmetrised(weight);
  throw new InputError("must be symmetric. Check the entries on both sides of the diagonal.", {
    field: [field],
  });
}

/** A parameter that its user reads, since its shape depends on the others. */
export const matrixParam = numbersParam<MatrixLike, unknown>("matrix", "matrix", (value) => value);
