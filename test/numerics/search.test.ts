import { expect, it } from "vitest";
import { seededRandom } from "../../src/numerics/random.js";
import { findEdge, findMinimum, findRoot } from "../../src/numerics/scalar-search.js";
import { bfgs, multistart, nelderMead } from "../../src/numerics/search.js";
import { expectClose } from "../support/cases.js";

const rosenbrock = (x) =>
  x.slice(1).reduce((sum, next, i) => sum + 100 * (next - x[i] ** 2) ** 2 + (1 - x[i]) ** 2, 0);

it.each([nelderMead, bfgs])("%o finds a curved valley's floor, and stops at a bound", (search) => {
  expectClose(search(rosenbrock, [-1.2, 1, 0.5]).x, [1, 1, 1], 1e-5);
  expectClose(search(rosenbrock, [0.5, 1], { upper: [0.5, 2] }).x, [0.5, 0.25], 1e-5);
  expectClose(search(([x]) => (x < 0 ? Number.NaN : (x - 0.01) ** 2), [0.3]).x, [0.01], 1e-6);
});

it("multistart is repeatable, finds the lowest of many minima, and can be cancelled", () => {
  const bumpy = ([x]) => x * x + 5 * (1 - Math.cos(6 * x));
  const attempt = (random, _, control) => bfgs(bumpy, [6 * random.uniform() - 3], { control });
  const best = multistart(attempt, { starts: 20, seed: 3 });
  expectClose(best.x, [0], 1e-6);
  expect(multistart(attempt, { starts: 20, seed: 3 })).toEqual(best);

  const [abort, heard] = [new AbortController(), []];
  const onProgress = (fraction) => heard.push(fraction) && fraction > 0.5 && abort.abort();
  expect(() =>
    multistart(attempt, { starts: 20, seed: 3, control: { onProgress, signal: abort.signal } }),
  ).toThrow("cancelled");
  expect(heard).toEqual(heard.toSorted((a, b) => a - b));
  expect(heard.at(-1)).toBeLessThan(0.6);
});

it("scalar searches reach rounding", () => {
  expectClose(findRoot(Math.cos, 0, 3), Math.PI / 2, 1e-15);
  expectClose(
    findRoot((x) => (x - 0.3) ** 9, -1, 4),
    0.3,
    1e-15,
  );
  expectClose(
    findRoot((x) => (x < 0.3 ? 1 : Number.NEGATIVE_INFINITY), 0, 1),
    0.3,
    1e-15,
  );
  expectClose(
    findEdge((x) => x * x < 2, 0, 2, 0),
    Math.SQRT2,
    1e-15,
  );
  expectClose(findMinimum((x) => Math.abs(x - 0.7), 0, 1).x, 0.7, 1e-9);
});

it("neighbouring seeds give unrelated normal numbers", () => {
  const first = Array.from({ length: 4000 }, (_, seed) => seededRandom(seed).normal());
  const mean = (values) => values.reduce((a, b) => a + b) / values.length;
  expectClose(
    [mean(first), mean(first.map((x) => x * x)), mean(first.slice(1).map((x, i) => x * first[i]))],
    [0, 1, 0],
    0.06,
  );
});
