// For the code that every run of a sweep goes through. In V8, `flatMap` is many times slower than a loop, and
// `map` gives another kind of array once optimised, which makes all its readers be optimised again.

export function mapped<Item, Result>(
  items: readonly Item[],
  change: (item: Item, index: number) => Result,
): Result[] {
  const results: Result[] = [];
  for (let index = 0; index < items.length; index++) results.push(change(items[index], index));
  return results;
}

/** A copy of `mapped`, because V8 keeps doubles unboxed only in arrays from a line that makes no others. */
export function mappedToDoubles<Item>(
  items: readonly Item[],
  change: (item: Item, index: number) => number,
): number[] {
  const doubles: number[] = [];
  for (let index = 0; index < items.length; index++) doubles.push(change(items[index], index));
  return doubles;
}

/** The parts of all the items, in one list. */
export function gather<Item, Part>(
  items: readonly Item[],
  partsOf: (item: Item, index: number) => readonly Part[] | undefined,
): Part[] {
  const all: Part[] = [];
  for (let index = 0; index < items.length; index++) {
    const parts = partsOf(items[index], index);
    if (parts) for (let k = 0; k < parts.length; k++) all.push(parts[k]);
  }
  return all;
}

/** What `find` gives for each item, where it gives anything. */
export function found<Item, Part>(items: Iterable<Item>, find: (item: Item) => Part | undefined): Part[] {
  const all: Part[] = [];
  for (const item of items) {
    const part = find(item);
    if (part !== undefined) all.push(part);
  }
  return all;
}

export function sameItems<Item>(
  a: readonly Item[],
  b: readonly Item[],
  isSame: (a: Item, b: Item) => boolean = Object.is,
): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!isSame(a[i], b[i])) return false;
  return true;
}

/** Where each item stands, counted from `first`. */
export function positionsOf<Item>(items: readonly Item[], first = 0): Map<Item, number> {
  const positions = new Map<Item, number>();
  for (let index = 0; index < items.length; index++) positions.set(items[index], first + index);
  return positions;
}
