import Fraction from "fraction.js";

export type Rational = Fraction;

export const ZERO: Rational = new Fraction(0);
export const ONE: Rational = new Fraction(1);

export function ratio(numerator: number | bigint, denominator: number | bigint = 1n): Rational {
  return new Fraction(BigInt(numerator), BigInt(denominator));
}

export function isRational(value: unknown): value is Rational {
  return value instanceof Fraction;
}

export function isSameRational(a: Rational | undefined, b: Rational | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && a.equals(b));
}

/** A double stands for any number within 2^-50 of its size (4 to 8 ulps): room for a few operations. */
const SLACK_BITS = 50n;
export const SLACK = 2 ** -Number(SLACK_BITS);

/** No fraction within the slack of a decimal this short is simpler than it. */
const PLAINLY_DECIMAL_DIGITS = 7;

/**
 * The number that a double was meant to be: the decimal or the fraction within a few ulps of it,
 * whichever takes fewer digits to write. So 0.1 * 3 is 3/10, and 1 / 3 is one third.
 */
export function toRational(value: number): Rational {
  if (value === 0) return ZERO;
  if (value < 0) return toRational(-value).neg();
  if (Number.isSafeInteger(value)) return ratio(value);
  const rounded = Number(value.toPrecision(15));
  const [mantissa, exponent] = (Math.abs(rounded - value) <= SLACK * value ? rounded : value)
    .toExponential()
    .split("e");
  const figures = mantissa.replace(".", "");
  if (figures.length > PLAINLY_DECIMAL_DIGITS) {
    const simplest = simplestNear(value);
    if (figures.length >= 15 || String(simplest.n * simplest.d).length < figures.length) return simplest;
  }
  const shift = Number(exponent) - figures.length + 1;
  const power = 10n ** BigInt(Math.abs(shift));
  return shift < 0 ? ratio(BigInt(figures), power) : ratio(BigInt(figures) * power);
}

/** Expands both ends of the interval as continued fractions until they part. */
function simplestNear(value: number): Rational {
  let scaled = value;
  let doublings = 0;
  for (; !Number.isInteger(scaled); scaled *= 2) doublings++;
  const n = BigInt(scaled);
  const d = 1n << BigInt(doublings);
  const scale = 1n << SLACK_BITS;
  let [lowN, lowD, highN, highD] = [n * (scale - 1n), d * scale, n * (scale + 1n), d * scale];
  let [p, q, previousP, previousQ] = [1n, 0n, 0n, 1n];
  for (;;) {
    const whole = lowN / lowD;
    const ceiling = whole * lowD === lowN ? whole : whole + 1n;
    if (ceiling * highD <= highN) return ratio(ceiling * p + previousP, ceiling * q + previousQ);
    [p, q, previousP, previousQ] = [whole * p + previousP, whole * q + previousQ, p, q];
    [lowN, lowD, highN, highD] = [highD, highN - whole * highD, lowD, lowN - whole * lowD];
  }
}

export const LARGEST_EXACT = BigInt(Number.MAX_SAFE_INTEGER);

/** The double nearest to n/d for n >= 0. Correct rounding makes equal times equal doubles. */
export function nearestDouble(n: bigint, d: bigint): number {
  if (n <= LARGEST_EXACT && d <= LARGEST_EXACT) return Number(n) / Number(d);
  // A quotient of over 64 bits whose last bit records any remainder rounds like the true value.
  const shift = 72 + 4 * (d.toString(16).length - n.toString(16).length);
  const [top, bottom] = shift >= 0 ? [n << BigInt(shift), d] : [n, d << BigInt(-shift)];
  const quotient = top / bottom;
  const half = shift >> 1;
  return Number(quotient * bottom === top ? quotient : quotient | 1n) * 2 ** -half * 2 ** (half - shift);
}

export function toSeconds(time: Rational): number {
  return Number(time.s) * nearestDouble(time.n, time.d);
}

/** The least denominator over which all of `times` are whole. */
export function commonDenominator(times: readonly Rational[]): bigint {
  return times.reduce((common, time) => common * ratio(common, time.d).d, 1n);
}

export function numeratorOver(denominator: bigint, time: Rational): bigint {
  return time.s * time.n * (denominator / time.d);
}
