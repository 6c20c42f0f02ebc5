import { modulus } from "../../numerics/complex-matrix.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import { seededRandom } from "../../numerics/random.js";
import { bfgs, type SearchControl, stageOf } from "../../numerics/search.js";
import type { ModalFamily } from "./modal-family.js";
import { type PoleRegion, poleBox, regionHolding } from "./pole-region.js";

/** A root of the cost is nearly as even as its logarithm, and leaves the search's tolerance relative. */
const FLATTENING = 1 / 8;

/** Every start gets a rough descent, and the best few a fine one. */
const ROUGH = { tolerance: 1e-5, iterations: 40 };
const FINE = { tolerance: 1e-11, iterations: 200 };
const FINALISTS = 4;

/** A plant's pole below this radius is faster than half the sampling rate. */
const FAST = Math.exp(-Math.PI);

interface SearchOptions {
  readonly period: number;
  readonly seed: number;
  readonly starts: number;
  readonly control: SearchControl;
}

/** Sets of poles in the region that are locally best, the cheapest first. */
export function searchPoles(family: ModalFamily, region: PoleRegion, options: SearchOptions): Complex[][] {
  const { period, seed, starts, control } = options;
  // Moving a stiff plant's fast poles takes an enormous gain, so the valley around them is too narrow to find.
  const fast = family.plantPoles.filter((pole) => {
    const { decay, dampingSlope } = regionHolding([pole], period);
    return modulus(pole) < FAST && decay >= region.decay && dampingSlope <= region.dampingSlope;
  });
  const layouts = (fast.length > 0 ? [[], fast] : [[]]).flatMap((kept) => {
    const count = family.poleCount - kept.length;
    return range(region.dampingSlope > 0 ? Math.floor(count / 2) + 1 : 1).map((pairs) => {
      const box = poleBox(region, period, pairs, count - 2 * pairs);
      const polesAt = (x: readonly number[]): Complex[] => [...box.polesAt(x), ...kept];
      const cost = (x: readonly number[]): number =>
        (family.bestFor(polesAt(x))?.cost ?? Number.NaN) ** FLATTENING;
      return { ...box, polesAt, cost };
    });
  });
  const stages = layouts.length * starts + FINALISTS;
  const rough = layouts.flatMap((layout, k) =>
    range(starts).map((index) => {
      const { lower, upper, cost } = layout;
      const random = seededRandom(seed, k, index);
      // The best poles often lie on the slow edge, so every other start leans towards it.
      const start = lower.map((low, i) => low + (upper[i] - low) * random.uniform() ** (index % 2 ? 1 : 3));
      const stage = stageOf(control, k * starts + index, stages);
      return { layout, ...bfgs(cost, start, { lower, upper, ...ROUGH, control: stage }) };
    }),
  );
  const byValue = (a: { value: number }, b: { value: number }): number => a.value - b.value || 0;
  return rough
    .sort(byValue)
    .slice(0, FINALISTS)
    .map(({ layout: { lower, upper, cost, polesAt }, x }, k) => {
      const found = bfgs(cost, x, {
        lower,
        upper,
        ...FINE,
        control: stageOf(control, stages - FINALISTS + k, stages),
      });
      return { value: found.value, poles: polesAt(found.x) };
    })
    .sort(byValue)
    .map(({ poles }) => poles);
}
