import { describe, expect, it } from "vitest";
import { bitTrueController, delay, periodicController, step, sum, system } from "../../blocks/index.js";
import { imcPi, multiratePi, multiratePiRegion, piDeadBand } from "../../src/design/fixed-point/index.js";
import { DesignError, InputError, lift, measure, simulate, tf } from "../../src/index.js";
import { expectCase, expectClose, fixture } from "../support/cases.js";
import { diagramOf, thrownBy } from "../support/diagrams.js";
import { between, forSeeds } from "../support/random-models.js";

const caseOf = (id) => fixture("multirate-pi", id);
const LIMITS = { range: 100, bits: 16, maxError: 0.05, staircase: 0.05 };
const EXAMPLE = { plant: tf("10/(s+1)"), delay: 0.2, lambda: 0.5, ...LIMITS };

function loopOf(design, plant, { fixedPoint = true, delay: time = 0, r = 1, load = 0, loadTime = 0 }) {
  const { controller, arithmetic, inputFilter, outputFilter } = design;
  const blocks = {
    r: step({ value: r }),
    load: step({ time: loadTime, value: load }),
    pi: fixedPoint ? bitTrueController({ controller, arithmetic }) : periodicController({ controller }),
    drive: sum("++"),
    late: delay(time),
    plant: system(plant),
  };
  const shared = ["load -> drive.in2", "drive -> late -> plant"];
  if (!inputFilter) return diagramOf(blocks, ...shared, "r -> pi.in2", "plant -> pi.in1 -> drive.in1");
  return diagramOf(
    { ...blocks, e: sum("+-"), before: system(inputFilter), after: system(outputFilter) },
    ...shared,
    "r -> e.in1",
    "plant -> e.in2 -> before -> pi -> after -> drive.in1",
  );
}

describe("multirate-pi", () => {
  it("meets the case threshold", () => {
    const { given, ...rest } = caseOf("threshold");
    const { threshold } = piDeadBand({
      integralGain: given.Ki,
      period: given.Ts,
      range: given.R,
      bits: given.B,
    });
    expectCase(rest, { thresholdPercent: (100 * threshold) / given.R });
  });

  it.each(["tuning", "empty-region"])("meets the case %s", (id) => {
    const { given, ...rest } = caseOf(id);
    const model = { plant: tf([given.mu], [given.T, 1]), delay: given.L, lambda: given.lambda };
    const word = { range: given.R, bits: given.B };
    const limits = {
      ...word,
      maxError: given.emax,
      staircase: given.ratio,
      alpha: given.alpha,
      beta: given.beta,
    };
    const { gain, integralTime, crossover } = imcPi(model);
    const integralGain = gain / integralTime;
    const area = multiratePiRegion({ integralGain, crossover, ...limits });
    const design = id === "tuning" ? multiratePi({ ...model, ...limits }) : undefined;
    const period = design?.period ?? area.longestPeriod;
    expectCase(rest, {
      K: gain,
      Ti: integralTime,
      wc: crossover,
      Q: area.quantum,
      Ts: period,
      KiTs: integralGain * period,
      singleRateThreshold: piDeadBand({ integralGain, period, ...word }).threshold,
      admissibleN: area.admissible,
      region: area.region.map(({ slowdown, from, to }) => [slowdown, from, to]),
      n: design?.slowdown,
      multirateThreshold: design?.threshold,
    });
  });

  it.each([1, 7])("meets the case frequency-response with a slowdown of %i", (slowdown) => {
    const { given, ...rest } = caseOf("frequency-response");
    const { response } = multiratePi({ ...EXAMPLE, period: given.Ts, slowdown, omega: given.omega });
    expectCase(rest, { "C(j omega)": response });
  });

  it("includes the filters in the response", () => {
    const { period, response } = multiratePi({ ...EXAMPLE, filters: true, slowdown: 1, omega: 3 });
    const [plain] = multiratePi({ ...EXAMPLE, slowdown: 1, omega: 3 }).response;
    const ratio = (3 * period) / Math.PI;
    const [re, im] = [1 - ratio ** 2, 2 * ratio];
    const [got] = response;
    expectClose([got.re * re - got.im * im, got.re * im + got.im * re], plain);
  });

  it.each([
    "single-rate-fixed-point",
    "dual-rate-fixed-point",
    "dual-rate-filtered",
    "dual-rate-floating-point",
  ])("meets the case %s", (id) => {
    const { given, expect: expectations } = caseOf(id);
    const design = multiratePi({ ...EXAMPLE, slowdown: given.n, filters: given.filters });
    const run = simulate(loopOf(design, tf(given.num, given.den), given), { until: 30 });
    const y = given.times.map((time) => run.signal("plant").at(time)[0]);
    const u = Array.from({ length: 16 }, (_, k) => run.signal("pi").at((k + 0.5) * given.Ts));
    expectCase(
      { expect: expectations.filter(({ compare }) => compare === "equal") },
      {
        "y(times)": y,
        "u(first 16 samples)": u.map((paths) => paths.reduce((a, b) => a + b)),
        integerCoefficients: design.codes,
        deadBand: design.deadBand,
      },
    );
    for (const { value } of expectations.filter(({ compare }) => compare === "atMost"))
      expect(Math.abs(given.r - y.at(-1))).toBeLessThanOrEqual(value);
  });

  it("falls back on a shorter period when the longest admits no slowdown", () => {
    const design = multiratePi({ ...EXAMPLE, maxError: 0.0275 });
    expect(design.admissible).toEqual([]);
    expect(design.slowdown).toBeGreaterThan(7);
    expect(design.deadBand).toBeLessThanOrEqual(0.0275);
    expect((design.slowdown - 1) * design.period * design.gain).toBeLessThan(0.05);
  });

  it("judges the dead band with the coefficient rounded", () => {
    const { period } = multiratePi(EXAMPLE);
    expect(() => multiratePi({ ...EXAMPLE, period, maxError: 0.028 })).toThrow(/least dead band is 0.0282/);
    expect(multiratePi({ ...EXAMPLE, slowdown: 1 }).warnings[0]).toMatch(/dead band, 0.2006/);
    expect(multiratePi({ ...EXAMPLE, slowdown: 12 }).warnings[0]).toMatch(/staircase, alpha or beta/);
  });

  it("settles inside its dead band on random plants, with the spectral radius of the lifted loop", () => {
    forSeeds(6, (random, seed) => {
      const mu = (seed % 2 ? -1 : 1) * (1 + 9 * random.uniform());
      const [T, L] = [0.5 + random.uniform(), 0.3 * random.uniform()];
      const lags = between(random, 0, 3);
      const plant = tf(`${mu}/((${T}*s+1)*(0.05*s+1)^${lags})`);
      const tuning = imcPi({ plant: tf([mu], [T, 1]), delay: L + 0.05 * lags, lambda: 1 });
      const given = {
        plant,
        delay: L,
        tuning,
        ...LIMITS,
        range: 64,
        staircase: 0.3,
        filters: seed % 3 === 0,
      };
      const design = multiratePi(given);
      expect(design.deadBand).toBeLessThanOrEqual(0.05);
      const loop = loopOf(design, plant, { delay: L });
      const run = simulate(loop, { until: 40, record: ["plant"] });
      const { value } = measure(run.signal("plant"), "peak", { target: 1, from: 30 });
      // One bit of the control can carry the output past the edge of the band.
      expect(value).toBeLessThanOrEqual(design.deadBand + Math.abs(mu) * design.quantum);
      const poles = lift(loop, { ideal: true }).poles();
      expectClose(Math.max(...poles.map(({ re, im }) => Math.hypot(re, im))), design.spectralRadius, 1e-8);
    });
  });

  const tuned = (gain, integralTime = 1) => ({
    lambda: undefined,
    tuning: { gain, integralTime, crossover: 1 },
  });
  it.each([
    [{ bits: 12 }, DesignError, /maxError needs a slowdown above 62.17, staircase one below 7.366/],
    [{ ...tuned(2), staircase: 1 }, DesignError, /unstable/],
    [tuned(60, 600), DesignError, /proportional coefficient, 60, overflows/],
    [{ bits: 12, slowdown: 1 }, DesignError, /integral coefficient.*rounds to zero/],
    [{ plant: tf("1/(s-1)") }, InputError, /plant: the IMC rule needs/],
    [{ plant: tf("1/(s+1)^2") }, InputError, /plant: the IMC rule needs/],
    [{ plant: tf([0], [1, 1]) }, InputError, /plant: the IMC rule needs/],
    [{ plant: undefined }, InputError, /plant: is missing/],
    [{ ...tuned(0.1), plant: tf("(s+2)/(s+1)"), delay: 0 }, InputError, /plant: its output depends at once/],
    [{ lambda: undefined }, InputError, /exactly one of lambda, tuning/],
    [{ lambda: 0 }, InputError, /lambda/],
    [{ delay: -1 }, InputError, /delay/],
    [{ alpha: 4 }, InputError, /alpha: must be above beta/],
    [{ slowdown: 2.5 }, InputError, /slowdown/],
    [{ omega: 9 }, InputError, /omega: 9 rad\/s is outside/],
  ])("refuses bad input %#", (change, kind, message) => {
    const error = thrownBy(() => multiratePi({ ...EXAMPLE, ...change }));
    expect(error.message).toMatch(message);
    expect(error).toBeInstanceOf(kind);
  });
});
