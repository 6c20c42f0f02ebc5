import { InputError, quote } from "../errors.js";

/** The built-in name that `text` is, in whatever letter case or width. Undefined if there is none, or it could be two. */
export function builtInName<Name extends string>(text: string, known: Iterable<Name>): Name | undefined {
  const names = [...known];
  if (names.includes(text as Name)) return text as Name;
  const lower = text.normalize("NFKC").trim().toLowerCase();
  const alike = names.filter((name) => name.toLowerCase() === lower);
  return alike.length === 1 ? alike[0] : undefined;
}

/** `given` with its keys spelt as those of `known` are. Other keys stay, and so does a mapping that needs no change. */
export function withKeysOf(known: object, given: Record<string, unknown>): Record<string, unknown> {
  const keys = Object.keys(given);
  if (keys.every((key) => Object.hasOwn(known, key))) return given;
  const written = new Map<string, string>();
  for (const key of keys) {
    const name = builtInName(key, Object.keys(known)) ?? key;
    const rival = written.get(name);
    if (rival !== undefined) {
      throw new InputError(`appears twice, as ${quote(rival)} and as ${quote(key)}. Remove one.`, {
        field: [key],
      });
    }
    written.set(name, key);
  }
  return Object.fromEntries([...written].map(([name, key]) => [name, given[key]]));
}

/** `given` with the key that says what it is, such as `type`, spelt so. The other keys may be the user's own. */
export function withKey(key: string, given: Record<string, unknown>): Record<string, unknown> {
  return Object.hasOwn(given, key) ? given : withKeysOf({ [key]: true }, given);
}

/** What `given` holds besides `key`, spelt as in `known`. */
export function parametersOf(
  key: string,
  given: Record<string, unknown>,
  known: object,
): Record<string, unknown> {
  const { [key]: _, ...rest } = given;
  if (Object.keys(rest).every((name) => Object.hasOwn(known, name))) return rest;
  const { [key]: __, ...spelt } = withKeysOf({ ...known, [key]: true }, given);
  return spelt;
}

/** Signs as a paper or a word processor sets them, in ASCII. The length stays, so positions hold. */
export function plainSigns(text: string): string {
  return text.replace(/[\u2010-\u2013\u2212]/g, "-").replace(/[\u00D7\u00B7\u22C5\u2217]/g, "*");
}

export function decimalComma(written: string): string {
  return `${quote(written)} looks like a number with a decimal comma. Write ${written.replace(",", ".")}`;
}

/**
 * The index of the entry that ends in a decimal comma, as the 0 of [1, 0,5] does. `gaps[k]` is the text
 * after entry k. A list with no spaces, such as [0,5], is how JSON is written, so it passes.
 */
export function findDecimalComma(entries: readonly string[], gaps: readonly string[]): number {
  const isSpaced = gaps.some((gap) => /^ *, +$/.test(gap));
  return gaps.findIndex((gap, k) => {
    if (gap !== "," || !/^[-+\u2212]?\d+$/.test(entries[k]) || !/^\d+(e[-+]?\d+)?$/i.test(entries[k + 1]))
      return false;
    return gaps[k - 1] !== "," && gaps[k + 1] !== "," && (isSpaced || /^0\d/.test(entries[k + 1]));
  });
}

export function decimalCommaInList(entries: readonly string[], k: number): string {
  return `${decimalComma(`${entries[k]},${entries[k + 1]}`)}, or put a space after the comma if these are two numbers.`;
}
