import { modulus } from "../../numerics/complex-matrix.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";

/** Re s <= -decay and |Im s / Re s| <= dampingSlope, where s = ln(z) / period. */
export interface PoleRegion {
  readonly decay: number;
  readonly dampingSlope: number;
}

/** The smallest region around poles in z. A negative pole has Im s = pi / period. */
export function regionHolding(poles: readonly Complex[], period: number): PoleRegion {
  const rates = poles.map((pole) => -Math.log(modulus(pole)));
  const slopes = poles.map(({ re, im }, i) =>
    im === 0 && re >= 0 ? 0 : Math.abs(Math.atan2(im, re) / rates[i]),
  );
  return { decay: Math.min(...rates) / period, dampingSlope: Math.max(0, ...slopes) };
}

/** Maps a box onto all sets of so many poles in a region. */
export interface PoleBox {
  readonly lower: number[];
  readonly upper: number[];
  polesAt(x: readonly number[]): Complex[];
}

/** On this scale, slow poles spread out by their decay rates however fast the sampling, and z = 0 is at 0. */
export const speedOf = (z: number): number => -2 * Math.atanh(z);
const poleAt = (speed: number): number => Math.tanh(-speed / 2);

/** Each pair has a speed and a share of the widest angle allowed at that speed; then each real pole a speed. */
export function poleBox(
  { decay, dampingSlope }: PoleRegion,
  period: number,
  pairs: number,
  reals: number,
): PoleBox {
  const top = Math.exp(-decay * period);
  const [slowest, mostNegative] = [speedOf(top), speedOf(-Math.min(top, Math.exp(-Math.PI / dampingSlope)))];
  return {
    lower: [...range(pairs).flatMap(() => [slowest, 0]), ...range(reals).map(() => slowest)],
    upper: [...range(pairs).flatMap(() => [0, 1]), ...range(reals).map(() => mostNegative)],
    polesAt(x) {
      const poles = x.slice(2 * pairs).map((speed) => ({ re: poleAt(speed), im: 0 }));
      for (let k = 0; k < 2 * pairs; k += 2) {
        const radius = Math.abs(poleAt(x[k]));
        const angle = x[k + 1] * Math.min(Math.PI, -dampingSlope * Math.log(radius));
        const [re, im] = [radius * Math.cos(angle), radius * Math.sin(angle)];
        poles.push({ re, im }, { re, im: -im });
      }
      return poles;
    },
  };
}
