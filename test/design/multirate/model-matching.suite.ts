import { describe, expect, it } from "vitest";
import { modelMatching } from "../../../src/design-entry.js";
import { measure, ss, tf } from "../../../src/index.js";
import { expectCase, expectClose } from "../../support/cases.js";
import { expectError, valuesAt } from "../../support/diagrams.js";
import { between, forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import { apply, casesOf, count, oscillator, runLoop, strayIn, twoModes } from "./support.js";

/** [x; q; phi] at each frame: the simulated x, and the controller's state as that x drives it. */
function frameStates({ controller, states }, x, r, frame, frames) {
  let own = count(states.q + states.phi).fill(0);
  return count(frames).map((k) => {
    const whole = [...x.at(k * frame), ...own];
    const driven = apply(controller.B, [...x.at(k * frame), ...r]);
    own = apply(controller.A, own).map((each, i) => each + driven[i]);
    return whole;
  });
}

describe("modelMatching", () => {
  for (const each of casesOf("model-matching")) {
    it(each.id, () => {
      const { Ac, Bc, Cc, T, N = 3, F = 0, G, CD, Cphi, mode = "integrator", x0, r, times } = each.given;
      const [plant, frame] = [ss(Ac, Bc, Cc), N * T];
      const variant = mode === "match" ? "plain" : mode;
      const request = { plant, frame, updates: N, F, G, variant, mixing: Cphi, integrators: CD };
      if (!times) {
        const message = expectError(() => modelMatching(request), "DesignError", /needs 2/);
        return expectCase(each, { jordanBlocksAtOne: Number(message.match(/(\d) Jordan/)[1]) });
      }
      const design = modelMatching(request);
      const { x, y, u } = runLoop(plant, design.controller, 61 * frame, { x0, r, measured: "x" });
      expectCase(each, {
        ...design,
        frameStates: frameStates(design, x, r, frame, 4),
        "y(times)": valuesAt(y, times),
        steadyInput: count(N).map((i) => u.at(60 * frame + i * T)),
        ripple: strayIn(y, 60 * frame, frame, r),
      });
      expect(design.rippleFree).toBe(variant !== "plain");
      expectClose(design.ripple, measure(y, "peak", { target: r[0], from: 60 * frame }).value, 1e-9);
      if (CD) expectClose(modelMatching({ ...request, integrators: undefined }).integrators, CD, 1e-12);
    });
  }

  it("follows any model on random plants, and tracks without ripple", () => {
    forSeeds(9, (random, seed) => {
      const inputs = between(random, 1, 2);
      const order = between(random, 2, 5);
      const plant = randomModel(random, { order, inputs, outputs: inputs });
      const variant = ["plain", "feedforward", "integrator"][seed % 3];
      const mixing = randomRows(random, inputs, inputs + (seed % 2));
      const size = order + mixing[0].length + (variant === "integrator" ? inputs : 0);
      const F = randomRows(random, size, size, 0.05);
      const G = variant === "plain" ? randomRows(random, size, inputs) : undefined;
      const design = modelMatching({ plant, frame: 2, F, G, variant, mixing });
      const [[x0], [r]] = [randomRows(random, 1, order), randomRows(random, 1, inputs)];
      const { x, y } = runLoop(plant, design.controller, 40, { x0, r, measured: "x" });
      let model = [...x0, ...count(size - order).fill(0)];
      for (const k of count(4, 1)) {
        model = apply(F, model).map((each, i) => each + apply(design.G, r)[i]);
        expectClose(x.at(2 * k), model.slice(0, order), 1e-8, 1e-8);
      }
      if (!G) for (const time of [38.3, 39.1, 39.9]) expectClose(y.at(time), r, 1e-8);
    });
  });

  it("sees when a plain design has no ripple, and warns of an unstable model", () => {
    const asked = { plant: tf("1/s"), frame: 1, G: [1, 0] };
    expect(modelMatching({ ...asked, F: 0 }).rippleFree).toBe(true);
    expect(modelMatching({ ...asked, F: 2 })).toMatchObject({
      rippleFree: false,
      warnings: [expect.stringMatching(/not stable/)],
    });
  });

  it("updates as fast as a stiff plant needs", () => {
    const plant = tf("1/((s + 1)*(s/300 + 1)*(s/400 + 1))");
    const { controller, updates } = modelMatching({ plant, frame: 1, F: 0 });
    expect(updates).toBeGreaterThan(10);
    expect(strayIn(runLoop(plant, controller, 2, { r: [1], measured: "x" }).y, 1, 1, [1])).toBeLessThan(1e-6);
  });

  it.each([
    [{ updates: 2 }, "DesignError", /updates: 3 would do/],
    [{ updates: 3, variant: "integrator" }, "DesignError", /updates: 4 would do/],
    [{ plant: oscillator, frame: 3, updates: 3 }, "DesignError", /updates: 4 would do/],
    [{ F: [0, 0, 0], variant: "integrator" }, "InputError", /F.*4 by 4/],
    [{ F: 1 }, "InputError", /F.*stable/],
    [{ G: [1, 2] }, "InputError", /G/],
    [{ variant: "plain" }, "InputError", /G.*missing/],
    [{ mixing: 0 }, "InputError", /mixing.*row rank/],
    [{ integrators: 1 }, "InputError", /integrators/],
    [{ plant: ss(-1, [[1, 2]], 1) }, "InputError", /as many outputs/],
    [{ plant: tf("s/((s + 1)*(s + 2))") }, "DesignError", /zero at s = 0/],
    [{ plant: twoModes([1, 0], [1, 1]), G: [1, 1, 1] }, "DesignError", /uncontrollable/],
  ])("refuses bad request %#", (change, kind, message) => {
    expectError(
      () => modelMatching({ plant: twoModes([1, 1], [1, 1]), frame: 1, F: 0.2, ...change }),
      kind,
      message,
    );
  });
});
