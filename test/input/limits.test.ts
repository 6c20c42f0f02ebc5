import { expect, it } from "vitest";
import { parseScenario } from "../../src/index.js";
import { readDocument } from "../../src/scenario/document.js";
import { resultOf } from "./support.js";

const lines = (count: number, line: (k: number) => string) =>
  Array.from({ length: count }, (_, k) => line(k)).join("\n");
const driven = (block: string, run = "until: 1") =>
  `blocks: {r: {type: step}, x: {${block}}}\nwires: [r -> x]\nrun: {${run}}\n`;

it.each([
  ["brackets", `blocks: ${"[".repeat(1e5)}`, /^line 1: .*nest over 100 deep/],
  ["indentation", `blocks:\n${"- ".repeat(1e5)}x`, /^line 2: .*nest over 100 deep/],
  [
    "nesting through aliases",
    `a0: &a0 1\n${lines(200, (k) => `a${k + 1}: &a${k + 1} [*a${k}]`)}`,
    /nest over 100 deep/,
  ],
  [
    "aliases of aliases",
    `a0: &a0 1\n${lines(60, (k) => `a${k + 1}: &a${k + 1} [*a${k}, *a${k}]`)}`,
    /aliases repeat over.*Use a subsystem/,
  ],
  ["an alias of itself", "blocks: &a {x: *a}", /inside its own anchor/],
  ["a merge of itself", "blocks: &a {<<: *a}", /inside its own anchor/],
  ["a deep expression", driven(`type: gain, k: ${"(".repeat(1999)}`), /brackets nest over 200 deep/],
  ["a long expression", driven(`type: gain, k: ${"1+".repeat(1e5)}1`), /over 2000 symbols/],
  ["poles", driven(`type: zpk, poles: "[${"-1 ".repeat(10_001)}]"`), /10001 by 10001, too large/],
  [
    "states of a transfer matrix",
    driven(`type: tf, expression: [${"[1/(s+1)^100],".repeat(101)}]`),
    /too large/,
  ],
  [
    "ticks",
    driven("type: sampler, period: 1e-12", "until: 1000"),
    /tick 1.00e\+15 times.*Lengthen its period/,
  ],
  [
    "recorded points",
    driven("type: gain, k: 1", "until: 1000, every: 1e-12"),
    /too many to keep. Raise "every"/,
  ],
  [
    "a frame",
    `blocks: {r: {type: step}, a: {type: sampler, period: 1}, b: {type: sampler, period: 1.0000001}}\nwires: r -> a -> b\nrun: {until: 1}\nchecks: [{measure: stable}]`,
    /over 20000 ticks/,
  ],
])("refuses too much of %s", (_, text, message) => {
  expect(() => resultOf(text)).toThrow(message);
});

it("refuses too many coupled states, which a numerical solver still takes", () => {
  const chain = Array.from({ length: 251 }, (_, k) => `x${k}`);
  const blocks = chain.map((name) => `${name}: {type: tf, expression: 1/(s+1)^20}`);
  const text = (solver: string) =>
    `blocks: {r: {type: step}, ${blocks}}\nwires: r -> ${chain.join(" -> ")}\n` +
    `run: {until: 1, solver: ${solver}, engine: interpreted, record: r}`;
  expect(() => parseScenario(text("auto"))).toThrow(/at most 5000 can be solved exactly/);
  expect(() => parseScenario(text("runge-kutta"))).not.toThrow();
});

it("lets hundreds of blocks share one anchor", () => {
  const { data } = readDocument(
    `first: &a {type: step}\n${lines(300, (k) => `b${k}: {<<: *a, time: ${k}}`)}`,
    undefined,
  );
  expect(data).toHaveProperty("b299", { type: "step", time: 299 });
});
