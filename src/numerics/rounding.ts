/** The nearest integer, with ties away from zero; `Math.round` sends them up. */
export function roundHalfAway(x: number): number {
  return Math.sign(x) * Math.round(Math.abs(x));
}
