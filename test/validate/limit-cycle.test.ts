import { describe, expect, it } from "vitest";
import {
  bitTrueController,
  constant,
  ramp,
  sampler,
  sequence,
  sine,
  sum,
  system,
} from "../../blocks/index.js";
import { simulate, ss, tf } from "../../src/index.js";
import { seededRandom } from "../../src/numerics/random.js";
import { limitCycle } from "../../src/validate/limit-cycle.js";
import { chainOf, diagramOf } from "../support/diagrams.js";

const signalOf = (blocks, until = 200) =>
  simulate(chainOf({ ...blocks, adc: sampler({ period: 1 }) }), { until }).signal("y");

describe("limitCycle", () => {
  const filter = (rounding) => ({
    zero: constant(0),
    c: bitTrueController({
      controller: ss(-0.875, 1, 1, 0, { period: 1 }),
      arithmetic: { coefficient: 8, signal: { bits: 8, fraction: 0 }, rounding },
      x0: 50,
    }),
    y: system(tf("1/(s+1)")),
  });

  it("finds the cycle that rounding sustains, with the amplitude of the closed form", () => {
    // 0.875 * 4 rounds back to 4, and a lag answers a square wave with tanh(T / 2).
    const cycle = limitCycle(signalOf(filter("nearest")));
    expect(cycle).toMatchObject({ found: true, kind: "periodic", period: 2 });
    expect(cycle.amplitude).toBeCloseTo(4 * Math.tanh(0.5), 10);
  });

  it("finds none where truncation drains the state", () => {
    expect(limitCycle(signalOf(filter("toward-zero"))).found).toBe(false);
    expect(limitCycle(signalOf(filter("toward-zero")), { ignore: 1e-9 }).kind).toBe("rest");
  });

  it("sees an oscillation that the samples miss", () => {
    const cycle = limitCycle(signalOf({ y: sine({ amplitude: 0.5, omega: Math.PI }) }));
    expect(cycle).toMatchObject({ found: true, period: 2 });
    expect(cycle.amplitude).toBeCloseTo(0.5, 10);
    expect(cycle.atSamples).toBeLessThan(1e-10);
  });

  it("tells rest, transients and irregular motion apart", () => {
    const through = (text) => signalOf({ u: constant(1), y: system(tf(text)) });
    const random = seededRandom("cycle");
    const values = Array.from({ length: 201 }, () => random.normal());
    const signals = [
      through("1/(s+1)"),
      through("1/(s^2+0.002*s+1)"),
      through("1/(s^2-0.02*s+1)"),
      through("1/(s+0.01)"),
      signalOf({ y: ramp() }),
      signalOf({ y: sequence({ values, period: 1 }) }),
    ];
    expect(signals.map((signal) => limitCycle(signal).kind)).toEqual([
      "rest",
      ...new Array(4).fill("transient"),
      "irregular",
    ]);
  });

  it("finds the hunting of a loop whose output cannot hold the level it needs", () => {
    const diagram = diagramOf(
      {
        r: constant(0.53),
        e: sum("+-"),
        c: bitTrueController({
          controller: tf([0.5, -0.25], [1, -1], { period: 0.5 }),
          arithmetic: {
            coefficient: 16,
            signal: { bits: 16, fraction: 12 },
            output: { bits: 6, fraction: 3 },
          },
        }),
        y: system(tf("1/(s+1)^2")),
      },
      "r -> e.in1",
      "e -> c -> y -> e.in2",
    );
    const cycle = limitCycle(simulate(diagram, { until: 400 }).signal("y"));
    expect(cycle.found).toBe(true);
    expect(cycle.amplitude).toBeLessThan(1 / 16);
    expect(cycle.amplitude).toBeGreaterThan(cycle.atSamples);
  });

  it("refuses what it cannot judge", () => {
    expect(() => limitCycle(signalOf({ y: ramp() }, 10))).toThrow(/holds 6 samples/);
    expect(() => limitCycle(signalOf({ y: ramp() }), { channel: 1 })).toThrow(/channel/);
    expect(() => limitCycle([1, 2])).toThrow(/expected a signal/);
  });
});
