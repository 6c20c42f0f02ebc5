import { Matrix } from "ml-matrix";
import { DesignError, InputError, inField } from "../../errors.js";
import { dynamicsOf, matrixParam, readMatrix, requireContinuous } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { reach } from "../../lti/structure.js";
import { describeComplex } from "../../numerics/complex-matrix.js";
import { rank } from "../../numerics/decompose.js";
import { above, blockMatrix, eye, frobenius, mul, solve } from "../../numerics/dense.js";
import { isNested, range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { gramianIntegral } from "../../numerics/van-loan.js";

/** For the methods that measure the state, so that one block can serve the design and the loop. */
export const outputParam = matrixParam(
  "The output that follows the reference, as rows on the state; by default the plant's C.",
).optional();

/** The matrices of a continuous, strictly proper plant, with `output` in place of its C if that is given. */
export function readPlant(plant: Model, output?: unknown): Dynamics {
  const dynamics = inField("plant", () => {
    const own = dynamicsOf(requireContinuous(plant));
    if (plant.order > 0 && frobenius(own.D) === 0) return own;
    throw new InputError(
      "it must be strictly proper, with at least one state and no direct term D. Include the lag of the actuator or sensor.",
    );
  });
  if (output === undefined) return dynamics;
  const C = readMatrix("output", output, undefined, plant.order);
  if (C.rows === 0) throw new InputError("is empty. Give at least one row.", { field: ["output"] });
  return { ...dynamics, C, D: new Matrix(C.rows, plant.inputs) };
}

export function requireOneChannel({ D }: Dynamics, remedy: string): void {
  if (D.rows === 1 && D.columns === 1) return;
  throw new InputError(
    `it must have one input and one output, but has ${D.columns} and ${D.rows}. ${remedy}`,
    {
      field: ["plant"],
    },
  );
}

/** The plant with its whole state as the output. */
export function withStateOutput({ A, B }: Dynamics): Dynamics {
  return { A, B, C: eye(A.rows), D: new Matrix(A.rows, B.columns) };
}

/** A square matrix; a number is that multiple of the identity, and a flat list a diagonal. */
export function readSquareOfSize(field: string, value: unknown, size: number, why: string): Matrix {
  const given = readMatrix(field, value);
  if (!isNested(value) && given.size === 1) return eye(size, given.get(0, 0));
  if (!isNested(value) && given.size === size) return Matrix.diag(given.to1DArray());
  if (given.rows === size && given.columns === size) return given;
  throw new InputError(
    `must be ${size} by ${size} (${why}), but is ${given.rows} by ${given.columns}. Give that matrix, its diagonal, or one number for the whole diagonal.`,
    { field: [field] },
  );
}

export function requireControllable({ A, B }: Dynamics): void {
  const { hidden } = reach(A, B);
  if (hidden.length === 0) return;
  throw new DesignError(
    `the plant is uncontrollable: no input reaches the modes at ${hidden.map(describeComplex).join(", ")}. Take a minimal realization, or add an input.`,
  );
}

export function requireObservable({ A, C }: Dynamics): void {
  const { hidden } = reach(A.transpose(), C.transpose());
  if (hidden.length === 0) return;
  throw new DesignError(
    `the plant is unobservable: no output shows the modes at ${hidden.map(describeComplex).join(", ")}. Take a minimal realization, or add a sensor.`,
  );
}

const EQUILIBRATION_PASSES = 8;

/** With rows and columns of like size, so that its rank does not depend on units. */
export function equilibrated(matrix: Matrix): Matrix {
  const result = matrix.clone();
  const factor = (entries: readonly number[]): number => Math.sqrt(Math.hypot(...entries)) || 1;
  for (let pass = 0; pass < EQUILIBRATION_PASSES; pass++) {
    result.divColumnVector(range(result.rows).map((i) => factor(result.getRow(i))));
    result.divRowVector(range(result.columns).map((j) => factor(result.getColumn(j))));
  }
  return result;
}

function systemMatrix({ A, B, C, D }: Dynamics): Matrix {
  return blockMatrix([
    [A, B],
    [C, D],
  ]);
}

/** Whether some constant input can hide from the outputs. */
export function hasZeroAtOrigin(plant: Dynamics): boolean {
  const whole = systemMatrix(plant);
  return rank(equilibrated(whole)) < whole.columns;
}

/** The state over the input at which a square plant rests, with a column for a unit of each output. */
export function restingPoint(plant: Dynamics): Matrix {
  const unit = above(new Matrix(plant.A.rows, plant.C.rows), eye(plant.C.rows));
  const point = hasZeroAtOrigin(plant) ? undefined : solve(systemMatrix(plant), unit);
  if (point) return point;
  throw new DesignError(
    "the plant has a zero at s = 0, so no constant input holds its output at a reference. Control another output.",
  );
}

/** The spread of the state that white noise at the input causes in `time`. */
export function inputGramian({ A, B }: Dynamics, time: number): Matrix {
  return gramianIntegral(A.transpose(), mul(B, B.transpose()), time);
}

/** About how far a unit input, held for `step`, moves each state within a frame, if nothing cancels. */
export function stepSizes(plant: Dynamics, frame: number, step: number): number[] {
  return inputGramian(plant, frame)
    .diag()
    .map((spread) => step * Math.sqrt(Math.max(spread, 0) / frame));
}
