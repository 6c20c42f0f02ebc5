/** Far more than any bracket of doubles needs. */
const MOST_STEPS = 400;

/**
 * A point where `f` changes sign between `low` and `high`, to rounding or to within `width`. This is
 * false position with the Illinois rule; every third step bisects unless the bracket has halved.
 */
export function findRoot(f: (x: number) => number, low: number, high: number, width = 0): number {
  let [a, b, fa, fb] = [low, high, f(low), f(high)];
  if (fa === 0) return a;
  for (let step = 1, earlier = Math.abs(b - a); fb !== 0 && step <= MOST_STEPS; step++) {
    const span = Math.abs(b - a);
    const least = Math.max(width / 2, Number.EPSILON * Math.max(Math.abs(a), Math.abs(b)));
    if (span <= 2 * least) break;
    let share = fb / (fb - fa);
    if (step % 3 === 0) {
      if (span > earlier / 2) share = 0.5;
      earlier = span;
    }
    if (!(share >= 0 && share <= 1) || !Number.isFinite(fa)) share = 0.5;
    const x = b + (a - b) * Math.min(Math.max(share, least / span), 1 - least / span);
    const fx = f(x);
    if (fx < 0 === fb < 0) fa /= 2;
    else [a, fa] = [b, fb];
    [b, fb] = [x, fx];
  }
  return b;
}

/** Bisects between a point where `holds` is true and one where it is false. Gives the last true one. */
export function findEdge(
  holds: (x: number) => boolean,
  inside: number,
  outside: number,
  tolerance: number,
  width = 0,
): number {
  let [good, bad] = [inside, outside];
  for (let step = 0; step < MOST_STEPS; step++) {
    const middle = (good + bad) / 2;
    if (
      middle === good ||
      middle === bad ||
      Math.abs(good - bad) <= Math.max(tolerance * Math.abs(middle), width)
    )
      break;
    if (holds(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

const GOLDEN = (3 - Math.sqrt(5)) / 2;

/** A local minimum between `low` and `high`, by golden section, to the share `tolerance` of that span. */
export function findMinimum(
  f: (x: number) => number,
  low: number,
  high: number,
  tolerance = 1e-9,
): { x: number; value: number } {
  let [a, b] = [low, high];
  let x = a + GOLDEN * (b - a);
  let value = f(x);
  for (let share = 1; share > tolerance; share *= 1 - GOLDEN) {
    const trial = b - x > x - a ? x + GOLDEN * (b - x) : x - GOLDEN * (x - a);
    const found = f(trial);
    const [kept, dropped] = found < value ? [trial, x] : [x, trial];
    if (dropped < kept) a = dropped;
    else b = dropped;
    if (found < value) [x, value] = [trial, found];
  }
  return { x, value };
}
