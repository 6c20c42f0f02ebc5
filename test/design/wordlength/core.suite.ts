import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import {
  constrained,
  formatLandscape,
  frobeniusLandscape,
  rangeLandscape,
  sumLandscape,
} from "../../../src/design/wordlength/landscapes.js";
import { closedLoop, moved, readLoop } from "../../../src/design/wordlength/loop.js";
import { formatMeasures } from "../../../src/design/wordlength/measures.js";
import {
  followedBy,
  matrixOfMove,
  moveBy,
  nearIdentity,
  zeroList,
} from "../../../src/design/wordlength/moves.js";
import { radiusCost } from "../../../src/design/wordlength/radius.js";
import { accurateSensitivities, sensitivitiesOf } from "../../../src/design/wordlength/sensitivity.js";
import * as design from "../../../src/design-entry.js";
import { DesignError, InputError, ss, tf } from "../../../src/index.js";
import { exponentOf } from "../../../src/numerics/coefficient-formats.js";
import { eigenvalues } from "../../../src/numerics/eigenvalues.js";
import { discreteLyapunovFactor } from "../../../src/numerics/lyapunov-factor.js";
import { solveLyapunov } from "../../../src/numerics/sylvester.js";
import { expectClose, matched } from "../../support/cases.js";
import { thrownBy } from "../../support/diagrams.js";
import { forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import { expectSameController, randomLoop } from "./loops.js";

const FORMATS = ["fixed", "float", "block"];

describe("kernels", () => {
  it("reads the exponent just below a power of two", () => {
    expect([2 ** 40 * (1 - 2 ** -53), 2 ** 40, -0.75].map(exponentOf)).toEqual([39, 40, -1]);
  });

  it("factors the solution of a Lyapunov equation", () =>
    forSeeds(6, (random, seed) => {
      const model = randomModel(random, {
        order: 1 + 2 * seed,
        inputs: 1 + (seed % 3),
        stable: true,
        period: 1,
      });
      const [A, B] = [new Matrix(model.A), new Matrix(model.B)];
      const L = discreteLyapunovFactor(A, B);
      expectClose(
        L.mmul(L.transpose()).to2DArray(),
        solveLyapunov(A, B.mmul(B.transpose()), "discrete").to2DArray(),
        1e-10,
      );
    }));

  it("changes coordinates to rounding although T is nearly singular", () => {
    // T and its inverse hold whole numbers, so the way back can be exact.
    const big = 2 ** 17 + 1;
    const controller = ss(
      [
        [3, 1],
        [-2, 5],
      ],
      [[1], [7]],
      [[2, -1]],
      { period: 1 },
    );
    const there = design.transformRealization({
      controller,
      T: [
        [big, big + 1],
        [big - 1, big],
      ],
    });
    const back = design.transformRealization({
      ...there,
      T: [
        [big, -big - 1],
        [1 - big, big],
      ],
    });
    expectClose(back.controller.A, controller.A, 1e-9);
    expectClose(back.controller.B, controller.B, 1e-9);
  });

  it("gives sensitivities that agree with moving each coefficient", () =>
    forSeeds(4, (random, seed) => {
      const loop = readLoop(
        randomLoop(random, { order: 2 + (seed % 2), inputs: 2, outputs: 2, readsPlantInput: seed > 1 }),
      );
      const step = 1e-7;
      for (const { pole, radial } of accurateSensitivities(loop)) {
        const differences = loop.layout.blocks.flat().map((at) => {
          const [low, high] = [-step, step].map((change) => {
            const [near] = matched(
              eigenvalues(closedLoop({ ...loop, X: loop.X.with(at, loop.X[at] + change) })),
              [pole],
            );
            return Math.hypot(near.re, near.im);
          });
          return (high - low) / (2 * step) / (1 - Math.hypot(pole.re, pole.im));
        });
        expectClose(
          loop.layout.blocks.flat().map((at) => radial[at]),
          differences,
          1e-5,
          1e-4,
        );
      }
    }));

  it("gives every landscape its own slope, and the measure as its sharp limit", () =>
    forSeeds(2, (random, seed) => {
      const loop = readLoop(
        randomLoop(random, { order: 3, inputs: 1 + seed, outputs: 2, readsPlantInput: seed === 1 }),
      );
      const poles = sensitivitiesOf(loop);
      const near = (size) => moveBy(3, nearIdentity(3, randomRows(random, 3, 3, size).flat()));
      const move = near(0.2);
      const f = frobeniusLandscape(loop.layout, poles, true);
      const landscapes = [
        f,
        rangeLandscape(loop),
        sumLandscape(loop, poles),
        constrained(rangeLandscape(loop), f, f(move, 8)),
        ...FORMATS.map((format) => formatLandscape(loop, poles, format)),
        ...(seed === 0 ? [radiusCost(loop).landscape] : []),
      ];
      for (const landscape of landscapes) {
        const slope = zeroList(9);
        landscape(move, 8, slope);
        const at = (k, step) =>
          landscape(followedBy(move, moveBy(3, nearIdentity(3, zeroList(9).with(k, step)))), 8);
        expectClose(
          slope,
          slope.map((_, k) => (at(k, 1e-7) - at(k, -1e-7)) / 2e-7),
          1e-6,
          1e-5,
        );
      }
      const there = moved(loop, matrixOfMove(move));
      for (const format of FORMATS) {
        const { rho1 } = formatMeasures(there, sensitivitiesOf(there), format);
        expectClose(
          formatLandscape(loop, poles, format)(move, Number.POSITIVE_INFINITY),
          -Math.log(rho1),
          1e-8,
        );
      }
    }));
});

const plant = tf("1/(s+1)^3");
const controller = tf([-0.6, 0.45], [1, -1], { period: 0.5 });
const { minimumNoise, sparseRealization, fixedPointRealization, formatRealization, robustRealization } =
  design;
const METHODS = {
  minimumNoise,
  sparseRealization,
  fixedPointRealization,
  formatRealization,
  robustRealization,
};

function expectRefusal(action, type, message) {
  const error = thrownBy(action);
  expect(error).toBeInstanceOf(type);
  expect(error.message).toMatch(message);
}

describe.each(Object.keys(METHODS))("%s", (name) => {
  const method = METHODS[name];

  it("refuses a loop that does not fit", () => {
    const refuses = (given, message) =>
      expectRefusal(() => method({ plant, controller, ...given }), InputError, message);
    refuses({ controller: tf("1/s") }, /controller: must be discrete/);
    refuses(
      { plant: ss([[-1]], [[1, 1]], [[1]]) },
      /controller: has 1 input and 1 output, but this plant needs 1 and 2/,
    );
    refuses({ plant: tf("(s+2)/(s+1)") }, /plant: must have states and no direct feedthrough/);
    refuses(
      { plant: tf([1], [1, -0.5], { period: 1 }) },
      /plant: has the period 1, but the controller has 0.5/,
    );
  });

  it("refuses an unstable loop, and a controller that is not minimal", () => {
    expectRefusal(
      () => method({ plant, controller: tf([0.6, -0.45], [1, -1], { period: 0.5 }) }),
      DesignError,
      /own sign/,
    );
    const twins = ss(
      [
        [0.5, 0.1],
        [0.1, 0.5],
      ],
      [[1], [1]],
      [[-0.1, 0.03]],
      { period: 0.5 },
    );
    expectRefusal(() => method({ plant, controller: twins }), DesignError, /minimalRealization/);
  });

  it("takes a first-order controller, and returns a gain as it is", () => {
    expectSameController({ plant, controller }, method({ plant, controller }));
    expect(method({ plant, controller: tf([-0.7], [1], { period: 0.5 }) }).controller.D).toEqual([[-0.7]]);
  });

  if (name === "minimumNoise") return;
  it("reports its progress, and can be cancelled", () => {
    const signal = { aborted: false };
    const onProgress = (fraction) => (signal.aborted = fraction > 0.5);
    expectRefusal(() => method({ plant, controller }, { signal, onProgress }), DesignError, /cancelled/);
  });
});

describe("poles without a derivative", () => {
  const integrator = tf([1], [1, -1], { period: 1 });
  const double = { plant: integrator, controller: tf([-1, 0.75], [1, -1], { period: 1 }) };
  const deadbeat = { plant: integrator, controller: tf([-2, 1], [1, -1], { period: 1 }) };

  it("have no sensitivity", () => {
    expectRefusal(() => design.fixedPointRealization(double), DesignError, /repeated pole near 0.5/);
    expectRefusal(() => design.coefficientSensitivity(deadbeat), DesignError, /away from the origin/);
  });

  it("still have a stability radius and a noise gain", () => {
    for (const loop of [double, deadbeat]) {
      expectSameController(loop, design.robustRealization(loop));
      expectSameController(loop, design.minimumNoise(loop));
    }
  });
});

describe("operations on a given realization", () => {
  it("scan beyond 52 fraction bits where a coefficient needs them", () => {
    const tiny = ss([[0]], [[2 ** 70]], [[-0.25 * 2 ** -70]], { period: 1 });
    const word = design.trueWordLength({ plant: tf([1], [1, -1], { period: 1 }), controller: tiny });
    // With 71 bits the gain doubles to 0.5, which is stable, and with 70 it vanishes.
    expect(word).toMatchObject({ rangeBits: 70, precisionBits: 71, bits: 142 });
  });

  it("treat an H of zeros as absent, and keep its input", () => {
    const { A, B, C, D } = controller;
    const padded = ss(A, [[B[0][0], 0]], C, [[D[0][0], 0]], { period: 0.5 });
    const given = { plant, controller: padded, readsPlantInput: true };
    expect(design.coefficientSensitivity(given)).toEqual(
      design.coefficientSensitivity({ plant, controller }),
    );
    expect(design.trueWordLength(given).rounded.inputs).toBe(2);
  });

  it("warn where stability does not set the word", () => {
    const { bits, warnings } = design.robustRealization({
      plant,
      controller: tf([-0.01], [1], { period: 0.5 }),
    });
    expect(bits).toBe(1);
    expect(warnings[0]).toMatch(/stable at every length/);
  });

  it("refuse bad input", () => {
    const refuses = (action, message) => expectRefusal(action, InputError, message);
    const observer = ss([[0.5]], [[-0.1, 0.1]], [[0.1]], { period: 0.5 });
    const second = ss(
      [
        [0.5, 1],
        [0, 0.2],
      ],
      [[0], [1]],
      [[1, 0]],
      { period: 1 },
    );
    refuses(
      () =>
        design.transformRealization({
          controller: second,
          T: [
            [1, 2],
            [2, 4],
          ],
        }),
      /T: is singular/,
    );
    refuses(() => design.transformRealization({ controller: second, T: 1 }), /T: must be 2 by 2/);
    refuses(() => design.roundCoefficients({ controller }), /exactly one of bits, precisionBits/);
    refuses(() => design.roundCoefficients({ controller, bits: 1, format: "float" }), /bits: leaves no room/);
    refuses(() => design.trueWordLength({ plant, controller, format: "posit" }), /format: unknown choice/);
    refuses(() => design.trueWordLength({ plant, controller, readsPlantInput: true }), /too few/);
    refuses(
      () =>
        design.smallestRange({
          controller: ss([[0]], [[1, 1]], [[1]], [[0, 1]], { period: 1 }),
          readsPlantInput: true,
        }),
      /columns of D/,
    );
    refuses(
      () => design.robustRealization({ plant, controller: observer, readsPlantInput: true }),
      /does not cover H/,
    );
    refuses(
      () => design.sparseRealization({ plant, controller: observer, readsPlantInput: true }),
      /unknown parameter/,
    );
    refuses(() => design.sparseRealization({ plant, controller, floor: 1.5 }), /floor: must be above 0/);
    refuses(() => design.sparseRealization({ plant, controller, floor: 0 }), /floor/);
    refuses(() => design.fixedPointRealization({ plant, controller, give: 0.9 }), /give: must be at least 1/);
    refuses(
      () => design.fixedPointRealization({ plant, controller, seed: 0.5 }),
      /seed: must be a whole number/,
    );
    refuses(
      () => design.formatRealization({ plant, controller: tf([0], [1], { period: 1 }) }),
      /no coefficient but zero/,
    );
  });
});
