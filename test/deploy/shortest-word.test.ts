import { describe, expect, it } from "vitest";
import { bitTrueController, step, sum, system } from "../../blocks/index.js";
import { shortestWord } from "../../src/deploy/index.js";
import { DesignError, InputError, ss, tf, verify } from "../../src/index.js";
import { diagramOf, thrownBy } from "../support/diagrams.js";
import { forSeeds, randomModel, randomRows } from "../support/random-models.js";

const plant = tf("1/(s*(s+1))");
const controller = tf([-32, 61.28, -29.3136], [1, -1.5385, 0.53919], { period: 0.05 });
const checks = [
  { signal: "plant", measure: "overshoot", target: 1, max: 0.3 },
  { signal: "plant", measure: "peak", target: 1, from: 4, max: 0.02 },
];
const GIVEN = { plant, controller, checks, until: 6 };

const loopAround = (model, value) => (block) =>
  diagramOf(
    { r: step({ value }), e: sum("+-"), block, plant: system(model) },
    "r -> e.in2",
    "e -> block -> plant -> e.in1",
  );

describe("shortestWord", () => {
  it("gives a word that passes in a loop wired by hand, and none shorter in its scan", () => {
    const progress = [];
    const found = shortestWord({ ...GIVEN, longest: 16 }, { onProgress: (share) => progress.push(share) });
    const block = bitTrueController({ controller: found.controller, arithmetic: found.arithmetic });
    const { ok, run, checks: results } = verify(loopAround(plant, 1)(block), { until: 6, checks });
    expect(ok).toBe(true);
    expect(run.counters.block.overflows).toBe(0);
    expect(results[1].value).toBeCloseTo(found.checks[1].value, 10);
    expect(Math.min(...found.scan.map(({ bits }) => bits ?? 99))).toBe(found.bits);
    expect(found.bits).toBeLessThan(found.scan[0].bits - 2);
    expect(found.safeBits).toBeGreaterThanOrEqual(found.bits);
    expect(progress).toEqual(progress.toSorted((a, b) => a - b));
    expect(progress.at(-1)).toBeGreaterThan(0.95);

    const shorter = ({ bits, fraction }) => ({ bits: bits - 1, fraction: fraction - 1 });
    const { signal, input, output } = found.arithmetic;
    const arithmetic = {
      coefficient: found.bits - 1,
      signal: shorter(signal),
      input: shorter(input),
      output: shorter(output),
    };
    const coarse = bitTrueController({ controller: found.controller, arithmetic });
    const all = [...checks, { measure: "stable", ideal: true }];
    const verdict = verify(loopAround(plant, 1)(coarse), { until: 6, checks: all });
    // One bit less looks fine over the run, but has lost its stability.
    expect(verdict.checks.map(({ pass }) => pass)).toEqual([true, true, false]);
  }, 30_000);

  it("stays near the exact loop on random plants, and carries a periodic controller's state along", () => {
    forSeeds(2, (random, seed) => {
      const model = randomModel(random, { order: 2 + 2 * seed, inputs: 2, outputs: 2, stable: true });
      const periodic = {
        schedule: { frame: 0.5, samples: [1, 1], updates: [2, 1] },
        A: randomRows(random, 2, 2, 0.3),
        B: randomRows(random, 2, 2, 20),
        C: randomRows(random, 3, 2, 0.002),
        D: randomRows(random, 3, 2, 0.02),
        x0: [30, -10],
      };
      const near = [0, 1].map((channel) => ({
        signal: "plant",
        against: "exact",
        measure: "peak",
        channel,
        max: 5e-3,
      }));
      const found = shortestWord({ plant: model, controller: periodic, checks: near, until: 3, longest: 11 });
      expect(found.realization).toBe("given, scaled");
      expect(found.checks[0].value).toBeGreaterThan(0);
      expect(found.bits).toBeGreaterThan(3);
    });
  }, 30_000);

  it("takes the user's own loop, and goes on without an optimiser that refuses it", () => {
    const lag = tf("(0.1*s+1)/(s+1)");
    const found = shortestWord({
      plant: lag,
      controller: ss(1, 1, -0.3, 0, { period: 0.5 }),
      loop: loopAround(lag, 3),
      checks: [{ signal: "plant", measure: "peak", target: 3, from: 25, max: 0.02 }],
      until: 30,
      longest: 12,
    });
    expect(found.warnings.join()).toMatch(/not tried.*feedthrough/);
    expect(found.checks).toMatchObject([{ pass: true }]);
  });

  const proportional = { ...GIVEN, controller: tf([-0.5], [1], { period: 0.1 }), until: 20 };
  it.each([
    [{ controller: tf([1], [1], { period: 0.1 }) }, DesignError, /fails before any rounding.*own sign/],
    [
      { checks: [{ signal: "plant", against: "exact", measure: "peak", max: 1e-9 }], longest: 4 },
      DesignError,
      /up to 4 bits/,
    ],
    [{ plant: tf("1/(s-50)") }, DesignError, /fails before any rounding: its run breaks off/],
    [{ checks: [] }, InputError, /checks: the list is empty/],
    [{ checks: [{ signal: "y", measure: "peak" }] }, InputError, /checks\[0\].signal/],
    [{ checks: [{ measure: "stable" }], reference: 0 }, InputError, /nothing is tested/],
    [{ controller: tf("1/s") }, InputError, /controller: the model is continuous/],
    [{ controller: ss([], [], [], [[1, 1]], { period: 1 }) }, InputError, /controller: it reads 2 channels/],
    [{ headroom: 0.5 }, InputError, /headroom/],
  ])("refuses bad input %#", (change, kind, message) => {
    const error = thrownBy(() => shortestWord({ ...proportional, ...change }));
    expect(error.message).toMatch(message);
    expect(error).toBeInstanceOf(kind);
  });

  it("can be cancelled", () => {
    expect(() => shortestWord(GIVEN, { signal: { aborted: true } })).toThrow(/cancelled/);
  });
});
