import { Matrix } from "ml-matrix";
import { found } from "../lists.js";
import { loopInverse } from "../numerics/loop-inverse.js";

/**
 * A sparse linear combination, from key to weight. A key of zero or more is a slot of the state
 * vector. A negative key, `~n`, is a value that is still to be computed: output channel n while
 * compiling, and the new value of slot n in a program.
 */
export type Form = ReadonlyMap<number, number>;

/** The n of each `~n` among `keys`. */
export function pendingAmong(keys: Iterable<number>): number[] {
  return found(keys, (key) => (key < 0 ? ~key : undefined));
}

export function single(key: number): Form {
  return new Map<number, number>().set(key, 1);
}

/** The form with these weights on these keys. */
export function formOver(
  weights: readonly number[] | undefined,
  keys: readonly number[],
): Map<number, number> {
  return addWeighted(new Map(), weights, keys);
}

/** Adds weights on keys to `sum`, and returns it. */
export function addWeighted(
  sum: Map<number, number>,
  weights: readonly number[] | undefined,
  keys: readonly number[],
): Map<number, number> {
  if (!weights) return sum;
  for (let i = 0; i < weights.length; i++) if (weights[i] !== 0) addTerm(sum, keys[i], weights[i]);
  return withoutZeros(sum);
}

export function sumOf(terms: Iterable<readonly [number, number]>): Form {
  const sum = new Map<number, number>();
  for (const [key, weight] of terms) addTerm(sum, key, weight);
  return withoutZeros(sum);
}

function addTerm(sum: Map<number, number>, key: number, weight: number): void {
  sum.set(key, (sum.get(key) ?? 0) + weight);
}

function withoutZeros(sum: Map<number, number>): Map<number, number> {
  sum.forEach((weight, key) => {
    if (weight === 0) sum.delete(key);
  });
  return sum;
}

export function scaled(form: Form, factor: number): [number, number][] {
  return [...form].map(([key, weight]) => [key, factor * weight]);
}

/** Replaces each key by the form that `replacement` gives for it, if any. */
export function substitute(form: Form, replacement: (key: number) => Form | undefined): Form {
  const sum = new Map<number, number>();
  form.forEach((weight, key) => {
    const inner = replacement(key);
    if (inner) inner.forEach((factor, innerKey) => void addTerm(sum, innerKey, weight * factor));
    else addTerm(sum, key, weight);
  });
  return withoutZeros(sum);
}

export function renamed(form: Form, rename: (key: number) => number): Form {
  const sum = new Map<number, number>();
  form.forEach((weight, key) => void addTerm(sum, rename(key), weight));
  return withoutZeros(sum);
}

/** Solves `keys[i] = forms[i]` for the keys. Gives undefined if there is no unique solution. */
export function solveLoop(keys: readonly number[], forms: readonly Form[]): Form[] | undefined {
  const inverse = loopInverse(new Matrix(forms.map((form) => keys.map((key) => form.get(key) ?? 0))));
  if (!inverse) return undefined;
  const unknowns = new Set(keys);
  const rests = forms.map((form) => new Map([...form].filter(([key]) => !unknowns.has(key))));
  return inverse.to2DArray().map((row) => sumOf(row.flatMap((factor, j) => scaled(rests[j], factor))));
}
