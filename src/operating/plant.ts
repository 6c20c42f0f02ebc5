import type { Matrix } from "ml-matrix";
import type { Behaviour, Block, BlockFunction } from "../diagram/block.js";
import { channelCount } from "../diagram/widths.js";
import { counted, DesignError, describeValue, InputError, inField } from "../errors.js";
import { type Checked, type Numeric, numbersParam, param } from "../expression/parameters.js";
import { currentScope, readNumber } from "../expression/read.js";
import { split } from "../lti/connect.js";
import { isFiniteMatrix, type Rows, readOneOrMany, zeros } from "../numerics/matrix.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { jacobian } from "./differences.js";
import { findEquilibrium } from "./equilibrium.js";

/** The states, inputs and outputs at which a plant is at rest. */
export interface OperatingPoint {
  readonly x: readonly number[];
  readonly u: readonly number[];
  readonly y: readonly number[];
}

/** A block as one function, from [x; u] to its derivative or next state and then its output. */
export interface PlantEquations {
  readonly x0: readonly number[];
  readonly inputs: number;
  readonly outputs: number;
  evaluate(point: readonly number[]): number[];
}

export function equationsAt(
  behaviour: Behaviour,
  inputs: number,
  outputs: number,
  time: number,
): PlantEquations | undefined {
  const x0 = "x0" in behaviour ? (behaviour.x0 ?? []) : [];
  const n = x0.length;
  const times = (rows: Rows | undefined, values: readonly number[], i: number): number =>
    rows?.[i].reduce((total, weight, j) => total + weight * values[j], 0) ?? 0;
  const call = (own: BlockFunction | Rows | undefined, size: number, point: readonly number[]): number[] => {
    if (typeof own !== "function") return own?.map((_, i) => times(own, point, i)) ?? point.slice(0, size);
    const result = new Float64Array(size).fill(Number.NaN);
    own(time, Float64Array.from(point.slice(0, n)), Float64Array.from(point.slice(n)), result);
    return [...result];
  };
  const withEvaluation = (evaluate: PlantEquations["evaluate"]): PlantEquations => ({
    x0,
    inputs,
    outputs,
    evaluate,
  });
  if (behaviour.kind === "channelwise") return withEvaluation((point) => point.map((u) => behaviour.map(u)));
  if (behaviour.kind === "function" || behaviour.kind === "discrete") {
    const change = behaviour.kind === "function" ? behaviour.derivative : behaviour.update;
    return withEvaluation((point) => [...call(change, n, point), ...call(behaviour.output, outputs, point)]);
  }
  if (behaviour.kind === "parallel") {
    const parts = behaviour.parts.flatMap((part) => equationsAt(part, inputs / outputs, 1, time) ?? []);
    if (parts.length < outputs || parts.some((part) => part.x0.length > 0)) return undefined;
    return withEvaluation((point) =>
      parts.flatMap((part, i) => part.evaluate(point.filter((_, j) => j % outputs === i))),
    );
  }
  if (behaviour.kind !== "linear" || behaviour.jumps?.length || behaviour.logic) return undefined;
  const { A, B, C, D } = behaviour;
  return withEvaluation((point) => [
    ...x0.map((_, i) => times(A, point, i) + times(B, point.slice(n), i)),
    ...zeros(outputs, 0).map((_, i) => times(C, point, i) + times(D, point.slice(n), i)),
  ]);
}

export function slopesAt({ x0, outputs, evaluate }: PlantEquations, point: readonly number[]): Dynamics {
  const whole: Matrix = jacobian(evaluate, point, x0.length + outputs);
  if (isFiniteMatrix(whole)) return split(whole, x0.length);
  throw new DesignError(
    "its equations have no finite slope at this point. Choose a point inside their domain.",
  );
}

function readPlant(given: unknown): PlantEquations {
  const block = (currentScope().block?.(given) ?? given) as Block;
  if (typeof block !== "object" || block === null || !("behaviour" in block)) {
    throw new InputError(
      `expected a block such as an ode, but got ${describeValue(block)}. A subsystem is trimmed within a diagram.`,
    );
  }
  const ones = new Proxy({}, { get: () => 1 });
  const [inputs, outputs] = [block.inputs, block.outputs].map((ports) =>
    Object.values(ports).reduce<number>((total, width) => total + channelCount(width, ones), 0),
  );
  const behaviour = block.behaviour(ones);
  const equations = behaviour.kind === "discrete" ? undefined : equationsAt(behaviour, inputs, outputs, 0);
  if (equations) return equations;
  throw new InputError(`a block of type ${block.type} is not a smooth continuous plant. Name an ode.`);
}

const partial = numbersParam<Numeric | readonly (Numeric | null)[], (number | null)[]>(
  "list",
  "list",
  (value) => readOneOrMany(value, (entry) => (entry === null ? null : readNumber(entry))),
);

export const TRIM = {
  plant: param.custom<Block, PlantEquations>(
    "block",
    readPlant,
  )("The nonlinear plant. Its starting state is the first guess."),
  x: partial(
    "The states that are fixed, with null for each that is free; by default all are free.",
  ).optional(),
  u: partial("Likewise the inputs.").optional(),
  y: partial("Likewise the outputs.").optional(),
};

/** With `mustRest` false, a point whose states and inputs are all given need not be an equilibrium. */
export function operatingPoint({ plant, ...given }: Checked<typeof TRIM>, mustRest: boolean): OperatingPoint {
  const { x0, inputs, outputs, evaluate } = plant;
  const n = x0.length;
  const [x, u, y] = Object.entries({ x: n, u: inputs, y: outputs }).map(([field, count]) =>
    inField(field, () => {
      const list = given[field as keyof typeof given] ?? new Array<null>(count).fill(null);
      if (list.length === count) return list;
      throw new InputError(
        `has ${counted(list.length, "value")} for ${count}. Give one for each, with null where it is free.`,
      );
    }),
  );
  const fixed = [...x, ...u];
  const free = fixed.flatMap((value, i) => (value === null ? i : []));
  const pointOf = (values: readonly number[]): number[] =>
    fixed.map((value, i) => value ?? values[free.indexOf(i)]);
  const wanted = [...x0.map(() => 0), ...y];
  const residual = (values: readonly number[]): number[] =>
    evaluate(pointOf(values)).map((value, i) => (wanted[i] === null ? 0 : value - (wanted[i] ?? 0)));
  const describe = (i: number): string => (i < n ? `the derivative of state ${i}` : `output ${i - n}`);
  const point = pointOf(
    free.length > 0
      ? findEquilibrium(
          residual,
          free.map((i) => x0[i] ?? 0),
          describe,
        )
      : [],
  );
  // Solving for every entry from the point itself tells whether it is at rest to rounding.
  if (free.length === 0 && mustRest) {
    const loose = (values: readonly number[]): number[] =>
      evaluate(values).map((value, i) => (wanted[i] === null ? 0 : value - (wanted[i] ?? 0)));
    const moved = findEquilibrium(loose, point, describe).findIndex(
      (value, i) => Math.abs(value - point[i]) > 1e-9 * (1 + Math.abs(value)),
    );
    if (moved >= 0)
      throw new DesignError("the point given is no equilibrium. Leave some of its values free, as null.");
  }
  return { x: point.slice(0, n), u: point.slice(n), y: evaluate(point).slice(n) };
}
