import { findRoot } from "./scalar-search.js";

/** The coefficients of T0, T1, ... on the interval from -1 to 1. */
export type Series = ArrayLike<number>;

/** This degree holds exp(r x) to rounding for any complex r of size 1 or less. */
export const DEGREE = 16;

/** The points at which `fit` wants values, as shares of the interval from 0 to 1. */
export const NODES = Float64Array.from(
  { length: DEGREE + 1 },
  (_, j) => (1 - Math.cos((Math.PI * j) / DEGREE)) / 2,
);

const HALF = DEGREE / 2;

/** Row k weighs the nodes up to the middle. Those beyond mirror them, with a sign that alternates with k. */
const TRANSFORM = Float64Array.from({ length: (DEGREE + 1) * (HALF + 1) }, (_, index) => {
  const [k, j] = [Math.floor(index / (HALF + 1)), index % (HALF + 1)];
  const angle = (Math.PI * ((k * (DEGREE - j)) % (2 * DEGREE))) / DEGREE;
  const share = (k === 0 || k === DEGREE ? 0.5 : 1) * (j === 0 || j === HALF ? 0.5 : 1);
  return (2 / DEGREE) * share * Math.cos(angle);
});

/** The sums and the differences of mirrored values. */
const folded = new Float64Array(2 * (HALF + 1));

/** The series through `values` at the nodes. */
export function fit(values: ArrayLike<number>): number[] {
  // Taking the first value out leaves a constant exactly constant.
  const base = values[0];
  for (let j = 0; j <= HALF; j++) {
    const early = values[j] - base;
    const late = values[DEGREE - j] - base;
    folded[j] = early + late;
    folded[HALF + 1 + j] = early - late;
  }
  const series: number[] = [];
  for (let k = 0, at = 0; k <= DEGREE; k++) {
    let sum = 0;
    for (let j = (k % 2) * (HALF + 1), end = j + HALF; j <= end; j++) sum += TRANSFORM[at++] * folded[j];
    series.push(k === 0 ? base + sum : sum);
  }
  return series;
}

/** Clenshaw's recurrence. */
export function sumAt(series: Series, x: number): number {
  let next = 0;
  let later = 0;
  for (let k = series.length - 1; k > 0; k--) {
    const current = series[k] + 2 * x * next - later;
    later = next;
    next = current;
  }
  return series[0] + x * next - later;
}

/** The series never strays further than this from its first coefficient. */
export function swing(series: Series, from = 1): number {
  let sum = 0;
  for (let k = from; k < series.length; k++) sum += Math.abs(series[k]);
  return sum;
}

export function derivative(series: Series): number[] {
  const result = new Array<number>(series.length + 1).fill(0);
  for (let k = series.length - 1; k > 0; k--) result[k - 1] = result[k + 1] + 2 * k * series[k];
  result[0] /= 2;
  result.length = Math.max(series.length - 1, 1);
  return result;
}

export function antiderivative(series: Series): number[] {
  const result = [0];
  for (let k = 1; k <= series.length; k++) {
    result.push(((k === 1 ? 2 : 1) * series[k - 1] - (k + 1 < series.length ? series[k + 1] : 0)) / (2 * k));
  }
  return result;
}

export function product(a: Series, b: Series): number[] {
  const result = new Array<number>(a.length + b.length - 1).fill(0);
  for (let i = 0; i < a.length; i++) {
    for (let j = 0; j < b.length; j++) {
      const half = (a[i] * b[j]) / 2;
      result[i + j] += half;
      result[Math.abs(i - j)] += half;
    }
  }
  return result;
}

/** Half the integral of Tk, for an even k. */
const HALF_INTEGRALS = Float64Array.from({ length: 2 * DEGREE + 1 }, (_, k) => 1 / (1 - k * k));

/** The integral of the square over the whole interval, for up to the usual degree. Pairs of unlike parity give nothing. */
export function integralOfSquare(series: Series): number {
  let sum = 0;
  for (let i = 0; i < series.length; i++) {
    let row = 0;
    for (let j = i % 2; j < i; j += 2) row += series[j] * (HALF_INTEGRALS[i + j] + HALF_INTEGRALS[i - j]);
    sum += series[i] * (2 * row + series[i] * (HALF_INTEGRALS[2 * i] + HALF_INTEGRALS[0]));
  }
  return sum;
}

/** Without the trailing coefficients that are no more than `noise`. */
export function truncated(series: readonly number[], noise: number): readonly number[] {
  let length = series.length;
  while (length > 1 && Math.abs(series[length - 1]) <= noise) length--;
  return length === series.length ? series : series.slice(0, length);
}

/** Where the series passes through `level`, in order. It is monotone between the roots of its derivative. */
export function crossings(series: Series, level = 0): number[] {
  if (series.length < 2 || !(Math.abs(series[0] - level) <= swing(series))) return [];
  const f = (x: number): number => sumAt(series, x) - level;
  const found: number[] = [];
  let [low, atLow] = [-1, f(-1)];
  for (const high of [...crossings(derivative(series)), 1]) {
    const atHigh = f(high);
    if (atLow < 0 !== atHigh < 0) found.push(findRoot(f, low, high, Number.EPSILON));
    [low, atLow] = [high, atHigh];
  }
  return found;
}

/** The coefficients of the same polynomial in the share of the interval, from 0 to 1, lowest power first. */
export function toPowers(series: readonly number[]): number[] {
  const powers = series.map(() => 0);
  let [earlier, current] = [[-1, 2], [1]];
  for (const coefficient of series) {
    for (const [power, entry] of current.entries()) powers[power] += coefficient * entry;
    const next = [...current, 0].map((entry, k) => 4 * (current[k - 1] ?? 0) - 2 * entry - (earlier[k] ?? 0));
    [earlier, current] = [current, next];
  }
  return powers;
}
