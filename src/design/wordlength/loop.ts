import type { Matrix } from "ml-matrix";
import { counted, DesignError, InputError, inField } from "../../errors.js";
import { discretize } from "../../lti/discretize.js";
import { dynamicsOf, modelParam } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { add, blockMatrix, eye, mul } from "../../numerics/dense.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { spectralRadius } from "../../numerics/stability.js";
import { sameStatedTime } from "../../time/align.js";
import {
  CONTROLLER,
  type GivenController,
  partsOf,
  type Realization,
  readRealization,
  transformed,
} from "./realization.js";

export const plantParam = modelParam(
  "The plant: discrete, or continuous and then sampled through a zero-order hold at the controller's period.",
);

export const LOOP = { plant: plantParam, ...CONTROLLER };

/** A realization in positive feedback with the sampled plant. */
export interface Loop extends Realization {
  readonly plant: Dynamics;
  /** The given controller's state is T times this one's. */
  readonly T: Matrix;
}

/** Rounding coefficients often puts a pole exactly on the circle, where its computed modulus may fall just short. */
const STABILITY_MARGIN = 1e-9;

export function readLoop(given: GivenController & { readonly plant: Model }): Loop {
  const { plant, readsPlantInput } = given;
  const realization = readRealization(given);
  const { layout, period } = realization;
  if (layout.measured !== plant.outputs || layout.outputs !== plant.inputs) {
    const inputs = plant.outputs + (readsPlantInput ? plant.inputs : 0);
    throw new InputError(
      `has ${counted(layout.inputs, "input")} and ${counted(layout.outputs, "output")}, but this plant needs ` +
        `${inputs} and ${plant.inputs}. Give the controller from the measurement to the plant's input.`,
      { field: ["controller"] },
    );
  }
  const sampled = inField("plant", () => {
    if (plant.order === 0 || plant.D.flat().some(Boolean))
      throw new InputError(
        "must have states and no direct feedthrough. Add the lag of the sensor or actuator.",
      );
    if (plant.period === undefined) return discretize(plant, period);
    if (sameStatedTime(plant.period, period)) return plant;
    throw new InputError(
      `has the period ${plant.period}, but the controller has ${period}. Make them equal.`,
    );
  });
  const loop = { ...realization, plant: dynamicsOf(sampled), T: eye(layout.order) };
  if (isStable(loop)) return loop;
  throw new DesignError(
    `the loop is not stable before any rounding: its spectral radius is ${radiusOf(loop)}. ` +
      "Check that the controller carries its own sign (u = controller * y), and give its coefficients in full.",
  );
}

/** The state matrix, with the plant's states first. */
export function closedLoop(loop: Loop): Matrix {
  const { A, B, C } = loop.plant;
  const { F, G, J, M, H } = partsOf(loop);
  return blockMatrix([
    [add(A, mul(B, M, C)), mul(B, J)],
    [mul(add(G, mul(H, M)), C), add(F, mul(H, J))],
  ]);
}

export function radiusOf(loop: Loop): number {
  return spectralRadius(closedLoop(loop));
}

export function isStable(loop: Loop): boolean {
  return radiusOf(loop) < 1 - STABILITY_MARGIN;
}

export function notMinimal(): DesignError {
  return new DesignError(
    "the controller has a state that the loop does not excite or does not feel, to rounding, so no realization " +
      "is best. Remove it with minimalRealization, or lower the controller's order.",
  );
}

/** The same loop after a further change of the controller's coordinates. */
export function moved(loop: Loop, T: Matrix): Loop {
  const realization = transformed(loop, T);
  if (!realization) throw notMinimal();
  return { ...loop, X: realization.X, T: mul(loop.T, T) };
}
