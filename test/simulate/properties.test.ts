import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ramp, sampler, step, zoh } from "../../blocks/index.js";
import { simulate } from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";
import {
  buildRandom,
  namesOf,
  randomNodes,
  TICKS_PER_SECOND,
  UNTIL_TICKS,
} from "../support/random-diagram.js";
import { referenceResponse } from "../support/reference-simulator.js";

const until = UNTIL_TICKS / TICKS_PER_SECOND;
const PROBES = [0, 0.05, 0.3, 0.7123, 1, 1.499, until];
const check = (numRuns, ...rest) => fc.assert(fc.property(...rest), { seed: 2026, numRuns });
const grids = (run, names) => names.map((name) => run.signal(name).channel());
const probes = (run, names) => names.map((name) => valuesAt(run.signal(name), PROBES));

describe("random multirate linear diagrams", () => {
  it("match an independent simulator on both sides of every tick", () => {
    check(60, randomNodes, (nodes) => {
      const record = namesOf(nodes);
      const run = simulate(buildRandom(nodes), { until, every: 1 / TICKS_PER_SECOND, record });
      const reference = referenceResponse(nodes);
      for (const [i, name] of record.entries()) {
        const signal = run.signal(name);
        expectClose(
          signal.channel(),
          reference.map(({ after }) => after[i]),
          1e-7,
          1e-7,
        );
        expectClose(
          Array.from(run.time, (t) => signal.before(t)),
          reference.map(({ before }) => before[i]),
          1e-7,
          1e-7,
        );
      }
    });
  });

  it("give the same bits from generated code and the interpreter, and agree with odex", () => {
    check(100, randomNodes, (nodes) => {
      const record = namesOf(nodes);
      const [generated, interpreted, odex] = [{}, { engine: "interpreted" }, { solver: "odex" }].map(
        (options) => simulate(buildRandom(nodes), { until, every: 0.013, record, ...options }),
      );
      expect([generated.work.engine, interpreted.work.engine]).toEqual(["generated", "interpreted"]);
      expect(grids(interpreted, record)).toEqual(grids(generated, record));
      expect(probes(interpreted, record)).toEqual(probes(generated, record));
      expect([generated.work.solverSteps, odex.work.exponentials]).toEqual([0, 0]);
      expectClose(grids(odex, record), grids(generated, record), 1e-8, 1e-8);
    });
  });

  it("do not depend on the order of blocks and wires, nor on their names", () => {
    check(60, randomNodes, fc.array(fc.nat(), { minLength: 20, maxLength: 20 }), (nodes, keys) => {
      const shuffle = (items) =>
        items
          .map((item, i) => [keys[i], item])
          .sort((a, b) => a[0] - b[0])
          .map(([, item]) => item);
      const response = (arrange, record) =>
        grids(simulate(buildRandom(nodes, arrange, record), { until, every: 0.05, record }), record);
      const plain = response(undefined, namesOf(nodes));
      expect(response(shuffle, namesOf(nodes))).toEqual(plain);
      expectClose(
        response(
          shuffle,
          namesOf(nodes, (i) => `b${keys[i]}-${i}`),
        ),
        plain,
        1e-11,
        1e-11,
      );
    });
  });

  it("do not depend on what is recorded, under either solver", () => {
    const every = fc.double({ min: 0.003, max: 3, noNaN: true });
    check(60, randomNodes, every, fc.constantFrom("auto", "odex"), (nodes, every, solver) => {
      const last = namesOf(nodes).slice(-1);
      const all = simulate(buildRandom(nodes), { until, solver });
      const one = simulate(buildRandom(nodes), { until, solver, every, record: last });
      expect(probes(one, last)).toEqual(probes(all, last));
      expect(one.signal(last[0]).jumps()).toEqual(all.signal(last[0]).jumps());
      expect(one.work).toEqual(all.work);
      expectClose(grids(one, last), valuesAt(all.signal(last[0]), [...one.time]), 1e-12, 1e-12);
    });
  });
});

describe("any double Ts", () => {
  const anyTs = fc.oneof(
    fc.double({ min: 1e-9, max: 1e6, noNaN: true }),
    fc
      .tuple(fc.integer({ min: 1, max: 2 ** 30 }), fc.integer({ min: -15, max: 0 }))
      .map(([n, power]) => Math.sqrt(n) * 10 ** power),
  );

  it("ticks together with 7 * Ts", () => {
    check(400, anyTs, (Ts) => {
      const diagram = chainOf({
        r: ramp(),
        fast: sampler({ period: Ts }),
        slow: sampler({ period: 7 * Ts }),
      });
      const run = simulate(diagram, { until: 140 * Ts, every: Ts });
      expect([run.work.instants, run.time.length]).toEqual([141, 141]);
      expect(run.signal("slow").samples().channel()).toEqual(run.ticks("slow"));
      expect(run.signal("fast").channel()).toEqual(run.time);
    });
  });

  it("also aligns offsets, source edges and look-ups that are computed from it", () => {
    check(200, anyTs, fc.integer({ min: 1, max: 40 }), (Ts, k) => {
      const blocks = {
        r: step({ time: k * Ts }),
        adc: sampler({ period: Ts }),
        dac: zoh({ period: (2 * Ts) / 3, offset: k * Ts }),
      };
      const run = simulate(diagramOf(blocks, "r -> adc -> dac"), { until: (k + 2) * Ts });
      expect(run.work.instants).toBe(k + 5);
      expect([run.signal("dac").before(k * Ts), run.signal("dac").at(k * Ts)]).toEqual([[0], [1]]);
    });
  });
});
