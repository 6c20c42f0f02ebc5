import { describe, expect, it } from "vitest";
import {
  constant,
  demux,
  gain,
  integrator,
  mux,
  quantizer,
  ramp,
  sampler,
  saturation,
  sine,
  step,
  sum,
  system,
  unitDelay,
  zoh,
} from "../../blocks/index.js";
import { Diagram, defineBlock, InputError, simulate, ss, subsystem, tf } from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf, thrownBy, valuesAt } from "../support/diagrams.js";

const run = (diagram, until = 1) => simulate(diagram, { until });

describe("wiring", () => {
  it("connects handles and ports, and records by either", () => {
    const loop = new Diagram();
    const r = loop.add("r", step());
    const e = loop.add("e", sum("+-"));
    const plant = loop.add("plant", integrator());
    loop.connect(r, e.in1).connect(e, plant.in).connect(plant.out, e.in2);
    const result = simulate(loop, { until: 1, record: [plant, e.in1] });
    expectClose([result.signal(plant).at(1), result.signal("r").at(1)], [1 - Math.exp(-1), 1]);
    expect(() => new Diagram().connect(r, plant)).toThrow(/belongs to another diagram/);
  });

  it("is unchanged by a chain that fails, and a run is unchanged by later edits", () => {
    const diagram = diagramOf({ a: step(), b: gain(2) });
    expect(() => diagram.connect("a", "b", "c")).toThrow(/no block "c"/);
    const result = run(diagram.connect("a", "b"));
    diagram.add("c", gain(1));
    expect(result.signal("b").at(1)).toEqual([2]);
  });

  it("allows names that objects inherit", () => {
    const diagram = new Diagram();
    diagram.connect(diagram.add("__proto__", step()), diagram.add("constructor", gain(2)));
    expect(run(diagram).signal("constructor").at(1)).toEqual([2]);
  });

  it("infers widths backwards and around loops", () => {
    const diagram = diagramOf(
      {
        x: integrator({ x0: 1 }),
        k: gain([
          [0, 1],
          [-1, 0],
        ]),
        free: integrator({ x0: 2 }),
      },
      "x -> k -> x",
      "free -> free",
    );
    const result = run(diagram);
    expectClose(result.signal("x").at(1), [Math.cos(1) + Math.sin(1), Math.cos(1) - Math.sin(1)]);
    expectClose(result.signal("free").at(1), 2 * Math.E);
    const ring = diagramOf(
      { all: mux(2), x: integrator({ x0: 1 }), parts: demux(2) },
      "all -> x -> parts.out1 -> all.in2",
      "parts.out2 -> all.in1",
    );
    expect(run(ring).signal("x").width).toBe(2);
  });

  it.each([
    [{ a: step(), e: sum("+-") }, ["a -> e.in1"], /"e" \(sum\): input "in2" is not wired/],
    [
      { a: step(), b: step(), k: gain(1) },
      ["a -> k", "b -> k"],
      /"k": input "in" is driven twice, by "a.out" and by "b.out"/,
    ],
    [{ a: step(), e: sum("+-") }, ["a -> e"], /has 2 inputs. Name one, such as "e.in1"/],
    [{ a: step(), e: sum("+-") }, ["a -> e.in3"], /no input "in3". Its inputs: in1, in2/],
    [{ a: step(), k: gain(1) }, ["k -> a"], /"a" \(step\): it has no input/],
    [{ a: step(), k: gain(1) }, ["a -> k.out"], /"out" is an output/],
    [
      { a: constant([1, 2]), p: system(tf("1/s")) },
      ["a -> p"],
      /"p".*input "in" takes 1 channel, but "a.out" gives 2/,
    ],
    [
      { a: constant([1, 2]), b: step(), e: sum() },
      ["a -> e.in1", "b -> e.in2"],
      /"e".*"in2" takes 2 channels/,
    ],
    [
      { a: constant([1, 2, 3]), d: demux(2) },
      ["a -> d"],
      /takes a multiple of 2 channels, but "a.out" gives 3/,
    ],
    [{ a: step(), m: mux(2), x: integrator() }, ["a -> m.in1 -> x -> m.in2"], /width mismatch/],
    [{ a: step(), b: gain(1e200), c: gain(1e200) }, ["a -> b -> c"], /"c": the gains .* overflow/],
    [{ "a.b": step() }, [], /cannot be a name/],
    [{ a: step }, [], /expected a block, but got a function/],
    [{ a: tf("1/s") }, [], /wrap a model in system/],
    [{}, [], /no blocks/],
  ])("refuses bad wiring %#", (blocks, wires, message) => {
    const error = thrownBy(() => run(diagramOf(blocks, ...wires)));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });
});

describe("algebraic loops", () => {
  const around = (signs, blocks) =>
    diagramOf(
      { r: step(), e: sum(signs), ...blocks },
      `r -> e.in1 -> ${Object.keys(blocks).join(" -> ")} -> e.in2`,
    );

  it("solves a linear loop exactly, whatever its gain", () => {
    expectClose(
      run(around("+-", { k: gain(3) }))
        .signal("k")
        .at(0),
      0.75,
      1e-16,
    );
    expectClose(
      run(around("+-", { k: gain(1e15) }))
        .signal("e")
        .at(0),
      1 / (1 + 1e15),
      0,
      1e-15,
    );
    const lead = run(around("+-", { g: system(tf("(2*s+1)/(s+2)")) })).signal("g");
    expectClose(valuesAt(lead, [0, 1]), [2 / 3, (1 + Math.exp(-1)) / 3]);
  });

  it("solves a loop at the ticks that close it, and only there", () => {
    const diagram = around("+-", { adc: sampler({ period: 1 }), k: gain(3), dac: zoh({ period: 1.5 }) });
    expectClose(valuesAt(run(diagram, 3).signal("adc"), [0, 1, 2, 3]), [0.25, 0.25, 0.25, 0.25]);
    const staggered = around("++", { adc: sampler({ period: 1 }), dac: zoh({ period: 1, offset: 0.5 }) });
    expect([...run(staggered, 3).signal("adc").samples().channel()]).toEqual([1, 2, 3, 4]);
  });

  it.each([
    [{ k: gain(1) }, /through "e", "k" has no unique solution/],
    [{ a: gain(49), b: gain(1 / 49) }, /through "a", "b", "e" has no unique solution/],
    [
      { adc: sampler({ period: 1 }), k: gain(1), dac: zoh({ period: 1 }) },
      /"adc", "dac", "e", "k", closed when its clocks tick/,
    ],
    [
      { adc: sampler({ period: 0.2 }), dac: zoh({ period: 0.3, offset: 0.1 }) },
      /"adc", "dac", "e", closed when/,
    ],
    [{ limit: saturation({ min: 1 }) }, /"e", "limit" has no solution/],
    [
      { adc: sampler({ period: 1 }), k: gain(0.5), q: quantizer(1) },
      /"adc", "e", "k", "q", closed .* has no unique solution/,
    ],
  ])("names the blocks of a loop that it cannot solve %#", (blocks, message) => {
    expect(() => run(around("++", blocks))).toThrow(message);
  });

  it("takes the remedies that it suggests", () => {
    for (const breaker of [unitDelay({ period: 1 }), sampler({ period: 1, side: "before" })]) {
      const counter = run(around("++", { q: quantizer(1), breaker }), 3);
      expect([...counter.signal("e").samples().channel()]).toEqual([1, 2, 3, 4]);
    }
  });

  it("sees no loop between different channels of one block", () => {
    const diagram = diagramOf(
      { r: constant(5), all: mux(2), limit: saturation({ max: 2 }), parts: demux(2), half: gain(0.5) },
      "r -> all.in1 -> limit -> parts.out1 -> half -> all.in2",
    );
    expect(run(diagram).signal("limit").at(0)).toEqual([2, 1]);
  });
});

describe("subsystems", () => {
  const lag = subsystem({}, (inside, port) => {
    const e = inside.add("e", sum("+-"));
    inside.connect(port.in, e.in1, inside.add("x", integrator()), port.out).connect("x", e.in2);
  });

  it("nest, and give each use its own state and width", () => {
    const twice = subsystem({ inputs: ["u"], outputs: ["middle", "y"] }, (inside, { u, middle, y }) => {
      inside.connect(u, inside.add("first", lag), inside.add("second", lag), y).connect("first", middle);
    });
    const diagram = diagramOf(
      { a: step(), b: step({ value: [2, 3] }), one: twice, two: twice },
      "a -> one",
      "b -> two.u",
    );
    const result = simulate(diagram, { until: 1, record: ["one.middle", "two.y", "two/first/e", "two.u"] });
    const [first, second] = [1 - 1 / Math.E, 1 - 2 / Math.E];
    expectClose(
      result.signals.map((name) => result.signal(name).at(1)),
      [first, 2 * second, 3 * second, 2 / Math.E, 3 / Math.E, 2, 3],
    );
  });

  it("report faults by path", () => {
    const hollow = subsystem({}, (inside, port) => inside.connect(inside.add("k", gain(1)), port.out));
    expect(() => run(chainOf({ r: step(), box: hollow }))).toThrow(
      /"box\/k" \(gain\): input "in" is not wired/,
    );
    expect(() => run(diagramOf({ box: lag }))).toThrow(/"box" \(subsystem\): input "in" is not wired/);
    expect(() => run(chainOf({ r: step(), box: subsystem({}, () => {}) }))).toThrow(/"box\/out".* not wired/);
    expect(() => subsystem({}, (inside) => inside.connect(inside.add("r", step()), "in"))).toThrow(
      /driven from inside/,
    );
  });
});

describe("a user's own block", () => {
  const custom = (behaviour, ports = { inputs: { in: 1 }, outputs: { out: 1 } }) =>
    defineBlock({
      type: "custom",
      summary: "",
      parameters: {},
      build: () => ({ ...ports, behaviour: () => behaviour }),
    })();

  it("may be a smooth map that feeds a continuous state", () => {
    const result = run(
      chainOf({ r: sine(), square: custom({ kind: "channelwise", map: (u) => u * u }), x: integrator() }),
      Math.PI,
    );
    expectClose(result.finalState("x"), Math.PI / 2, 1e-9);
  });

  it("may be a clocked function with state and time", () => {
    const block = custom({
      kind: "discrete",
      clock: { period: 0.5 },
      x0: [1],
      output: (t, x, _u, y) => y.set([x[0] + t]),
      update: (_t, x, u, next) => next.set([x[0] * u[0]]),
      feedthrough: false,
    });
    const result = run(chainOf({ r: constant(2), block }), 10);
    expectClose(
      result.signal("block").samples().channel(),
      result.ticks("block").map((t) => 4 ** t + t),
    );
  });

  it("stays on the exact path as a function of held inputs that does not use time", () => {
    const block = custom({ kind: "function", usesTime: false, output: (_t, _x, u, y) => y.set([u[0] ** 2]) });
    const result = run(chainOf({ r: ramp(), dac: zoh({ period: 1 }), block, x: integrator() }), 4);
    expect([result.finalState("x"), result.work.solverSteps]).toEqual([[14], 0]);
  });

  it.each(["generated", "interpreted"])(
    "never reuses an earlier result that it leaves unwritten, when %s",
    (engine) => {
      const early = (t, _x, _u, result) => {
        if (t < 2.05) result[0] = 1;
      };
      const always = (_t, _x, _u, result) => result.set([1]);
      const clock = { period: 0.1 };
      for (const behaviour of [
        { kind: "function", output: early },
        { kind: "function", x0: [0], derivative: early, output: [[1]] },
        { kind: "discrete", clock, output: early },
        { kind: "discrete", clock, x0: [0], output: always, update: early },
      ]) {
        const error = thrownBy(() =>
          simulate(chainOf({ r: step(), block: custom(behaviour) }), { until: 5, engine }),
        );
        expect(error.message).toMatch(/"block": .*left unwritten/);
        expectClose(error.time, 2.075, 0.03);
      }
    },
  );

  it("may be linear, with jumps", () => {
    const jumps = [{ when: { period: 1 }, A: [[0]] }];
    const resetting = custom({ kind: "linear", x0: [0], B: [[1]], C: [[1]], jumps });
    const signal = run(chainOf({ r: constant(2), resetting }), 20).signal("resetting");
    expectClose([signal.at(17.25), signal.before(18), signal.at(18)], [0.5, 2, 0]);
  });

  it.each([
    [
      { kind: "function", feedthrough: false, output: (_t, _x, u, y) => y.set(u) },
      /"block": its function gives NaN/,
    ],
    [{ kind: "function", output: () => [1] }, /"block": .*left unwritten/],
    [{ kind: "function", x0: [0], output: [[1]] }, /derivative: expected a function/],
    [{ kind: "linear", x0: [0], A: [[1, 2]] }, /"block" \(custom\): A: must be 1 by 1/],
    [{ kind: "linear", D: [[Number.NaN]] }, /D\[0\]\[0\]: expected a finite/],
    [
      {
        kind: "linear",
        x0: [0],
        jumps: [
          { when: { at: 1 }, add: [1] },
          { when: { period: 1 }, add: [1] },
        ],
      },
      /two of its jumps/,
    ],
    [{ kind: "discrete", clock: { period: 0 }, output: () => {} }, /clock\.period: must be positive/],
    [{ kind: "static" }, /needs a kind/],
  ])("is told when it breaks the contract %#", (behaviour, message) => {
    expect(() => run(chainOf({ r: step(), block: custom(behaviour) }))).toThrow(message);
  });
});

it("keeps a thousand separate loops out of each other's matrices", () => {
  const diagram = diagramOf({ r: step(), dac: zoh({ period: 0.1 }) }, "r -> dac");
  for (let i = 1; i <= 1000; i++) diagram.connect("dac", diagram.add(`p${i}`, system(ss(-i / 100, 1, 1))));
  expectClose(
    simulate(diagram, { until: 1, record: ["p500"] })
      .signal("p500")
      .at(1),
    (1 - Math.exp(-5)) / 5,
  );
});
