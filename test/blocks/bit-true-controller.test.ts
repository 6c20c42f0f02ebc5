import { describe, expect, it } from "vitest";
import {
  bitTrueController,
  constant,
  periodicController,
  sequence,
  sine,
  system,
} from "../../blocks/index.js";
import { lift, simulate, ss, tf } from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf } from "../support/diagrams.js";
import { between, forSeeds, randomModel, randomRows } from "../support/random-models.js";

const discrete = (...matrices) => ss(...matrices, { period: 1 });

function respond(parameters, values) {
  const diagram = chainOf({ u: sequence({ values, period: 1 }), c: bitTrueController(parameters) });
  const run = simulate(diagram, { until: values.length - 1, every: 1 });
  return { y: [...run.signal("c").channel()], overflows: run.counters.c.overflows };
}

describe("bit-true-controller", () => {
  const integrator = discrete(1, 1, 1, 0);
  const whole = { coefficient: 8, signal: { bits: 4, fraction: 0 } };

  it("saturates or wraps, and counts it", () => {
    const u = [3, 3, 3, -3, 0];
    expect(respond({ controller: integrator, arithmetic: whole }, u)).toEqual({
      y: [0, 3, 6, 7, 4],
      overflows: 1,
    });
    expect(respond({ controller: integrator, arithmetic: { ...whole, overflow: "wrap" } }, u)).toEqual({
      y: [0, 3, 6, -7, 6],
      overflows: 2,
    });
  });

  it("rounds each product if the accumulator is coarse, and only the sum if it is wide", () => {
    const given = { controller: discrete(0, 1, 0.5, 0.5), x0: 1 };
    const arithmetic = { ...whole, rounding: "floor" };
    expect(respond({ ...given, arithmetic }, [1, 3]).y).toEqual([1, 2]);
    const accumulator = { bits: 8, fraction: 0 };
    expect(respond({ ...given, arithmetic: { ...arithmetic, accumulator } }, [1, 3]).y).toEqual([0, 1]);
  });

  it("rounds states and inputs before it multiplies, and can keep the output wide", () => {
    forSeeds(4, (random) => {
      const exact = randomModel(random, { order: 3, direct: true, stable: true, period: 1 });
      const [A, B, C, D] = [exact.A, exact.B, exact.C, exact.D].map((rows) =>
        rows.map((row) => row.map((entry) => Math.round(entry * 2 ** 12) / 2 ** 12)),
      );
      const [u] = randomRows(random, 1, 200);
      const round = (x) => (Math.sign(x) * Math.round(Math.abs(x) * 1024)) / 1024;
      let state = [0, 0, 0];
      const wanted = u.map((input) => {
        const row = (onState, [onInput]) =>
          onState.reduce((total, gain, j) => total + gain * round(state[j]), onInput * round(input));
        const output = row(C[0], D[0]);
        state = A.map((onState, i) => row(onState, B[i]));
        return output;
      });
      const arithmetic = {
        coefficient: 32,
        signal: { bits: 20, fraction: 10 },
        output: { bits: 32, fraction: 22 },
      };
      expect(respond({ controller: discrete(A, B, C, D), arithmetic }, u)).toEqual({
        y: wanted,
        overflows: 0,
      });
    });
  });

  it("follows periodic-controller on uneven schedules, to its word length", () => {
    forSeeds(6, (random) => {
      const n = between(random, 1, 4);
      const [samples, updates] = [
        [0, 0, 0.3, 0.5, 0.1],
        [0, 0.25, 0.5],
      ];
      const controller = {
        schedule: { frame: 1, samples: [2, [0, 0.3]], updates: [2, [0.25]] },
        references: [[0.1]],
        A: randomRows(random, n, n, 0.2),
        B: randomRows(random, n, 5),
        C: randomRows(random, 3, n),
        D: updates.map((late) => samples.map((time) => (time <= late ? random.normal() : 0))),
        x0: randomRows(random, 1, n)[0],
      };
      const arithmetic = { coefficient: 32, signal: { bits: 32, fraction: 24 } };
      const diagram = diagramOf(
        {
          y: system(
            ss(
              [
                [0, 2],
                [-2, 0],
              ],
              [0, 1],
              [
                [1, 0],
                [0, 1],
              ],
            ),
          ),
          one: constant(1),
          r: sine({ omega: 1.3 }),
          exact: periodicController({ controller, offset: 0.2 }),
          fixed: bitTrueController({ controller, arithmetic, offset: 0.2 }),
        },
        "one -> y -> exact.in1",
        "y -> fixed.in1",
        "r -> exact.in2",
        "r -> fixed.in2",
      );
      const run = simulate(diagram, { until: 8, every: 0.05 });
      for (const c of [0, 1])
        expectClose(run.signal("fixed").channel(c), run.signal("exact").channel(c), 2e-6);
    });
  });

  it("lifts with its rounded coefficients", () => {
    const c = bitTrueController({
      controller: discrete(0.9, 1, 0.3, 0),
      arithmetic: { ...whole, coefficient: 4 },
    });
    const poles = lift(chainOf({ u: constant(1), c }), { ideal: true }).poles();
    expect(Math.max(...poles.map(({ re }) => re))).toBeCloseTo(0.875, 12);
  });

  it("closes a loop with no delay where it has no direct term", () => {
    const c = bitTrueController({ controller: discrete(0, -1, 1, 0), arithmetic: whole, x0: 3 });
    const run = simulate(diagramOf({ c }, "c -> c"), { until: 3, every: 1 });
    expect([...run.signal("c").channel()]).toEqual([3, -3, 3, -3]);
  });

  const periodic = { schedule: { frame: 1 }, D: [[0.5]] };
  it.each([
    [{ controller: tf("1/s") }, /controller: the model is continuous/],
    [{ controller: { ...periodic, hold: { type: "froh", beta: 1 } } }, /controller.hold: .*shaped hold/],
    [{ controller: { ...periodic, schedule: { frame: 1, updates: [[0.123457]] } } }, /coarser grid/],
    [{ x0: 9 }, /arithmetic.signal: the first state 9 does not fit/],
    [{ arithmetic: { ...whole, signal: 16 } }, /arithmetic.signal: it has no scale/],
    [{ arithmetic: { ...whole, coefficient: 33 } }, /coefficient.bits: .* to 32/],
    [{ arithmetic: { ...whole, coefficient: 1 } }, /only the sign/],
    [{ arithmetic: { ...whole, signal: { bits: 8, fraction: 2, step: 1 } } }, /both fraction and step/],
    [{ arithmetic: { ...whole, coefficient: { bits: 4, fraction: 4 } } }, /the coefficient 0.5 does not fit/],
    [{ arithmetic: { ...whole, input: { bits: 4, fraction: 0, overflow: "wrap" } } }, /input.overflow/],
    [{ arithmetic: { ...whole, accumulator: 2 } }, /accumulator: it is too short/],
    [{ arithmetic: { ...whole, difference: true } }, /arithmetic.difference/],
    [{ arithmetic: { ...whole, split: [[1, 2]] } }, /arithmetic.split/],
  ])("refuses %j", (change, message) => {
    const given = { controller: discrete(0.5, 1, 1, 0), arithmetic: whole, ...change };
    expect(() => bitTrueController(given)).toThrow(message);
  });
});
