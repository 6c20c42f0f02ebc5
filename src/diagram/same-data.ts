import { sameItems } from "../lists.js";
import { isOptions } from "../lti/model.js";

/** Lists and plain mappings count as the same if their contents and order do; all else only by identity. */
export function isSameData(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (!(Array.isArray(a) ? Array.isArray(b) : isOptions(a) && isOptions(b))) return false;
  return sameItems(
    Object.entries(a as object),
    Object.entries(b as object),
    (own, other) => own[0] === other[0] && isSameData(own[1], other[1]),
  );
}
