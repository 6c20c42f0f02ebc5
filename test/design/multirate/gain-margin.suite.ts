import { describe, expect, it } from "vitest";
import {
  gainMarginCompensator,
  holdReachingState,
  maxGainMargin,
  periodicMargins,
} from "../../../src/design-entry.js";
import { coefficients, discretize, lift, ss, tf } from "../../../src/index.js";
import { expectCase, expectClose, fixture } from "../../support/cases.js";
import { expectError, valuesAt } from "../../support/diagrams.js";
import { between, forSeeds, randomModel } from "../../support/random-models.js";
import {
  casesOf,
  count,
  largest,
  loopOf,
  oscillator,
  polynomialOf,
  runLoop,
  scaled,
  twoModes,
} from "./support.js";

const plantOf = ({ A, B = [1, 1], C = [1, 1] }) => ss(A, B, C);
const example = plantOf(fixture("gain-margin", "example").given);
const polesAt = (plant, controller, factor) => lift(loopOf(plant, controller, { factor })).poles();
const radiusAt = (...loop) => Math.max(...polesAt(...loop).map(({ re, im }) => Math.hypot(re, im)));

/** The numerator, padded to `length`, and the denominator of one entry. */
function entryOf({ A, B, C, D }, output, input, length) {
  const column = B.map((row) => [row[input]]);
  const { num, den } = coefficients(ss(A, column, [C[output]], D[output][input], { period: 1 }));
  return { num: [...count(length).fill(0), ...num].slice(-length), den };
}

function analyse({ T0, holdLevels, compensatorNum, compensatorDen, gains = [], ...given }) {
  const { A, B, C, D } = tf([compensatorNum], compensatorDen, { period: T0 });
  const controller = {
    schedule: { frame: T0, samples: 2 },
    hold: { type: "ghf", weights: holdLevels },
    A,
    B: scaled(B, -1),
    C,
    D,
  };
  const plant = plantOf(given);
  const { lowerGainMargin, gainMargin } = periodicMargins({ plant, controller });
  return {
    stableGainInterval: [lowerGainMargin, gainMargin],
    spectralRadius: gains.map((k) => radiusAt(plant, controller, k)),
  };
}

function limits({ T0: frame, gamma, ...given }) {
  // gamma follows from the gains, so the ratio is read back from a design that has this gamma.
  const scale = gamma * Math.exp(2 * frame);
  const ratio = ((scale + 1) / (scale - 1)) ** 2;
  const plant = plantOf(given);
  expectClose(gainMarginCompensator({ plant, frame, gains: [0.1, 0.1 * ratio] }).gamma, gamma);
  return {
    K1: maxGainMargin({ plant, frame }),
    K1AtTwiceT0: maxGainMargin({ plant, frame: 2 * frame }),
    ratio,
  };
}

function design({ T0: frame, k1, k2, hold, x0, simGain, times, ...given }) {
  const plant = plantOf(given);
  const found = gainMarginCompensator({ plant, frame, gains: [k1, k2], steps: hold.count });
  const { controller, liftedPlant } = found;
  const r = liftedPlant.order;
  const run = runLoop(plant, controller, 5, { x0, factor: simGain });
  return {
    K1: found.maxGainMargin,
    gamma: found.gamma,
    gd: found.inputVector,
    holdLevels: found.levels,
    feedthrough: liftedPlant.D[1][0],
    liftedNum: [0, 1].map((sample) => entryOf(liftedPlant, sample, 0, r + 1).num),
    liftedDen: entryOf(liftedPlant, 0, 0, 1).den,
    loopNum: entryOf(found.loop, 0, 0, 2 * r).num,
    loopDen: entryOf(found.loop, 0, 0, 1).den,
    compensatorNum: scaled(
      [0, 1].map((sample) => entryOf(controller, 0, sample, r).num),
      -1,
    ),
    compensatorDen: entryOf(controller, 0, 0, 1).den,
    closedLoopCharPoly: polynomialOf(polesAt(plant, controller, 1)).slice(0, plant.order + r + 1),
    stableGainInterval: found.stableGains,
    spectralRadiusAt_k1_1_k2: [k1, 1, k2].map((k) => radiusAt(plant, controller, k)),
    sensitivityPeak: found.sensitivityPeak,
    yAtTimes: valuesAt(run.y, times),
    uAtTimes: valuesAt(run.u, times),
  };
}

describe("gainMarginCompensator", () => {
  for (const each of casesOf("gain-margin")) {
    const { given } = each;
    it(each.id, () => expectCase(each, (given.k1 ? design : given.gamma ? limits : analyse)(given)));
  }

  it("decays just inside its interval and diverges just outside, in simulation", () => {
    const { controller } = gainMarginCompensator({ plant: example, frame: 0.1, gains: [0.1, 9.14133] });
    const growth = (factor, until) => {
      const { x } = runLoop(example, controller, until, { x0: [0, 1], factor });
      return largest(x.at(until)) / largest(x.at(until / 2));
    };
    expect(growth(0.1, 200)).toBeLessThan(0.9);
    expect(growth(0.099995, 200)).toBeGreaterThan(1.1);
    expect(growth(9.161, 200)).toBeLessThan(0.9);
    expect(growth(9.163, 200)).toBeGreaterThan(1.1);
  });

  it("reaches the interval of the closed form on random plants, with either hold", () => {
    let designs = 0;
    forSeeds(8, (random, seed) => {
      const plant = randomModel(random, { order: between(random, 1, seed % 2 ? 4 : 3) });
      const limit = maxGainMargin({ plant, frame: 0.5 });
      if (limit === Number.POSITIVE_INFINITY) return;
      const [low, high] = [limit ** -0.3, limit ** 0.4];
      const kernel = seed % 2 ? "steps" : "minimum-energy";
      const { controller, gamma, stableGains } = gainMarginCompensator({
        plant,
        frame: 0.5,
        gains: [low, high],
        kernel,
      });
      const edge = (a, b) => (4 * low * high * gamma) / (a * (gamma + 1) ** 2 - b * (gamma - 1) ** 2);
      expectClose(stableGains, [edge(high, low), edge(low, high)], 0, 1e-5);
      for (const k of [low, high]) expect(radiusAt(plant, controller, k)).toBeLessThan(1);
      designs++;
    });
    expect(designs).toBeGreaterThan(5);
  });

  it("copes with fast sampling, and with a stiff mode", () => {
    const fast = gainMarginCompensator({
      plant: tf("(s - 2)/((s - 1)*(s - 3))"),
      frame: 0.002,
      gains: [0.1, 10],
    });
    expect(radiusAt(tf("(s - 2)/((s - 1)*(s - 3))"), fast.controller, 10)).toBeLessThan(1);
    const stiff = tf("1e4/((s - 1)*(s + 1e4))");
    expect(
      radiusAt(
        stiff,
        gainMarginCompensator({ plant: stiff, frame: 0.2, gains: [0.3, 3], steps: 3 }).controller,
        3,
      ),
    ).toBeLessThan(1);
  });

  it("has holds that reach a state, of which the smooth one has least energy", () => {
    for (const form of [{ steps: 5 }, { kernel: "minimum-energy" }]) {
      const { hold } = holdReachingState({ plant: example, frame: 0.1, state: [1, -2], ...form });
      expectClose(discretize(example, 0.1, { hold }).B, [1, -2], 1e-9);
    }
    const rms = (form) =>
      gainMarginCompensator({ plant: example, frame: 0.1, gains: [0.5, 2], ...form }).holdRms;
    const excess = rms({ steps: 20 }) / rms({ kernel: "minimum-energy" });
    expect(excess).toBeGreaterThan(1);
    expect(excess).toBeLessThan(1.01);
    expectError(
      () => holdReachingState({ plant: oscillator, frame: 1, state: [1, 1], steps: 2 }),
      "DesignError",
      /steps: 3/,
    );
  });

  it.each([
    [{ gains: [0.1, 11] }, "DesignError", /less than 100.667.*shorter than 0.0956/],
    [{ gains: [2, 3] }, "InputError", /gains/],
    [{ steps: 1 }, "DesignError", /steps: 2 would do/],
    [{ plant: tf("1/(s + 1)") }, "InputError", /is stable/],
    [{ plant: tf("1/(s*(s - 1))") }, "InputError", /imaginary axis/],
    [{ plant: ss(1, [[1, 2]], 1) }, "InputError", /one input/],
    [{ plant: twoModes([1, 0], [1, 1]) }, "DesignError", /uncontrollable/],
    [{ plant: twoModes([1, 1], [1, 0]) }, "DesignError", /unobservable/],
    [{ plant: tf([1], [1, -2, 1 + (10 * Math.PI) ** 2]) }, "DesignError", /alias/],
    [{ plant: tf("1/((s - 1)*(s + 1e4))"), kernel: "minimum-energy" }, "DesignError", /kernel: steps/],
  ])("refuses bad request %#", (change, kind, message) => {
    expectError(
      () => gainMarginCompensator({ plant: example, frame: 0.1, gains: [0.5, 2], ...change }),
      kind,
      message,
    );
  });
});
