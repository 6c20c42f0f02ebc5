import fc from "fast-check";
import { expect, it } from "vitest";
import { parse, stringify } from "yaml";
import { EMPTY_SCOPE } from "../../src/expression/evaluate.js";
import { unpackNumbers } from "../../src/expression/numbers.js";
import { readNumber, readTime, withScope } from "../../src/expression/read.js";
import { VariableFile } from "../../src/expression/variable-file.js";
import { parseScenario, tf } from "../../src/index.js";
import { readDocument } from "../../src/scenario/document.js";
import { changed, LOOP, storedFile, succeeds } from "./support.js";

/** Every case gives a result or a typed error, and both must occur, or the cases prove little. */
function survives<T>(cases: fc.Arbitrary<T>, numRuns: number, read: (value: T) => unknown): void {
  const outcomes = new Set<boolean>();
  fc.assert(
    fc.property(cases, (value) => {
      outcomes.add(succeeds(() => read(value)));
    }),
    { seed: 12, numRuns },
  );
  expect(outcomes.size).toBe(2);
}

const soup = (words: string, maxLength: number) =>
  fc.array(fc.constantFrom(" ", ...words.split(" ")), { maxLength }).map((parts) => parts.join(""));

it("expressions, times and matrices", () => {
  const readers = [readNumber, readTime, tf, (text: string) => unpackNumbers(`[${text}]`, "list")];
  const texts = soup("0 2 .5 1e308 s z pi sin max ( ) ( ) [ ] , ; + - − * / ^ ** < ms Hz __proto__", 8);
  survives(fc.tuple(texts, fc.constantFrom(...readers)), 3000, ([text, read]) => read(text));
});

it("wires", () => {
  const ends = soup("r e e.in1 E.IN1 r.OUT . / -> → - > __proto__ constructor", 3);
  const wires = fc.array(fc.oneof(ends, fc.constantFrom("r", "e.in1")), { maxLength: 3 });
  survives(wires, 200, (chain) =>
    parseScenario(changed(LOOP, "r -> e.in1", JSON.stringify(chain.join("->")))),
  );
});

it("scenarios with slips of the pen", () => {
  const marks = soup(": , - [ ] { } &a *a << ? ! !!set !!omap !!binary | # ' \" \n \t --- % 0 A ;", 2);
  const slips = fc.array(fc.tuple(fc.nat(LOOP.length), fc.nat(3), marks), { minLength: 1, maxLength: 2 });
  survives(slips, 300, (edits) =>
    parseScenario(
      edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), LOOP),
    ),
  );
});

it("scenarios with any value in any place", () => {
  const odd = fc.constantFrom(
    "[1 2]",
    "[]'",
    "1 kHz",
    "lq",
    "lq.gain",
    "plant",
    [[]],
    [[1], 2],
    { file: "f" },
    { TYPE: "tf" },
  );
  const route = fc.array(fc.nat(20), { minLength: 1, maxLength: 4 });
  const put = (data: unknown, [step, ...rest]: number[], value: unknown): unknown => {
    if (step === undefined || typeof data !== "object" || data === null) return value;
    const entries = Object.entries(data).map(([key, entry], k, all) => [
      key,
      k === step % all.length ? put(entry, rest, value) : entry,
    ]);
    return Array.isArray(data) ? entries.map(([, entry]) => entry) : Object.fromEntries(entries);
  };
  const clean: unknown = parse(LOOP);
  survives(fc.tuple(route, fc.oneof(odd, fc.jsonValue({ maxDepth: 2 }))), 300, ([steps, value]) =>
    parseScenario(JSON.stringify(put(clean, steps, value)), { readFile: () => "1,2" }),
  );
});

it("documents read as the yaml library reads them", () => {
  const same = fc.property(fc.jsonValue({ maxDepth: 3 }), (value) => {
    const text = stringify({ a: value, b: [value] });
    expect(readDocument(text, undefined).data).toEqual(parse(text, { stringKeys: true }));
  });
  fc.assert(same, { seed: 12, numRuns: 200 });
});

it.each(["octave-v6.mat", "scipy.mat", "octave-text.mat"])("%s with bytes changed", (name) => {
  const whole = storedFile(name);
  survives(
    fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 }),
    300,
    (changes) => {
      const bytes = Uint8Array.from(whole);
      for (const [at, byte] of changes) bytes[at] = byte;
      const file = withScope({ ...EMPTY_SCOPE, readFile: () => bytes }, () => new VariableFile(name));
      for (const variable of ["A", "thin", "whole", "diagonal", "plant.inner.k"]) file.matrix(variable);
    },
  );
});
