import { fixedPointRealization, minimumNoise } from "../design/wordlength/index.js";
import { IntersampleError } from "../errors.js";
import { Model, type StateSpace } from "../lti/model.js";
import { type PeriodicController, readController } from "../lti/periodic-controller.js";
import type { Rows } from "../numerics/matrix.js";
import { checkpoint, type SearchControl } from "../numerics/search.js";

export type AnyController = Model | PeriodicController;

/** The given realization, and those of the optimisers that can take this loop. */
export function realizationsOf(
  plant: Model,
  controller: AnyController,
  seed: number,
  control: SearchControl,
  warnings: string[],
): Map<string, AnyController> {
  const found = new Map([["given", controller]]);
  if (!(controller instanceof Model) || controller.order === 0) return found;
  const optimisers = {
    "fixed-point-realization": () => fixedPointRealization({ plant, controller, seed }, control),
    "minimum-noise": () => minimumNoise({ plant, controller }),
  };
  for (const [name, optimise] of Object.entries(optimisers)) {
    try {
      found.set(name, optimise().controller);
    } catch (error) {
      if (!(error instanceof IntersampleError)) throw error;
      // A cancelled search is no reason to go on without it.
      checkpoint(control, 1);
      warnings.push(`one realization was not tried. ${error.message}`);
    }
  }
  return found;
}

const largest = (rows: Rows): number => rows.flat().reduce((most, x) => Math.max(most, Math.abs(x)), 0);

function scaledBy({ A, B, C, D }: StateSpace, scales: readonly number[]): StateSpace {
  return {
    A: A.map((row, i) => row.map((gain, j) => gain * (scales[j] / scales[i]))),
    B: B.map((row, i) => row.map((gain) => gain / scales[i])),
    C: C.map((row) => row.map((gain, j) => gain * scales[j])),
    D,
  };
}

/**
 * Brings the states' peaks together, since they share a format, and then B and C, which share another.
 * Powers of two do so without rounding anything. Undefined if there is nothing to change.
 */
export function peakScaled(controller: AnyController, peaks: readonly number[]): AnyController | undefined {
  const checked = controller instanceof Model ? controller : readController(controller);
  const highest = Math.max(0, ...peaks);
  const shares = peaks.map((peak) => (peak === 0 ? 1 : 2 ** Math.ceil(Math.log2(peak / highest))));
  const { B, C } = scaledBy(checked, shares);
  const balance = Math.log2(largest(B) / largest(C)) / 2;
  const scales = shares.map((share) => share * 2 ** (Number.isFinite(balance) ? Math.round(balance) : 0));
  if (scales.every((scale) => scale === 1)) return undefined;
  const scaled = scaledBy(checked, scales);
  if (checked instanceof Model) return new Model(scaled, checked.period);
  return { ...(controller as PeriodicController), ...scaled, x0: checked.x0.map((x, i) => x / scales[i]) };
}
