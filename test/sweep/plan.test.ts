import { describe, expect, it } from "vitest";
import { SweepPlan } from "../../src/scenario/sweep-plan.js";
import { expectClose } from "../support/cases.js";
import { swept, valued } from "./support.js";

function runsOf(section) {
  const plan = new SweepPlan(section, ["a", "b"], []);
  return Array.from({ length: plan.total }, (_, index) => plan.runAt(index));
}
const valuesOf = (section) => runsOf(section).map(({ values }) => values);

describe("grids", () => {
  it("vary the last parameter fastest, and repeat each point", () => {
    const points = valuesOf({ grid: { a: [1, 2], b: [5, 6] }, runs: 2 });
    expect(points.join(" ")).toBe("1,5 1,5 1,6 1,6 2,5 2,5 2,6 2,6");
  });

  it.each([
    [{ linear: [0.1, 0.7, 7] }, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]],
    [{ linear: [0.2, -0.1, 4] }, [0.2, 0.1, 0, -0.1]],
    [{ log: [0.001, 10, 5] }, [0.001, 0.01, 0.1, 1, 10]],
    [{ linear: [3, 4, 1] }, [3]],
  ])("%j gives the decimals that it means", (axis, wanted) => {
    expect(valuesOf({ grid: { a: axis } }).flat()).toEqual(wanted);
  });

  it("may use the nominal parameters, as changed by set", () => {
    const { rows } = swept(valued("a", {}, { sweep: { grid: { a: ["a/2", "2*a"] } } }), { set: { a: 3 } });
    expect(rows.map(({ values }) => values[0])).toEqual([1.5, 6]);
  });
});

describe("random parameters", () => {
  const COUNT = 4000;
  /** Abramowitz and Stegun 26.2.11, a series that converges everywhere. */
  function normalCdf(x) {
    let [term, sum] = [x, x];
    for (let n = 1; n < 100; n++) {
      term *= (x * x) / (2 * n + 1);
      sum += term;
    }
    return 0.5 + (sum * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
  }

  it.each([
    [{ uniform: [2, 6] }, (x) => (x - 2) / 4],
    [{ normal: [3, 0.5] }, (x) => normalCdf((x - 3) / 0.5)],
    [{ "log-uniform": [0.01, 100] }, (x) => (Math.log10(x) + 2) / 4],
  ])("%j passes the Kolmogorov-Smirnov test at 1 percent", (law, cdf) => {
    const shares = Float64Array.from(valuesOf({ random: { a: law }, runs: COUNT }).flat(), cdf).sort();
    const gap = Math.max(...shares.map((share, k) => Math.max(share - k / COUNT, (k + 1) / COUNT - share)));
    expect(gap).toBeLessThan(1.63 / Math.sqrt(COUNT));
  });

  const unit = { normal: [0, 1] };

  it("are independent of each other, and from run to run", () => {
    const rows = valuesOf({ random: { a: unit, b: unit }, runs: COUNT });
    const mean = (of) => rows.reduce((sum, row, k) => sum + of(row, rows.at(k - 1)), 0) / COUNT;
    expectClose([mean(([a, b]) => a * b), mean(([a], [before]) => a * before)], [0, 0], 3 / Math.sqrt(COUNT));
  });

  it("follow from the seed, the run and their own name alone", () => {
    const runs = runsOf({ random: { a: unit }, runs: 5, seed: 7 });
    const more = runsOf({ random: { b: unit, a: unit }, runs: 9, seed: 7 }).slice(0, 5);
    expect(more.map(({ values, seed }) => ({ values: [values[1]], seed }))).toEqual(runs);
    const all = [...runs, ...runsOf({ random: { a: unit }, runs: 5, seed: 8 })];
    expect(new Set(all.flatMap(({ values, seed }) => [...values, seed])).size).toBe(20);
  });
});

it.each([
  [{ grid: { aa: [1] } }, /sweep\.grid\.aa: the scenario has no parameter "aa"/],
  [{ grid: { a: [] } }, /the list is empty/],
  [{ grid: { a: { log: [0, 1, 3] } } }, /two positive ends/],
  [{ grid: { a: { linear: [0, 1] } } }, /\[from, to, count\]/],
  [{ random: { a: { uniform: [2, 1] } } }, /Swap them/],
  [{ random: { a: { normal: [0, -1] } } }, /deviation is negative/],
  [{ grid: { a: [1] }, random: { a: { normal: [0, 1] } } }, /on the grid too/],
  [{ grid: { a: { linear: [0, 1, 1000] } }, runs: 1e6 }, /Thin the grid/],
  [{ pin: ["lq"] }, /no design "lq"/],
])("refuses %j", (sweep, message) => {
  expect(() => swept(valued("a", {}, { sweep }))).toThrow(message);
});
