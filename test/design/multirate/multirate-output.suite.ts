import { describe, expect, it } from "vitest";
import {
  liftMultiratePlant,
  minimalSampleCounts,
  multirateOutput,
  periodicMargins,
} from "../../../src/design-entry.js";
import { lift, sampledLqr, ss, tf } from "../../../src/index.js";
import { rank } from "../../../src/numerics/decompose.js";
import { toMatrix } from "../../../src/numerics/matrix.js";
import { expectCase, expectClose, fixture } from "../../support/cases.js";
import { expectError, valuesAt } from "../../support/diagrams.js";
import { between, forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import {
  apply,
  casesOf,
  columnsByChannel,
  count,
  largest,
  loopOf,
  oscillator,
  polynomialOf,
  rowsByChannel,
  runLoop,
  twoModes,
} from "./support.js";

const plantOf = ({ A, B, C }) => ss(A, B, C);
const decibels = (ratio) => 20 * Math.log10(ratio);
const example = plantOf(fixture("multirate-output", "design-2-2").given);

function feedbackError({ x, u }, gain, frame, frames) {
  return largest(
    count(frames, 1).map((k) => apply(gain, x.at(k * frame)).map((each, i) => each + u.at(k * frame)[i])),
  );
}

describe("multirateOutput", () => {
  for (const each of casesOf("multirate-output")) {
    it(each.id, () => {
      const { T0: frame, N: samples, poles, Qy, R, M, x0, u0, r, times } = each.given;
      const plant = plantOf(each.given);
      if (!times) {
        const { C, D } = liftMultiratePlant({ plant, frame, samples }).backward;
        return expectCase(each, {
          plantOIVs: minimalSampleCounts({ plant, all: true }),
          augmentedOIVs:
            each.id === "structure" && minimalSampleCounts({ plant, all: true, prescribed: true }),
          Chat: rowsByChannel(C, samples),
          Ghat: rowsByChannel(D, samples),
          rankChat: rank(toMatrix(C)),
          rankChatGhat: rank(toMatrix(C.map((row, i) => [...row, ...D[i]]))),
        });
      }
      const feedback = poles ? { poles } : { Qy, R, cost: "sampled" };
      const design = multirateOutput({
        plant,
        frame,
        samples,
        ...feedback,
        dynamics: M ?? undefined,
        servo: Boolean(r),
        initial: u0,
      });
      const run = runLoop(plant, design.controller, 9, { x0, r });
      const loopPoles = lift(loopOf(plant, design.controller, { r })).poles();
      expectCase(each, {
        F: design.gain,
        H: columnsByChannel(design.H, samples),
        M: design.M,
        closedLoopCharPoly: polynomialOf(loopPoles).slice(0, plant.order + 2),
        gainMarginUpDb: decibels(design.margins.gainMargin),
        gainMarginDownDb: decibels(design.margins.lowerGainMargin),
        phaseMarginDeg: design.margins.phaseMargin,
        yAtTimes: valuesAt(run.y, times),
        uAtTimes: valuesAt(run.u, times),
        maxStateFeedbackResidual: feedbackError(run, design.gain, frame, 20),
      });
      expect(design.warnings.join().includes("unstable")).toBe(each.id === "design-2-1");
    });
  }

  it("gives the state feedback from the second frame on, for random plants", () => {
    forSeeds(8, (random, seed) => {
      const [order, inputs] = [between(random, 2, 5), between(random, 1, 2)];
      const plant = randomModel(random, { order, inputs, outputs: between(random, inputs, 3) });
      const dynamics = seed % 2 ? randomRows(random, inputs, inputs, 0.3) : undefined;
      const initial = randomRows(random, 1, inputs)[0];
      const design = multirateOutput({ plant, frame: 1, Q: 1, dynamics, initial });
      expectClose(design.gain, sampledLqr(plant, { Q: 1, R: 1, period: 1 }).gain, 1e-9, 1e-8);
      const run = runLoop(plant, design.controller, 4, { x0: randomRows(random, 1, order)[0] });
      expectClose(run.u.at(0.5), initial);
      expect(feedbackError(run, design.gain, 1, 4)).toBeLessThan(1e-7);
      if (dynamics) expectClose(design.M, dynamics);
    });
  });

  it("places the poles of a cascade of equal lags", () => {
    for (const [lag, frame] of [
      [1, 0.1],
      [0.1, 1],
    ]) {
      const plant = tf(`1/(s + ${lag})^3`);
      expectClose(
        polynomialOf(multirateOutput({ plant, frame, poles: [0.5, 0.5, 0.5] }).poles),
        [1, -1.5, 0.75, -0.125],
        1e-9,
      );
      expect(minimalSampleCounts({ plant })).toEqual([[3]]);
    }
  });

  it("takes a gain, uneven times and a stiff plant", () => {
    const plant = tf("1e5/((s - 1)*(s + 2)*(s + 1e5))");
    const { gain } = sampledLqr(plant, { Q: 1, R: 1, period: 0.5 });
    const design = multirateOutput({
      plant,
      frame: 0.5,
      gain,
      samples: [[0.1, 0.15, 0.3, 0.45]],
      dynamics: 0,
    });
    expect(feedbackError(runLoop(plant, design.controller, 2, { x0: 1 }), gain, 0.5, 4)).toBeLessThan(1e-8);
  });

  it("has the gain margin of the wired loop, for several inputs too", () => {
    forSeeds(1, (random) => {
      const plant = randomModel(random, { order: 3, inputs: 2, outputs: 2 });
      const { controller } = multirateOutput({ plant, frame: 0.5, Q: 1, dynamics: 0 });
      const margins = periodicMargins({ plant, controller });
      const isStable = (factor) => lift(loopOf(plant, controller, { factor })).isStable();
      expect([0.9999, 1.0001].map((share) => isStable(share * margins.gainMargin))).toEqual([true, false]);
    });
  });

  it("has the noise gain of a closed form, which more samples lower", () => {
    // With H = 1 and M = -1, u+ = -x+ - noise, so u is the difference of two noises.
    expectClose(multirateOutput({ plant: tf("1/s"), frame: 1, poles: [0] }).noiseGain, Math.SQRT2);
    const noise = (samples) =>
      multirateOutput({ plant: example, frame: 0.2, samples, Qy: 5, dynamics: 0 }).noiseGain;
    expect(noise(8)).toBeLessThan(noise([3, 2]) / 2);
  });

  it("names rates that do", () => {
    const asked = { plant: example, frame: 0.2, Qy: 5 };
    for (const dynamics of [undefined, 0]) {
      const message = expectError(
        () => multirateOutput({ ...asked, dynamics, samples: 1 }),
        "DesignError",
        /would do/,
      );
      const samples = JSON.parse(message.match(/\[.*\]/)[0]);
      expect(samples[0] + samples[1]).toBe(dynamics === 0 ? 5 : 4);
      expect(multirateOutput({ ...asked, dynamics, samples }).margins.stable).toBe(true);
    }
    expectError(
      () => multirateOutput({ plant: oscillator, frame: 1, samples: 2, gain: [1, 1] }),
      "DesignError",
      /samples: \[3\]/,
    );
    expect(minimalSampleCounts({ plant: example, prescribed: true })).toEqual([[3, 2]]);
  });

  it("warns of a feedback that does not stabilise, and of a servo that will not track", () => {
    const { warnings } = multirateOutput({
      plant: tf("1/(s - 1)"),
      frame: 1,
      gain: 0.1,
      servo: true,
      dynamics: 0,
    });
    expect(warnings.join()).toMatch(/does not stabilise.*steady error/);
  });

  it.each([
    [{ plant: tf("s/((s + 1)*(s + 2))"), samples: 5, dynamics: 0 }, "DesignError", /zero at s = 0/],
    [{ plant: ss(-1, [[1, 2]], 1), dynamics: 0.5 }, "DesignError", /fewer outputs/],
    [{ plant: twoModes([1, 1], [1, 0]), Q: undefined, poles: [0.1, 0.2] }, "DesignError", /unobservable.*-2/],
    [{ plant: tf("1/(s + 1)^9"), frame: 0.01 }, "DesignError", /double precision/],
    [{ plant: tf("s/(s + 1)") }, "InputError", /plant.*strictly proper/],
    [{ frame: 0 }, "InputError", /frame/],
    [{ samples: [1, 2, 3] }, "InputError", /samples/],
    [{ samples: 1.5 }, "InputError", /whole number/],
    [{ poles: [0, 0, 0, 0] }, "InputError", /exactly one/],
    [{ Q: undefined, gain: [1, 1, 1, 1], R: 1 }, "InputError", /R.*no effect/],
    [{ dynamics: [1, 2] }, "InputError", /dynamics.*1 by 1/],
    [{ initial: [1, 2] }, "InputError", /initial/],
  ])("refuses bad request %#", (change, kind, message) => {
    expectError(() => multirateOutput({ plant: example, frame: 0.5, Q: 1, ...change }), kind, message);
  });
});
