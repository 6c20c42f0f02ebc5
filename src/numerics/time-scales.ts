import type { Complex } from "./eigenvalues.js";

/** A mode has decayed to rounding after this many time constants, and a few more for each repeat of it. */
const LIFETIME = 40;
const LIFETIME_PER_MODE = 3;

/**
 * The longest span, starting `elapsed` after they were excited, over which a Chebyshev series of the usual
 * degree holds any sum of `modes` to rounding. A fast mode counts only until it has died out.
 */
export function smoothSpan(modes: readonly Complex[], elapsed: number): number {
  const lifetime = LIFETIME + LIFETIME_PER_MODE * modes.length;
  let fastest = 0;
  for (const { re, im } of modes)
    if (re * elapsed > -lifetime) fastest = Math.max(fastest, Math.hypot(re, im));
  return 2 / fastest;
}
