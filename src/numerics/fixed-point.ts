import { roundHalfAway } from "./rounding.js";

/** `nearest` sends ties away from zero, `nearest-up` upward, and `nearest-even` to the even code. */
export const ROUNDINGS = ["nearest", "nearest-even", "nearest-up", "floor", "toward-zero"] as const;
export type Rounding = (typeof ROUNDINGS)[number];

export const OVERFLOWS = ["saturate", "wrap"] as const;
export type Overflow = (typeof OVERFLOWS)[number];

/** The product of two such words fits the longest accumulator. */
export const LONGEST_WORD = 32;
export const LONGEST_ACCUMULATOR = 64;

/** The positive fraction n / d. */
export interface Scale {
  readonly n: bigint;
  readonly d: bigint;
}

/** A two's-complement word, sign included, and what happens to a number that is put into it. */
export interface Word {
  readonly bits: number;
  readonly rounding: Rounding;
  readonly overflow: Overflow;
}

export interface Tally {
  overflows: number;
}

export function roundNumber(x: number, rounding: Rounding): number {
  if (rounding === "floor") return Math.floor(x);
  if (rounding === "toward-zero") return Math.trunc(x);
  if (rounding === "nearest") return roundHalfAway(x);
  const up = Math.round(x);
  return rounding === "nearest-even" && x === up - 0.5 && up % 2 !== 0 ? up - 1 : up;
}

/** n / d as an integer, for d > 0. */
export function roundQuotient(n: bigint, d: bigint, rounding: Rounding): bigint {
  if (d === 1n) return n;
  const truncated = n / d;
  if (rounding === "toward-zero") return truncated;
  const below = truncated * d > n ? truncated - 1n : truncated;
  if (rounding === "floor") return below;
  const twice = 2n * (n - below * d);
  if (twice !== d) return twice > d ? below + 1n : below;
  const staysBelow = rounding === "nearest" ? n < 0n : rounding === "nearest-even" && below % 2n === 0n;
  return staysBelow ? below : below + 1n;
}

export function fitsWord(code: number, bits: number): boolean {
  return code >= -(2 ** (bits - 1)) && code < 2 ** (bits - 1);
}

/** What a converter makes of `value`. Converters clip; they never wrap. */
export function convert(value: number, step: number, { bits, rounding }: Word, tally: Tally): number {
  const code = roundNumber(value / step, rounding);
  if (fitsWord(code, bits) || Number.isNaN(code)) return code + 0;
  tally.overflows++;
  return code < 0 ? -(2 ** (bits - 1)) : 2 ** (bits - 1) - 1;
}

function limiter({ bits, overflow }: Word): (code: bigint, tally: Tally) => bigint {
  const highest = (1n << BigInt(bits - 1)) - 1n;
  const lowest = -highest - 1n;
  return (code, tally) => {
    if (code >= lowest && code <= highest) return code;
    tally.overflows++;
    if (overflow === "wrap") return BigInt.asIntN(bits, code);
    return code < 0n ? lowest : highest;
  };
}

/** Adds the code in `register`, times factor / divisor and rounded, to the accumulator. */
export interface Product {
  readonly register: number;
  readonly factor: bigint;
  readonly divisor: bigint;
}

/** Products that are accumulated in order. The total, times `scale` and rounded, goes into `result`. */
export interface FixedSum {
  readonly products: readonly Product[];
  readonly accumulator: Word;
  readonly scale: Scale;
  readonly result: Word;
}

export type SumFunction = (registers: ArrayLike<number>, tally: Tally) => number;

/** Works in big integers, since a double holds only 53 bits of a product. */
export function sumFunction({ products, accumulator, scale, result }: FixedSum): SumFunction {
  const [accumulate, store] = [limiter(accumulator), limiter(result)];
  return (registers, tally) => {
    let total = 0n;
    for (const { register, factor, divisor } of products) {
      const product = roundQuotient(factor * BigInt(registers[register]), divisor, accumulator.rounding);
      total = accumulate(total + product, tally);
    }
    return Number(store(roundQuotient(total * scale.n, scale.d, result.rounding), tally));
  };
}

/** A gain of 0, 1 or -1 needs no multiplier, so it is exact in every format. */
export function isWired(gain: number): boolean {
  return gain === 0 || Math.abs(gain) === 1;
}

/** The most fraction bits with which every one of `values` fits a word of `bits`. */
export function finestFraction(values: readonly number[], bits: number, rounding: Rounding): number {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  if (largest === 0) return bits - 1;
  let fraction = Math.min(bits - Math.floor(Math.log2(largest)), FINEST_FRACTION);
  while (!values.every((value) => fitsWord(roundNumber(value * 2 ** fraction, rounding), bits))) fraction--;
  return fraction;
}

/** Keeps every step, and every product of steps, well inside the range of a double. */
export const FINEST_FRACTION = 200;
