import { describeComplex } from "../numerics/complex-matrix.js";
import type { Complex } from "../numerics/eigenvalues.js";

/** Two sampled poles this close, in turns of the circle, can hardly be told apart. */
const COINCIDENCE = 1e-5;

/** A warning for each period at which two distinct continuous poles sample to the same one. */
export function pathologicalSampling(poles: readonly Complex[], periods: readonly number[]): string[] {
  return [...new Set(periods)].flatMap((period) => {
    for (const upper of poles) {
      const lower = poles.find(({ re, im }) => {
        const turns = ((upper.im - im) * period) / (2 * Math.PI);
        return turns > 0.5 && Math.hypot(turns - Math.round(turns), (upper.re - re) * period) < COINCIDENCE;
      });
      if (!lower) continue;
      return (
        `sampling every ${Number(period.toPrecision(6))} s is pathological: the poles ${describeComplex(upper)} and ${describeComplex(lower)} ` +
        "look alike at the samples, so an oscillation can hide between them. Change the period."
      );
    }
    return [];
  });
}
