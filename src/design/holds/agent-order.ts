import { range } from "../../numerics/matrix.js";
import { checkpoint, type SearchControl } from "../../numerics/search.js";

interface Chain {
  readonly order: readonly number[];
  /** Smallest first. */
  readonly ratios: readonly number[];
}

/** Ratios that agree to this share are a tie, which the next one decides. */
const TIE = 1e-9;

function isBetter(a: Chain, b: Chain): boolean {
  const differs = (ratio: number, k: number): boolean =>
    Math.min(ratio, b.ratios[k]) < (1 - TIE) * Math.max(ratio, b.ratios[k]);
  const first = a.ratios.findIndex(differs);
  return first >= 0 && a.ratios[first] > b.ratios[first];
}

/**
 * The order of agents whose smallest ratio is largest, then its next smallest, and so on. An agent's
 * ratio depends on which agents precede it but not on their order, so subsets replace permutations.
 */
export function bestOrder(
  count: number,
  ratioOf: (agent: number, earlier: readonly number[]) => number,
  control: SearchControl,
): number[] {
  const best: Chain[] = [{ order: [], ratios: [] }];
  for (let subset = 1; subset < 2 ** count; subset++) {
    checkpoint(control, subset / 2 ** count);
    const members = range(count).filter((agent) => subset & (1 << agent));
    const chains = members.toReversed().map((last): Chain => {
      const { order, ratios } = best[subset ^ (1 << last)];
      const own = order.length === 0 ? [] : [ratioOf(last, order)];
      return { order: [...order, last], ratios: [...ratios, ...own].sort((a, b) => a - b || 0) };
    });
    best.push(chains.reduce((winner, chain) => (isBetter(chain, winner) ? chain : winner)));
  }
  return [...best[best.length - 1].order];
}
