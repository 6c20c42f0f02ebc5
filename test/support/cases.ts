import { existsSync, readFileSync } from "node:fs";
import { expect } from "vitest";

const load = (url) => JSON.parse(readFileSync(url, "utf8")).cases;

export function fixture(file, id) {
  const found = load(new URL(`../fixtures/${file}.json`, import.meta.url)).find((each) => each.id === id);
  if (!found) throw new Error(`no case ${id} in ${file}`);
  return found;
}

const PUBLIC_DATA = new URL("../../../shared/cases/public-numerics.json", import.meta.url);

/** Third-party benchmark data, which the repository does not carry; undefined where it is absent. */
export const publicCases = existsSync(PUBLIC_DATA) ? load(PUBLIC_DATA) : undefined;

function flat(value) {
  if (typeof value !== "object") return [Number(value)];
  return "re" in value ? [value.re, value.im] : Array.from(value).flatMap(flat);
}

/** |got - wanted| <= absTol + relTol * |wanted|, entry by entry. */
export function expectClose(got, wanted, absTol = 1e-12, relTol = 0) {
  const [a, b] = [flat(got), flat(wanted)];
  expect(a.length).toBe(b.length);
  const bad = b.findIndex((value, i) => !(Math.abs(a[i] - value) <= absTol + relTol * Math.abs(value)));
  expect(bad, `entry ${bad} is ${a[bad]}, not ${b[bad]}`).toBe(-1);
}

/** Holds `results` against every expectation of a case. Those named in `unordered` are sets. */
export function expectCase({ expect: expectations }, results, unordered = []) {
  for (const { name, value, compare, absTol, relTol } of expectations) {
    const got = results[name];
    const slack = absTol + relTol * Math.abs(value);
    const expectEqual = unordered.includes(name) ? expectSameSet : expectClose;
    expect(got, name).toBeDefined();
    if (compare === "atMost") expect(got, name).toBeLessThanOrEqual(value + slack);
    else if (compare === "atLeast") expect(got, name).toBeGreaterThanOrEqual(value - slack);
    else expect(() => expectEqual(got, value, absTol, relTol), name).not.toThrow();
  }
}

/** `got` in the order of `wanted`, each beside its nearest, for comparing sets such as poles. */
export function matched(got, wanted) {
  const complex = (value) => (typeof value === "number" ? { re: value, im: 0 } : value);
  const left = [...got];
  const ordered = wanted.flatMap((target) => {
    const { re, im } = complex(target);
    const gap = (value) => Math.hypot(complex(value).re - re, complex(value).im - im);
    const [nearest] = left.sort((a, b) => gap(a) - gap(b)).splice(0, 1);
    if (nearest === undefined) return [];
    // A wanted real number is met by a complex one only if that is real too.
    const { re: real, im: imaginary } = complex(nearest);
    return typeof target === "number" ? target + Math.hypot(real - target, imaginary) : complex(nearest);
  });
  return [...ordered, ...left];
}

export function expectSameSet(got, wanted, absTol = 1e-10, relTol = 0) {
  expectClose(matched(got, wanted), wanted, absTol, relTol);
}
