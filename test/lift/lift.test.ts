import fc from "fast-check";
import { describe, expect, it } from "vitest";
import {
  constant,
  delay,
  froh,
  gain,
  ghf,
  ode,
  periodicController,
  pulse,
  quantizer,
  sampler,
  saturation,
  sequence,
  sine,
  step,
  sum,
  system,
  zoh,
} from "../../blocks/index.js";
import {
  crossCheck,
  discretize,
  feedback,
  lift,
  schedule,
  series,
  simulate,
  ss,
  subsystem,
  tf,
  zeros,
} from "../../src/index.js";
import { expectClose, expectSameSet, fixture } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";
import { buildRandom, namesOf, randomNodes } from "../support/random-diagram.js";
import { between, forSeeds, randomModel, randomRows } from "../support/random-models.js";

const times = (rows, x) => rows.map((row) => row.reduce((total, entry, j) => total + entry * x[j], 0));
const plus = (a, b) => a.map((value, i) => value + b[i]);

/** Runs the lifted recursion on the simulated sources, and holds every output against the simulation. */
function expectRecursion(model, run, x0, frames) {
  let x = x0;
  for (let k = 0; k < frames; k++) {
    const read = ({ signal, channel, time, side }) =>
      run.signal(signal)[side ?? "at"](model.start + k * model.frame + time)[channel];
    const u = model.inputLabels.map(read);
    const wanted = model.outputLabels.map(read);
    expectClose(
      plus(times(model.C, x), times(model.D, u)),
      wanted,
      1e-10 * Math.max(1, ...wanted.map(Math.abs)),
    );
    x = plus(times(model.A, x), times(model.B, u));
  }
}

const PLANT = tf("1/(s+1)^3");
const PI = tf([0.6, -0.45], [1, -1], { period: 0.5 });
const loopWith = (middle) =>
  diagramOf(
    {
      r: step(),
      e: sum("+-"),
      adc: sampler({ period: 0.5 }),
      pi: system(PI),
      ...middle,
      plant: system(PLANT),
    },
    "r -> e.in1",
    "plant -> e.in2",
    `e -> adc -> pi -> ${Object.keys(middle).join(" -> ")} -> plant`,
  );

describe("a lifted diagram", () => {
  it("of one rate is the closed discrete loop, with no pole to spare", () => {
    const model = lift(loopWith({ dac: froh({ period: 0.5, beta: -0.3 }) }), { outputs: ["plant"] });
    const wanted = feedback(series(PI, discretize(PLANT, 0.5, { hold: { type: "froh", beta: -0.3 } })));
    expectSameSet(model.poles(), wanted.poles());
    expectSameSet(zeros(model), zeros(wanted), 1e-9);
    expect(model).toMatchObject({
      frame: 0.5,
      start: 0,
      warnings: [],
      inputLabels: [{ signal: "r", channel: 0, time: 0 }],
      outputLabels: [{ signal: "plant", channel: 0, time: 0 }],
    });
    expect(model.stateLabels.map(({ block }) => block)).toEqual(["dac", "pi", "plant", "plant", "plant"]);
  });

  it.each([0.2, 0.5, 1.3])("with a delay of %f s has the same poles before the plant or after it", (time) => {
    const wanted = feedback(series(PI, discretize(PLANT, 0.5, { delay: time }))).poles();
    const before = lift(loopWith({ dac: zoh({ period: 0.5 }), lag: delay(time) }));
    const after = diagramOf(
      {
        adc: sampler({ period: 0.5 }),
        pi: system(PI),
        minus: gain(-1),
        plant: system(PLANT),
        lag: delay(time),
      },
      "adc -> pi -> minus -> plant -> lag -> adc",
    );
    for (const model of [before, lift(after)])
      expectSameSet(
        model.poles().filter(({ re, im }) => Math.hypot(re, im) > 1e-3),
        wanted.filter(({ re, im }) => Math.hypot(re, im) > 1e-3),
        1e-8,
      );
    expect(before.start).toBe(0);
  });

  it("follows the simulation of random multirate diagrams, from its own inputs and between samples", () => {
    let compared = 0;
    fc.assert(
      fc.property(randomNodes, (given) => {
        // Each clock starts within its first period, and one at 0, so that the model has an x0.
        const nodes = given.map((node) =>
          node.period ? { ...node, offset: node.offset % node.period } : node,
        );
        const diagram = buildRandom(nodes);
        diagram.add("first", sampler({ period: 0.1 }));
        diagram.connect("n0", "first");
        const model = lift(diagram, { outputs: namesOf(nodes), times: [0, 0.037, 0.05] });
        if (model.warnings.length > 0 || model.x0 === undefined) return;
        expectRecursion(model, simulate(diagram, { until: 3 * model.frame }), model.x0, 3);
        compared++;
      }),
      { seed: 3, numRuns: 250 },
    );
    expect(compared).toBeGreaterThan(40);
  });

  it("agrees with the exact flow and with odex on random multirate diagrams, whatever their offsets", () =>
    fc.assert(
      fc.property(randomNodes, (nodes) => {
        const { odex, lifted } = crossCheck(buildRandom(nodes), {
          until: 7.5,
          every: 0.1,
          record: namesOf(nodes),
        });
        expect(odex.relative).toBeLessThan(1e-6);
        if (nodes.some(({ period }) => period)) expect(lifted.relative).toBeLessThan(1e-10);
      }),
      { seed: 4, numRuns: 60 },
    ));

  it("holds a source that drives the plant over the frame, and says so", () => {
    const inner = subsystem({}, (inside, { in: input, out }) =>
      inside.connect(
        input,
        inside.add("lag", system(tf("2/(s+2)"))),
        inside.add("h", ghf({ period: "1/3", weights: [2, 0] })),
        out,
      ),
    );
    const diagram = chainOf({
      d: constant(1.5),
      inner,
      slow: zoh({ period: 0.5, offset: 0.1 }),
      plant: system(PLANT),
    });
    const model = lift(diagram, { outputs: ["plant", "inner/lag"] });
    expect(model.warnings).toEqual([expect.stringContaining('source "d" acts between ticks')]);
    expect([model.frame, model.outputs]).toEqual([1, 10]);
    expectRecursion(model, simulate(diagram, { until: 4, record: ["d", "plant", "inner/lag"] }), model.x0, 4);
  });

  it("begins once every clock runs", () => {
    const diagram = chainOf({
      r: sine(),
      a: sampler({ period: 0.2, offset: 0.05 }),
      b: zoh({ period: 0.3, offset: 1.5 }),
    });
    expect(lift(diagram)).toMatchObject({ frame: 0.6, start: 1.25, x0: undefined });
    expect(lift(diagram, { frame: 1.2 }).frame).toBe(1.2);
  });

  it("warns of pathological sampling", () => {
    const diagram = chainOf({
      u: step(),
      dac: zoh({ period: 0.5 }),
      plant: system(tf("1/((s+0.1)^2 + (2*pi)^2)")),
    });
    expect(lift(diagram).warnings).toEqual([expect.stringContaining("every 0.5 s is pathological")]);
    expect(lift(tf("1/(s^2 + pi^2)"), { frame: 1 }).warnings.length).toBe(1);
  });

  it("takes quantizers and saturations as ideal only if asked, and says so", () => {
    const diagram = loopWith({ q: quantizer(0.01), limit: saturation({ max: 1 }) });
    expect(() => lift(diagram)).toThrow(/block "limit" \(saturation\).*"ideal"/);
    const model = lift(diagram, { ideal: true });
    expect(model.warnings[0]).toMatch(/ideal.*"limit".*"q"/);
    expectSameSet(model.poles(), feedback(series(PI, discretize(PLANT, 0.5))).poles());
  });

  it.each([
    [
      loopWith({ dac: zoh({ period: Math.SQRT2 }) }),
      {},
      /"(adc|pi)" \(0.5 s\) and "dac".*unrelated|"dac".*and "(adc|pi)".*unrelated/,
    ],
    [
      loopWith({ bent: ode({ states: { x: 0 }, inputs: ["u"], derivatives: { x: "u - x^3" } }) }),
      { ideal: true },
      /block "bent" \(ode\): it is not linear/,
    ],
    [chainOf({ r: step(), plant: system(PLANT) }), {}, /no clock/],
    [loopWith({ k: gain(1) }), { times: [0.5] }, /times: each must be below the frame/],
    [loopWith({ k: gain(1) }), { frame: 0.7 }, /whole multiple of 0.5/],
    [loopWith({ k: gain(1) }), { outputs: ["plnt"] }, /Did you mean "plant"/],
  ])("is refused with the cause: %#", (diagram, options, message) =>
    expect(() => lift(diagram, options)).toThrow(message),
  );
});

describe("schedules and the periodic controller", () => {
  it("spells out counts, and orders by time and then channel", () => {
    expect(schedule({ frame: 0.3, samples: [3, [0.05, "0.3/2"]], updates: 2 })).toEqual({
      frame: 0.3,
      samples: [
        [0, 0.1, 0.2],
        [0.05, 0.15],
      ],
      updates: [[0, 0.15]],
    });
    const model = lift(ss(0, [1, 2], [[1], [3]]), { frame: 1, samples: [2, [0, 0.75]], updates: [1, 2] });
    expect(model.outputLabels.map(({ channel, time }) => [time, channel])).toEqual([
      [0, 0],
      [0, 1],
      [0.5, 0],
      [0.75, 1],
    ]);
    expectClose(model.B, [[1, 1, 1]]);
    expectClose(model.D, [
      [0, 0, 0],
      [0, 0, 0],
      [0.5, 1, 0],
      [2.25, 3, 1.5],
    ]);
  });

  it("adds no pole for an input that is never updated", () => {
    const controller = { schedule: { frame: 1, updates: [1, 0] }, D: [[-0.5]] };
    const loop = diagramOf(
      { K: periodicController({ controller }), plant: system(ss(0, [[1, 1]], 1)) },
      "K -> plant -> K",
    );
    expectClose(lift(loop).A, 0.5);
  });

  it("runs any causal lifted controller as its lifted loop predicts", () =>
    forSeeds(40, (random, seed) => {
      const [m, p, k] = [between(random, 1, 2), between(random, 1, 3), between(random, 0, 2)];
      const plant = randomModel(random, { order: 3, inputs: m, outputs: p, direct: seed % 3 === 0 });
      const hold = ["zoh", { type: "ghf", weights: [1.5, 0.5] }, { type: "froh", beta: 0.5 }, "zoh"][
        seed % 4
      ];
      const rates = (count) =>
        Array.from({ length: count }, () =>
          seed % 4 === 3 ? [0.1, 0.15, 0.4].slice(between(random, 0, 2)) : between(random, 1, 3),
        );
      const timing = { frame: 0.6, samples: rates(p), updates: rates(m) };
      const open = lift(plant, timing, { hold });
      const [reads, writes] = [[...open.outputLabels, { time: 0 }, { time: 0.3 }], open.inputLabels];
      const D = writes.map((write) =>
        reads.map((read) => (read.time <= write.time ? 0.1 * random.normal() : 0)),
      );
      const [A, B, C, [x0]] = [
        [k, k],
        [k, reads.length],
        [writes.length, k],
        [1, k],
      ].map(([height, width]) => randomRows(random, height, width, 0.4));
      const controller = { schedule: timing, references: 2, hold, A, B, C, D, x0 };
      const blocks = {
        r: sine({ omega: 2, phase: 1 }),
        K: periodicController({ controller }),
        plant: system(plant, { x0: [1, -1, 0.5] }),
      };
      const diagram = diagramOf(blocks, "r -> K.in2", "K -> plant -> K.in1");
      const run = simulate(diagram, { until: 3 });

      let [x, state] = [open.A.map((_, i) => [1, -1, 0.5][i] ?? 0), x0];
      for (let frame = 0; frame < 5; frame++) {
        const y = open.outputLabels.map(
          ({ channel, time }) => run.signal("plant").at(0.6 * frame + time)[channel],
        );
        const s = [...y, ...[0, 0.3].map((time) => Math.sin(2 * (0.6 * frame + time) + 1))];
        const v = plus(times(C, state), times(D, s));
        expectClose(plus(times(open.C, x), times(open.D, v)), y, 1e-10, 1e-10);
        [x, state] = [plus(times(open.A, x), times(open.B, v)), plus(times(A, state), times(B, s))];
      }
      const closed = lift(diagram, { outputs: ["plant", "K"], times: [0, 0.25] });
      expectRecursion(closed, run, closed.x0, 4);
    }));

  it.each([
    [
      { schedule: { frame: 1, samples: 2 }, D: [[1, 1]] },
      "controller.D[0][1]: the controller is not causal: its update at 0 s uses the sample at 0.5 s",
    ],
    [{ schedule: { frame: 1, samples: 2 }, D: [[1]] }, "must be 1 by 2"],
    [
      { schedule: { frame: 1, samples: [[0.5, 0.2]] } },
      "schedule.samples[0]: give at most 500 times that rise",
    ],
    [{ schedule: { frame: 1, updates: [0, 0.5] } }, "Give times as a list per channel"],
    [{ schedule: { frame: 1, updates: [[0, 0.2]] }, hold: { type: "froh", beta: 1 } }, "equally spaced"],
  ])("refuses %j", (controller, message) =>
    expect(() => periodicController({ controller })).toThrow(message),
  );
});

describe("a delay", () => {
  it("keeps jumps sharp", () => {
    const {
      given,
      expect: [y, end],
    } = fixture("pitfalls", "delay-keeps-jumps-sharp");
    const blocks = {
      u: pulse({ start: given.on, width: 0.3, height: given.height }),
      y: delay(given.delay),
      x: system(tf([1], [1, given.a])),
    };
    const run = simulate(chainOf(blocks), { until: given.tEnd });
    expectClose(valuesAt(run.signal("y"), given.probes), y.value);
    expectClose(run.signal("x").at(given.tEnd), end.value, 1e-14);
    expect(
      run
        .signal("y")
        .jumps()
        .map(({ time }) => time),
    ).toEqual([0.62, 0.92]);
  });

  it("repeats any signal of a random diagram exactly, on both sides of each jump", () =>
    fc.assert(
      fc.property(randomNodes, fc.constantFrom(1, 6, 12, 17, 45), fc.nat(), (nodes, ticks, pick) => {
        const [name, diagram] = [namesOf(nodes)[pick % nodes.length], buildRandom(nodes)];
        diagram.connect(
          name,
          diagram.add("late", delay({ time: ticks / 60, initial: 7 })),
          diagram.add("later", delay(0.05)),
        );
        const run = simulate(diagram, { until: 3 });
        const [early, late, later] = [name, "late", "later"].map((each) => run.signal(each));
        expect([late.at(0), late.before(ticks / 60)]).toEqual([[7], [7]]);
        for (let k = 1; k < 240; k++) {
          const wanted = [early.at(k / 120), early.before(k / 120)];
          for (const [signal, lag] of [
            [late, 2 * ticks],
            [later, 2 * ticks + 6],
          ])
            expectClose([signal.at((k + lag) / 120), signal.before((k + lag) / 120)], wanted, 1e-10, 1e-10);
        }
      }),
      { seed: 5, numRuns: 40 },
    ));

  it("carries a quantized sequence, and is no clock", () => {
    const run = simulate(
      chainOf({ u: sequence({ values: [0.3, 1.2, 2.6], period: 0.1 }), q: quantizer(1), y: delay(0.3) }),
      { until: 1 },
    );
    expect(valuesAt(run.signal("y"), [0.39, 0.4, 0.49, 0.5]).flat()).toEqual([0, 1, 1, 3]);
    expect(run.clocks.map(({ block }) => block)).toEqual(["u"]);
  });
});
