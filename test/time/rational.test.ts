import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Clock } from "../../src/time/clock.js";
import { nearestDouble, ratio, SLACK, toRational, toSeconds } from "../../src/time/rational.js";

const seeded = { seed: 1, numRuns: 500 };

describe("toRational", () => {
  it.each([
    [0.1, "1/10"],
    [0.1 * 3, "3/10"],
    [1.1 - 1, "1/10"],
    [1 / 3, "1/3"],
    [2 / 21, "2/21"],
    [1 / 44100, "1/44100"],
    [0.123456789012, "30864197253/250000000000"],
    [3 * 1.1e-17, "33/1000000000000000000"],
    [2 ** -20, "1/1048576"],
    [1e21, "1000000000000000000000"],
    [-0.25, "-1/4"],
    [0, "0"],
  ])("reads %s as %s", (value, fraction) => {
    expect(toRational(value).toFraction()).toBe(fraction);
  });

  it("recovers any simple fraction", () => {
    const whole = fc.integer({ min: 1, max: 100_000 });
    fc.assert(
      fc.property(whole, whole, (p, q) => toRational(p / q).equals(ratio(p, q))),
      seeded,
    );
  });

  it("never moves a double by more than its slack", () => {
    const positive = fc.double({ min: 1e-300, max: Number.MAX_VALUE / 2, noNaN: true });
    fc.assert(
      fc.property(positive, (x) => Math.abs(toSeconds(toRational(x)) - x) <= 1.3 * SLACK * x),
      seeded,
    );
  });
});

it("nearestDouble rounds as division does, however large the terms", () => {
  const whole = fc.integer({ min: 1, max: Number.MAX_SAFE_INTEGER });
  const scale = fc.bigInt({ min: 1n, max: 10n ** 60n });
  fc.assert(
    fc.property(whole, whole, scale, (p, q, k) => nearestDouble(BigInt(p) * k, BigInt(q) * k) === p / q),
    seeded,
  );
});

it("a clock counts its ticks on either side of a time", () => {
  const clock = new Clock(ratio(7, 100), ratio(1, 3));
  const holds = (k) =>
    clock.countBefore(clock.timeOf(k)) === k && clock.countThrough(clock.timeOf(k)) === k + 1;
  fc.assert(fc.property(fc.integer({ min: 0, max: 2 ** 49 }), holds), seeded);
  expect([clock.countBefore(0), clock.countThrough(0.3), clock.countBefore(0.5)]).toEqual([0, 0, 3]);
});
