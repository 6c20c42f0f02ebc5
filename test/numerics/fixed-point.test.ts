import { describe, expect, it } from "vitest";
import {
  convert,
  finestFraction,
  ROUNDINGS,
  roundNumber,
  roundQuotient,
  sumFunction,
} from "../../src/numerics/fixed-point.js";

describe("fixed-point arithmetic", () => {
  it.each([
    ["nearest", [-3, -2, -1, 0, 1, 2, 3, 3]],
    ["nearest-even", [-2, -2, 0, 0, 0, 2, 2, 3]],
    ["nearest-up", [-2, -1, 0, 0, 1, 2, 3, 3]],
    ["floor", [-3, -2, -1, -1, 0, 1, 2, 2]],
    ["toward-zero", [-2, -1, 0, 0, 0, 1, 2, 2]],
  ])("rounds %s", (rounding, codes) => {
    const values = [-2.5, -1.5, -0.5, -0.25, 0.5, 1.5, 2.5, 2.75];
    expect(values.map((x) => roundNumber(x, rounding) + 0)).toEqual(codes);
  });

  it("rounds quotients as it rounds numbers", () => {
    const all = Array.from({ length: 81 }, (_, k) => k - 40);
    for (const rounding of ROUNDINGS) {
      for (const d of [1, 2, 3, 8, 10]) {
        expect(all.map((n) => Number(roundQuotient(BigInt(n), BigInt(d), rounding)))).toEqual(
          all.map((n) => roundNumber(n / d, rounding) + 0),
        );
      }
    }
  });

  it("keeps the lowest bit of a 62-bit product", () => {
    const most = 2 ** 31 - 1;
    const word = (bits) => ({ bits, rounding: "floor", overflow: "wrap" });
    const sum = sumFunction({
      products: [{ register: 0, factor: BigInt(most), divisor: 1n }],
      accumulator: word(64),
      scale: { n: 1n, d: 1n },
      result: word(32),
    });
    const tally = { overflows: 0 };
    // (2^31 - 1)^2 = 2^62 - 2^32 + 1
    expect(sum([most], tally)).toBe(1);
    expect(tally.overflows).toBe(1);
  });

  it("clips in a converter, whatever the overflow mode", () => {
    const tally = { overflows: 0 };
    const word = { bits: 4, rounding: "nearest", overflow: "wrap" };
    expect([1.8, 1.9, -2.1, -1e300].map((u) => convert(u, 0.25, word, tally))).toEqual([7, 7, -8, -8]);
    expect(tally.overflows).toBe(2);
  });

  it("finds the finest fraction, which is lopsided like the word", () => {
    const fractions = [[2], [-2], [1.999], [0.01, -0.3], [300]].map((v) => finestFraction(v, 8, "nearest"));
    expect(fractions).toEqual([5, 6, 5, 8, -2]);
  });
});
