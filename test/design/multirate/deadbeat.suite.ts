import { describe, expect, it } from "vitest";
import { deadbeatServo, servoRobustnessLevel } from "../../../src/design-entry.js";
import { inducedNorm, measure, ss, tf } from "../../../src/index.js";
import { expectCase, expectClose, fixture } from "../../support/cases.js";
import { expectError, valuesAt } from "../../support/diagrams.js";
import { between, forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import { casesOf, loopOf, oscillator, runLoop, strayIn, twoModes } from "./support.js";

const VARIANTS = { deadbeat: "plain", rippleFree: "ripple-free", robust: "robust" };
const plantOf = ({ Ac, Bc, Cc }) => ss(Ac, Bc, Cc);
const example = plantOf(fixture("deadbeat", "third-order-deadbeat").given);
const SERVO = { r: [1], measured: "x" };

describe("deadbeatServo", () => {
  for (const each of casesOf("deadbeat")) {
    it(each.id, () => {
      const { T, N, x0, times = [], load } = each.given;
      const [plant, frame, variant] = [plantOf(each.given), T * N, VARIANTS[each.given.design]];
      const design = deadbeatServo({ plant, frame, updates: N, variant });
      const from = design.settlingTime;
      const output = (options) => runLoop(plant, design.controller, 18, { ...SERVO, x0, ...options }).y;
      const y = output();
      expectCase(each, {
        ...design,
        controllabilityIndices: design.indices,
        gamma: design.robustnessLevel,
        ripple: strayIn(y, from, frame, [1]),
        "y(times)": valuesAt(y, times),
        rippleUnderLoad: load && strayIn(output({ load }), from, frame, [1]),
      });
      expectClose(measure(y, "peak", { target: 1, from }).value, design.ripple, 1e-9);
      if (variant !== "plain") expect(measure(y, "peak", { target: 1, from }).value).toBeLessThan(1e-9);
    });
  }

  it("has the induced norm of the wired loop as its level", () => {
    const { controller, gain, robustnessLevel } = deadbeatServo({ plant: example, frame: 1 });
    const norm = inducedNorm(loopOf(example, controller, SERVO), { input: "load", output: "u" });
    expectClose(robustnessLevel, norm, 0, 1e-5);
    expectClose(servoRobustnessLevel({ plant: example, frame: 1, gain }), robustnessLevel);
    expectError(
      () => servoRobustnessLevel({ plant: example, frame: 1, gain: [0, 0, 0, 0] }),
      "DesignError",
      /unstable/,
    );
  });

  it("settles from any state on random plants, and robust is no worse", () => {
    forSeeds(8, (random, seed) => {
      const order = 2 + (seed % 4);
      const plant = seed === 1 ? tf("1/(s^2*(s + 1))") : randomModel(random, { order });
      const updates = seed === 2 ? 2 : between(random, Math.ceil((order + 1) / 2), order);
      const x0 = randomRows(random, 1, order)[0];
      const levels = ["plain", "ripple-free", ...(seed < 3 ? ["robust"] : [])].map((variant, extra) => {
        const design = deadbeatServo({ plant, frame: 2, updates, variant });
        const from = design.settlingTime;
        expect(design.settlingFrames).toBe(Math.ceil((order + 1) / updates) + extra);
        const { y } = runLoop(plant, design.controller, from + 4, { ...SERVO, x0 });
        const { value, atSamples } = measure(y, "peak", { target: 1, from });
        expect(extra ? value : atSamples).toBeLessThan(1e-7 * measure(y, "peak").value);
        return design.robustnessLevel;
      });
      if (seed < 3) expect(levels[2]).toBeLessThanOrEqual(levels[1]);
    });
  });

  it.each([
    [{ updates: 4 }, "InputError", /updates.*1 to 3/],
    [{ plant: ss(-1, [[1, 2]], 1) }, "InputError", /one input/],
    [{ output: [1, 0] }, "InputError", /output/],
    [{ plant: twoModes([1, 0], [1, 1]) }, "DesignError", /uncontrollable/],
    [{ plant: tf("s/((s + 1)*(s + 2))") }, "DesignError", /zero at s = 0/],
    [{ plant: oscillator, frame: 0.5, updates: 1 }, "DesignError", /pathological.*updates: 2 would do/],
    [{ plant: tf("1/((s - 1)*(s + 1e3)*(s + 1e4))") }, "DesignError", /reduce the model/],
  ])("refuses bad request %#", (change, kind, message) => {
    expectError(() => deadbeatServo({ plant: example, frame: 1, ...change }), kind, message);
  });
});
