import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { gain, mux, periodicController, system } from "../../../blocks/index.js";
import { twoPointLq } from "../../../src/design-entry.js";
import { lift, measure, simulate, ss, tf } from "../../../src/index.js";
import { cholesky, norm2 } from "../../../src/numerics/decompose.js";
import { blockDiagonal } from "../../../src/numerics/dense.js";
import { eigenvalues } from "../../../src/numerics/eigenvalues.js";
import { expectCase, expectClose, fixture } from "../../support/cases.js";
import { diagramOf, expectError, valuesAt } from "../../support/diagrams.js";
import { between, forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import {
  casesOf,
  columnsByChannel,
  count,
  loopOf,
  oscillator,
  polynomialOf,
  runLoop,
  times,
  twoModes,
} from "./support.js";

const NAMES = {
  frequency: { phi: "alpha", theta: "h", mu: "alphaHat" },
  weights: { phi: "b", theta: "g", mu: "bHat" },
  "cross-term": { phi: "gamma", theta: "m", mu: "gammaHat" },
};

function requestOf({ A, B, C, Q, Gamma, T0, N, M, Lu, x0 }) {
  return {
    plant: ss(A, B, C),
    frame: T0,
    steps: N,
    samples: M,
    Qy: Q,
    R: Gamma,
    dynamics: Lu ?? undefined,
    x0,
  };
}

/** The loop's signals, and its cost as the energy of the weighted output and input. */
function simulated({ plant, Qy, R, x0 }, { controller }, until) {
  const root = cholesky(blockDiagonal(new Matrix(Qy), new Matrix(R))).transpose();
  const blocks = {
    y: system(plant, { x0 }),
    u: periodicController({ controller }),
    both: mux(2),
    z: gain({ k: root }),
  };
  const diagram = diagramOf(blocks, "y -> u.in1", "u -> y -> both.in1", "u -> both.in2", "both -> z");
  const run = simulate(diagram, { until, every: until, record: ["y", "u", "z"] });
  const energies = count(root.rows).map((channel) => measure(run.signal("z"), "ise", { channel }).value);
  return { y: run.signal("y"), u: run.signal("u"), cost: energies.reduce((a, b) => a + b) };
}

function expectSoundBounds({ bounds, returnDifference, certifiedBound }) {
  for (const { certified, value } of bounds)
    if (certified) expect(value).toBeLessThanOrEqual(returnDifference);
  expect(certifiedBound).toBeLessThanOrEqual(returnDifference);
}

describe("twoPointLq", () => {
  for (const each of casesOf("two-point-lq")) {
    it(each.id, () => {
      const request = requestOf(each.given);
      const design = twoPointLq(request);
      const still = twoPointLq({ ...request, dynamics: 0 });
      const { frameModel, boundTerms: terms } = design;
      const run = simulated(request, design, request.frame * (request.steps > 10 ? 20 : 60));
      expectClose(run.cost, design.cost, 0, 1e-6);
      const named = Object.entries({ Dynamic: design, Static: still }).flatMap(([kind, { bounds }]) =>
        bounds.map(({ floor, ceiling, value }) => [NAMES[floor][ceiling] + kind, value]),
      );
      const B = new Matrix(frameModel.B);
      expectCase(each, {
        ...terms,
        ...Object.fromEntries(named),
        pN: B.columns,
        W: B.mmul(B.transpose()).to2DArray(),
        BN: frameModel.B,
        Qtilde: frameModel.Q,
        Gtilde: frameModel.S,
        GammaTilde: frameModel.R,
        P: design.X,
        F: design.gain,
        K: columnsByChannel(design.H, request.samples),
        Kstatic: columnsByChannel(still.H, request.samples),
        Lu: design.M,
        closedLoopCharPoly: polynomialOf(design.poles),
        LuCharPoly: polynomialOf(eigenvalues(new Matrix(design.M))),
        sigmaMaxLu: norm2(new Matrix(design.M)),
        // The cases' cost has a factor of one half.
        cost: design.cost / 2,
        yAtTimes: valuesAt(run.y, each.given.times),
        uAtTimes: valuesAt(run.u, each.given.times),
        minSigmaStatic: still.returnDifference,
        minSigmaDynamic: design.returnDifference,
        sigmaMaxP: terms.exact,
        sigmaMaxPhiHat: terms.reducedNorm,
        minEigSW: terms.leastEigenvalue,
        slack78: terms.slack,
      });
      for (const found of [design, still]) expectSoundBounds(found);
      expect(design.bounds.some(({ floor, certified }) => floor === "frequency" && certified)).toBe(false);
      expect(terms.mu === undefined).toBe(!(terms.slack > 0));
      expect(design.certifiedBound).toBeGreaterThan(0);
    });
  }

  it("withholds the certificate of a bound that is too high", () => {
    const design = twoPointLq({ ...requestOf(fixture("two-point-lq", "case-II-fails").given), dynamics: 0 });
    const bound = design.bounds.find(({ floor, ceiling }) => floor === "cross-term" && ceiling === "theta");
    expect(bound.value).toBeGreaterThan(design.returnDifference);
    expect(bound).toMatchObject({ certified: false, failures: [expect.stringMatching(/theta is below/)] });
  });

  it("warns when the free dynamics are unstable", () => {
    const request = { ...requestOf(fixture("two-point-lq", "example-5").given), dynamics: undefined };
    expect(twoPointLq(request)).toMatchObject({
      controllerStable: false,
      warnings: [expect.stringMatching(/unstable/)],
    });
  });

  it("predicts its cost and keeps its margins on random plants", () => {
    forSeeds(4, (random, seed) => {
      const [order, inputs] = [between(random, 2, 4), between(random, 1, 2)];
      const plant = randomModel(random, { order, inputs, outputs: 2 });
      const request = {
        plant,
        frame: 1,
        steps: between(random, 1, 4),
        Qy: Matrix.eye(2).to2DArray(),
        R: Matrix.eye(inputs).to2DArray(),
        x0: randomRows(random, 1, order)[0],
        dynamics: seed % 2 ? 0 : undefined,
      };
      request.initial = twoPointLq(request).M.map(() => random.normal());
      const design = twoPointLq(request);
      const x = runLoop(plant, design.controller, 3, request).x.at(3);
      const [[toGo]] = times(
        [x],
        design.X,
        x.map((each) => [each]),
      );
      expectClose(simulated(request, design, 3).cost + toGo, design.cost, 0, 1e-8);
      expectSoundBounds(design);
      for (const factor of [
        1.0001 * design.margins.lowerGainMargin,
        Math.min(0.9999 * design.margins.gainMargin, 100),
      ])
        expect(lift(loopOf(plant, design.controller, { factor })).isStable()).toBe(true);
    });
  });

  it("takes a plant with integrators", () => {
    const request = { plant: tf("1/s^2"), frame: 1, steps: 3, Qy: [[1]], R: [[1]], x0: [1, 1] };
    const design = twoPointLq(request);
    expectClose(simulated(request, design, 30).cost, design.cost, 0, 1e-8);
    expectSoundBounds(design);
  });

  it.each([
    [{ samples: 1 }, "DesignError", /samples: \[2\] would do/],
    [{ samples: 2, dynamics: 0 }, "DesignError", /samples: \[4\] would do/],
    [{ samples: 0 }, "InputError", /samples/],
    [{ steps: 0 }, "InputError", /steps/],
    [{ dynamics: [1, 2, 3] }, "InputError", /dynamics.*2 by 2/],
    [{ Qy: -1 }, "InputError", /Qy.*semidefinite/],
    [{ R: 0 }, "InputError", /R.*positive definite/],
    [{ x0: [1] }, "InputError", /x0/],
    [{ plant: twoModes([0, 1], [1, 1]) }, "DesignError", /not stabilisable/],
    [{ plant: twoModes([1, 1], [0, 1]) }, "DesignError", /not detectable/],
    [{ plant: oscillator, steps: 2 }, "DesignError", /steps: 3 would do/],
  ])("refuses bad request %#", (change, kind, message) => {
    expectError(
      () => twoPointLq({ plant: twoModes([1, 1], [1, 1]), frame: 1, steps: 3, Qy: 1, ...change }),
      kind,
      message,
    );
  });
});
