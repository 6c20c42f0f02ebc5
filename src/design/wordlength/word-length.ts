import { param } from "../../expression/parameters.js";
import type { Model } from "../../lti/model.js";
import {
  COEFFICIENT_FORMATS,
  type CoefficientFormat,
  ceilLog2,
  DOUBLE_PRECISION,
  rangeBitsOf,
  roundBlock,
} from "../../numerics/coefficient-formats.js";
import type { Rows } from "../../numerics/matrix.js";
import { wellConditioned } from "./balanced.js";
import { isStable, type Loop, radiusOf } from "./loop.js";
import { blocksOf, controllerOf, type Realization } from "./realization.js";

export const formatParam = param.choice(...COEFFICIENT_FORMATS)(
  "Fixed point, floating point, or block floating point with one exponent for each matrix.",
  "fixed",
);

export interface WordLength {
  /** The whole word, sign included. */
  readonly bits: number;
  /** Integer bits, or exponent bits. */
  readonly rangeBits: number;
  /** Fraction bits, or mantissa bits. */
  readonly precisionBits: number;
}

export function wordOf(rangeBits: number, precisionBits: number): WordLength {
  return { bits: 1 + rangeBits + precisionBits, rangeBits, precisionBits };
}

export function rounded<R extends Realization>(
  realization: R,
  format: CoefficientFormat,
  precision: number,
): R {
  const X = [...realization.X];
  for (const [b, block] of blocksOf(realization).entries()) {
    for (const [k, value] of roundBlock(block, format, precision).entries())
      X[realization.layout.blocks[b][k]] = value;
  }
  return { ...realization, X };
}

const isSame = (a: Realization, b: Realization): boolean => a.X.every((value, at) => value === b.X[at]);

/** Negative range bits take up precision bits, and a word has at least its sign. */
function leastPrecision(rangeBits: number): number {
  return Math.max(0, -rangeBits);
}

/** The shortest word from which all longer ones are stable. Stability is not monotone, so it scans down. */
export function trueLength(loop: Loop, format: CoefficientFormat): WordLength {
  const rangeBits = rangeBitsOf(blocksOf(loop), format);
  let precision = Math.max(DOUBLE_PRECISION, leastPrecision(rangeBits));
  while (!isSame(rounded(loop, format, precision), loop)) precision++;
  for (let known = loop; precision > leastPrecision(rangeBits); precision--) {
    const shorter = rounded(loop, format, precision - 1);
    if (!isSame(shorter, known) && !isStable(shorter)) break;
    known = shorter;
  }
  return wordOf(rangeBits, precision);
}

/** Most candidates fail within this many bits of the length to beat, which spares their full scan. */
const SCREENED_LENGTHS = 4;

/** The first of those with the shortest true word. */
export function shortestOf(candidates: readonly Loop[], format: CoefficientFormat): Loop {
  let [best, { bits }] = [candidates[0], trueLength(candidates[0], format)];
  for (const candidate of candidates.slice(1)) {
    const rangeBits = rangeBitsOf(blocksOf(candidate), format);
    const needed = bits - 2 - rangeBits;
    let isHopeful = needed >= leastPrecision(rangeBits);
    for (let extra = 0; isHopeful && extra < SCREENED_LENGTHS; extra++)
      isHopeful = isStable(rounded(candidate, format, needed + extra));
    const own = isHopeful ? trueLength(candidate, format).bits : bits;
    if (own < bits) [best, bits] = [candidate, own];
  }
  return best;
}

/** The precision whose rounding errors stay within `tolerated`. */
export function precisionFor(tolerated: number): number {
  return ceilLog2(1 / tolerated) - 1;
}

/** The fixed-point word, sign included, whose rounding errors stay within `tolerated`. */
export function estimatedBits(realization: Realization, tolerated: number): number {
  const rangeBits = rangeBitsOf(blocksOf(realization), "fixed");
  return Math.max(1, 1 + rangeBits + precisionFor(tolerated));
}

/** What every search for a shorter word returns. Its lengths are the true ones. */
export interface FoundRealization extends WordLength {
  readonly controller: Model;
  /** The controller with its coefficients rounded to `bits`. */
  readonly rounded: Model;
  /** The given controller's state is T times the new one's. */
  readonly T: Rows;
  /** The true word length of the given realization. */
  readonly givenBits: number;
  /** The loop's spectral radius with exact coefficients, and with `rounded`, which may be only just stable. */
  readonly exactRadius: number;
  readonly roundedRadius: number;
  readonly warnings: readonly string[];
}

export function describeFound(given: Loop, found: Loop, format: CoefficientFormat): FoundRealization {
  const [word, givenBits] = [trueLength(found, format), trueLength(given, format).bits];
  const short = rounded(found, format, word.precisionBits);
  const warnings: string[] = [];
  if (word.precisionBits === leastPrecision(word.rangeBits)) {
    warnings.push(
      `the loop is stable at every length in ${format} format, so stability does not set the word. ` +
        "Choose it by the response, with round-coefficients.",
    );
  }
  if (givenBits < word.bits) {
    warnings.push(
      `the given realization is stable from ${givenBits} bits in ${format} format, and the new one from ${word.bits}: ` +
        "a better measure does not always shorten the word. Keep the given one, or try another seed.",
    );
  }
  return {
    ...word,
    givenBits,
    exactRadius: radiusOf(wellConditioned(found)),
    roundedRadius: radiusOf(short),
    controller: controllerOf(found),
    rounded: controllerOf(short),
    T: found.T.to2DArray(),
    warnings,
  };
}
