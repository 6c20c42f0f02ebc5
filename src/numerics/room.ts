import { InputError } from "../errors.js";

/** 800 MB of doubles, or 10,000 states. A short text can ask for far more, as a list of poles does. */
const MOST_DENSE_ENTRIES = 1e8;

/** An exponential of this size already takes minutes. */
const MOST_COUPLED = 5000;

export function requireRoom(height: number, width: number): void {
  if (height * width <= MOST_DENSE_ENTRIES) return;
  throw new InputError(
    `it needs a matrix of ${height} by ${width}, too large to hold. Use fewer states or channels, or split it into several blocks.`,
  );
}

/** `count` is the linear states that act on each other, with the held values that drive them. */
export function requireFewCoupled(count: number, block: string): void {
  if (count <= MOST_COUPLED) return;
  throw new InputError(
    `it is one of ${count} coupled linear states, and at most ${MOST_COUPLED} can be solved exactly. Reduce the model, or name a numerical solver in the run.`,
    { block },
  );
}
