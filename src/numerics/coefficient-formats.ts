import { roundHalfAway } from "./rounding.js";

export const COEFFICIENT_FORMATS = ["fixed", "float", "block"] as const;

/** A word is a sign, range bits and precision bits. In `block`, each block shares one exponent. */
export type CoefficientFormat = (typeof COEFFICIENT_FORMATS)[number];

/** The bits of a double after its leading one. */
export const DOUBLE_PRECISION = 52;

/** floor(log2 |x|) exactly, although the logarithm rounds just below a power of two. */
export function exponentOf(x: number): number {
  const size = Math.abs(x);
  const guess = Math.floor(Math.log2(size));
  return 2 ** guess > size ? guess - 1 : 2 ** (guess + 1) <= size ? guess + 1 : guess;
}

export function ceilLog2(x: number): number {
  const exponent = exponentOf(x);
  return 2 ** exponent === x ? exponent : exponent + 1;
}

export function largestMagnitude(values: readonly number[]): number {
  return values.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
}

/** Ties go away from zero, and nothing saturates. Only `float` has a hidden leading bit. */
export function roundBlock(block: readonly number[], format: CoefficientFormat, precision: number): number[] {
  const shared = format === "block" ? exponentOf(largestMagnitude(block)) + 1 : 0;
  return block.map((x) => {
    if (x === 0) return 0;
    const power = (format === "float" ? exponentOf(x) : shared) - precision;
    const step = 2 ** power;
    return step === 0 || exponentOf(x) - power >= DOUBLE_PRECISION ? x : roundHalfAway(x / step) * step + 0;
  });
}

/** The magnitudes that the range bits must cover. Zeros are free. */
export function magnitudesOf(blocks: readonly (readonly number[])[], format: CoefficientFormat): number[] {
  const sizes = format === "float" ? blocks.flat().map(Math.abs) : blocks.map(largestMagnitude);
  return sizes.filter((size) => size > 0);
}

/** Integer bits, which may be negative, or exponent bits. */
export function rangeBitsOf(blocks: readonly (readonly number[])[], format: CoefficientFormat): number {
  const sizes = magnitudesOf(blocks, format);
  if (sizes.length === 0) return 0;
  const [smallest, largest] = [sizes.reduce((a, b) => Math.min(a, b)), largestMagnitude(sizes)];
  return ceilLog2(format === "fixed" ? largest : exponentOf(largest) - exponentOf(smallest) + 1);
}
