import { describe, expect, it } from "vitest";
import { constant, gain, ode, sampler, sine, step, system, zoh } from "../../blocks/index.js";
import { defineBlock, InputError, SimulationError, simulate, ss, tf } from "../../src/index.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf, thrownBy } from "../support/diagrams.js";

const OVERFLOW_TIME = Math.log(Number.MAX_VALUE);
const channelwise = (map) =>
  defineBlock({
    type: "custom",
    summary: "",
    parameters: {},
    build: () => ({
      inputs: { in: "n" },
      outputs: { out: "n" },
      behaviour: () => ({ kind: "channelwise", map }),
    }),
  })();

function failureOf(diagram, options) {
  const error = thrownBy(() => simulate(diagram, options));
  expect(error).toBeInstanceOf(SimulationError);
  for (const name of error.run.signals)
    expect(error.run.signal(name).channel().every(Number.isFinite)).toBe(true);
  return error;
}

describe.each(["generated", "interpreted"])("a %s run that cannot finish", (engine) => {
  it.each([undefined, 0.1, 300])("names the time and block of an overflow, with period %s", (period) => {
    const input = period ? { r: constant(0), dac: zoh({ period }) } : { r: constant(0) };
    const diagram = chainOf({ ...input, plant: system(ss(1, 1, 1), { x0: 1 }), after: gain(0.5) });
    const error = failureOf(diagram, { until: 1000, every: 1, engine });
    expect(error.message).toMatch(/t = 709\.78.*"plant".*overflows/);
    expectClose(error.time, OVERFLOW_TIME, 1e-9);
    expect(error.run.time.length).toBe(710);
    expectClose(error.run.signal("plant").channel(), error.run.time.map(Math.exp), 0, 1e-11);
    expect(() => error.run.finalState("plant")).toThrow(/broke off/);
  });

  it("names a discrete block that overflows", () => {
    const diagram = chainOf({ r: constant(0), doubler: system(ss(2, 1, 1, 0, { period: 1 }), { x0: 1 }) });
    const error = failureOf(diagram, { until: 2000, every: 1, engine });
    expect([error.block, error.time]).toEqual(["doubler", 1023]);
    expect(error.run.signal("doubler").samples().channel().at(-1)).toBe(2 ** 1022);
  });

  it("stops where only a recorded output overflows", () => {
    const diagram = chainOf({ r: constant(0), plant: system(ss(1, 1, 1), { x0: 1 }), huge: gain(1e300) });
    const error = failureOf(diagram, { until: 30, every: 1, engine });
    expect([error.block, error.time, error.run.signal("plant").channel().length]).toEqual(["huge", 20, 20]);
  });

  it("reports NaN and exceptions from a user's function", () => {
    const cause = new Error("out of range");
    const picky = (u) => {
      if (u < 0) throw cause;
      return u;
    };
    const runWith = (map) => {
      const blocks = {
        r: constant(-1),
        x: system(ss(0, 1, 1), { x0: 5.05 }),
        adc: sampler({ period: 0.1 }),
        f: channelwise(map),
      };
      return failureOf(chainOf(blocks), { until: 10, engine });
    };
    expect(runWith(Math.sqrt).message).toMatch(/t = 5\.1: block "f": its function gives NaN/);
    expect(runWith(picky)).toMatchObject({ block: "f", time: 5.1, cause });
  });
});

describe("numerical integration that cannot finish", () => {
  const single = (x0, derivative) =>
    diagramOf({ plant: ode({ states: { x: x0 }, derivatives: derivative }) });

  it("stops at a finite-time escape", () => {
    const error = failureOf(single(1, { x: "x^2" }), { until: 2 });
    expect(error.block).toBe("plant");
    expectClose(error.time, 1, 1e-8);
    expectClose(error.run.signal("plant").at(0.9), 10, 1e-7);
  });

  it("stops where the solution leaves the domain, but not where only a trial step does", () => {
    const error = failureOf(single(1, { x: "-sqrt(x) - 1" }), { until: 2 });
    expect(error.message).toMatch(/"plant".*NaN/);
    expectClose(error.time, 2 - 2 * Math.LN2, 1e-7);
    const decay = simulate(single(1, { x: "-50*sqrt(x)*sqrt(x)" }), { until: 1 });
    expectClose(decay.signal("plant").at(0.1), Math.exp(-5), 1e-9);
  });

  it("stops at once on a function that is wrong from the start", () => {
    expect(failureOf(single(0, { x: "0/x" }), { until: 1 })).toMatchObject({ time: 0, block: "plant" });
    expect(
      failureOf(
        single(0, () => [1, 2]),
        { until: 1 },
      ).message,
    ).toMatch(/list of 1 number, but returned 2/);
  });

  it("gives up on chatter and on extreme stiffness rather than hang", () => {
    const chatter = failureOf(single(1.2, { x: "0.5 - 2*sign(x)" }), { until: 3 });
    expectClose(chatter.time, 0.8, 1e-3);
    expect(chatter.message).toContain("chatter");
    expect(failureOf(single(0, { x: "1e9*(cos(t) - x)" }), { until: 100, solver: "odex" }).message).toMatch(
      /"plant".*stiff/,
    );
  });

  it("reports an overflow under odex too", () => {
    const diagram = chainOf({ r: constant(0), plant: system(ss(1, 1, 1), { x0: 1 }) });
    const error = failureOf(diagram, { until: 1000, solver: "odex" });
    expect(error.block).toBe("plant");
    expectClose(error.time, OVERFLOW_TIME, 15);
  });
});

describe("runs that look as if they could not finish", () => {
  it("leaves an unstable plant at rest until it is excited", () => {
    const run = simulate(chainOf({ r: step({ time: 5000 }), plant: system(tf("1/(s-1)")) }), {
      until: 5001,
      every: 1000,
    });
    expectClose(run.signal("plant").channel(), [0, 0, 0, 0, 0, 0, Math.E - 1]);
  });

  it("does not crawl through an explosive mode that nothing excites", () => {
    const plant = system(
      ss(
        [
          [1e9, 0],
          [1, -1],
        ],
        [0, 1],
        [0, 1],
      ),
    );
    const run = simulate(chainOf({ r: sine(), plant }), { until: 10 });
    expectClose(
      run.signal("plant").channel(),
      run.time.map((t) => (Math.sin(t) - Math.cos(t) + Math.exp(-t)) / 2),
    );
  });

  it("follows a tiny state for longer than its exponential stays finite", () => {
    const run = simulate(chainOf({ r: constant(0), plant: system(ss(1, 1, 1), { x0: 1e-300 }) }), {
      until: 1100,
    });
    expectClose(run.finalState("plant"), 1e-300 * Math.exp(550) * Math.exp(550), 0, 1e-11);
  });

  it("needs no value before time 0", () => {
    const run = simulate(chainOf({ r: step({ value: 4 }), f: channelwise((u) => 1 / u) }), { until: 1 });
    expect([run.signal("f").at(0), run.signal("f").jumps()]).toEqual([[0.25], []]);
  });
});

describe("bad options", () => {
  const diagram = (period) => chainOf({ r: step(), adc: sampler({ period }) });

  it.each([
    [{}, /until: is missing/],
    [{ until: 0 }, /until: must be positive/],
    [{ until: Number.POSITIVE_INFINITY }, /until: expected a finite/],
    [{ until: 1, evry: 0.1 }, /Did you mean "every"/],
    [{ until: 1, solver: "ode" }, /Did you mean "odex"/],
    [{ until: 1, tolerance: 0 }, /tolerance: must lie between/],
    [{ until: 1, record: ["dac"] }, /record\[0\]: there is no block "dac"/],
    [{ until: 1000, every: 1e-12 }, /every: the grid has 1\.00e\+15 points/],
    [{ until: 1e90, record: [] }, /"adc": it would tick/],
  ])("%j", (options, message) => {
    const error = thrownBy(() => simulate(diagram(0.1), options));
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  it("refuses a run of too many ticks before starting it", () => {
    expect(() => simulate(diagram(1e-12), { until: 1000 })).toThrow(/"adc": it would tick 1\.00e\+15 times/);
  });
});
