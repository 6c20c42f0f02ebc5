import { Matrix, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { eigenstructureAssignment, liftMultiratePlant, modalRobustness } from "../../../src/design-entry.js";
import { lift, ss } from "../../../src/index.js";
import { spectralRadius } from "../../../src/numerics/stability.js";
import { expectCase, expectClose, fixture } from "../../support/cases.js";
import { expectError, valuesAt } from "../../support/diagrams.js";
import { between, forSeeds, randomModel, randomRows } from "../../support/random-models.js";
import {
  apply,
  casesOf,
  columnsByChannel,
  count,
  loopOf,
  oscillator,
  times as product,
  rowsByChannel,
  runLoop,
  scaled,
  twoModes,
} from "./support.js";

function requestOf({ Ac, Bc, Cc, T, q, p, poles, desiredVectors, dAc, halfWidths, a, b }) {
  return {
    plant: ss(Ac, Bc, Cc),
    frame: T,
    updates: q,
    samples: p,
    continuousPoles: poles.flatMap((pole) => (pole.im ? [pole, { ...pole, im: -pole.im }] : pole)),
    vectors: desiredVectors,
    form: dAc ? "delayed" : "direct",
    perturbation: dAc && { A: dAc },
    optimize: halfWidths && { poleRange: halfWidths, traceWeight: a, vectorWeight: b },
    starts: b ? 1 : undefined,
  };
}

function resultsOf(given) {
  if (given.Acl) {
    const { trace, perron, certified } = modalRobustness({ A: given.Acl, bound: given.Am });
    expect(certified).toBe(false);
    return {
      traceMeasure: trace,
      perronMeasure: perron,
      perturbedSpectralRadius: spectralRadius(Matrix.add(given.Acl, given.Am)),
    };
  }
  const request = requestOf(given);
  const { plant, frame, samples, updates } = request;
  const { A, B, causal } = liftMultiratePlant({ plant, frame, samples, updates });
  const forcedZeros = causal.flat().filter((allowed) => !allowed).length;
  if (!given.x0 && !given.dAc) {
    expectError(() => eigenstructureAssignment(request), "DesignError", /input 0.*form: delayed/);
    return { forcedZeros, causalGainExists: false };
  }
  const design = eigenstructureAssignment(request);
  if (request.optimize) {
    const nominal = eigenstructureAssignment({ ...request, optimize: undefined }).poles;
    expectClose(design.poles, nominal, 0.03 + 1e-12);
    expectClose(design.cost, given.a * design.robustness.trace + given.b * design.vectorError, 1e-8);
  }
  return {
    ...design,
    forcedZeros,
    causalGainExists: true,
    discretePoles: design.poles.filter(({ im }) => im >= 0),
    closedLoopMatrix: Matrix.sub(A, product(B, design.gain)).to2DArray(),
    F: scaled(design.gain, -1),
    K: rowsByChannel(columnsByChannel(design.K, samples), updates),
    traceMeasure: design.robustness?.trace,
    perronMeasure: design.robustness?.perron,
    "x(times)":
      given.x0 && valuesAt(runLoop(plant, design.controller, 2.04, { x0: given.x0 }).x, given.times),
  };
}

describe("eigenstructureAssignment", () => {
  for (const each of casesOf("eigenstructure")) it(each.id, () => expectCase(each, resultsOf(each.given)));

  it("gives random plants any modes in either form, with the reference in v = K y + r", () => {
    forSeeds(8, (random, seed) => {
      const [order, inputs, isDirect] = [between(random, 2, 4), between(random, 1, 2), seed % 2 === 0];
      const plant = randomModel(random, { order, inputs, outputs: isDirect ? order : 2 });
      const [poles, vectors] = [count(order).map((k) => 0.2 + 0.15 * k), randomRows(random, order, order)];
      const request = {
        plant,
        frame: 1,
        updates: order,
        poles,
        vectors,
        form: isDirect ? "direct" : "delayed",
        reference: true,
      };
      const { controller, K, samples, vectorError } = eigenstructureAssignment(request);
      expect(vectorError).toBeLessThan(1e-12);
      // The delayed form's first frame is open, so the start is the state that it carries to the eigenvector.
      const open = new Matrix(liftMultiratePlant({ plant, frame: 1 }).A);
      const x0 = isDirect ? vectors[0] : solve(open, Matrix.columnVector(vectors[0])).to1DArray();
      const { x } = runLoop(plant, controller, 3, { x0, r: count(inputs).fill(0) });
      expectClose(x.at(isDirect ? 2 : 3), scaled([vectors[0]], 0.04), 1e-7);

      const [r] = randomRows(random, 1, inputs);
      const { y, u } = runLoop(plant, controller, 3, { x0, r });
      const read = count(12).flatMap((k) => y.at(2 + k / 12).filter((_, j) => (k * samples[j]) % 12 === 0));
      const updates = count(order).flatMap((k) => u.at(2 + (k + 0.5) / order));
      expectClose(
        updates,
        apply(K, read).map((each, i) => each + r[i % inputs]),
        1e-6,
        1e-6,
      );
    });
  });

  it("certifies only loops that stay stable", () => {
    const verdicts = new Set();
    forSeeds(8, (random, seed) => {
      const plant = randomModel(random, { order: 3, inputs: 2, outputs: 3 });
      const change = randomRows(random, 3, 3, 0.01 * 2 ** seed);
      const form = seed % 2 ? "direct" : "delayed";
      const { controller, robustness } = eigenstructureAssignment({
        plant,
        frame: 0.3,
        Q: 1,
        form,
        perturbation: { A: change },
      });
      const isStable = lift(
        loopOf({ ...plant, A: Matrix.add(plant.A, change).to2DArray() }, controller),
      ).isStable();
      expect(isStable || !robustness.certified).toBe(true);
      verdicts.add(`${form} ${robustness.certified}`);
    });
    expect(verdicts.size).toBe(4);
  });

  it("does not pass the ideal loop's certificate on to the delayed controller", () => {
    const request = { plant: ss(1, 1, 1), frame: 1, poles: [0.5], bounds: { A: 0.3 } };
    const { robustness, warnings, controller } = eigenstructureAssignment(request);
    expect(robustness).toMatchObject({ idealCertified: true, certified: false });
    expect(warnings.join()).toMatch(/ideal loop/);
    const { A, B, C, D } = liftMultiratePlant({ plant: request.plant, frame: 1 });
    const moved = [
      [A[0][0] + 0.3, B[0][0]],
      [controller.B[0][0] * C[0][0], controller.A[0][0] + controller.B[0][0] * D[0][0]],
    ];
    expect(spectralRadius(new Matrix(moved))).toBeGreaterThan(1);
  });

  it("optimises the direct form against given bounds, and can be cancelled", () => {
    const request = {
      ...requestOf(fixture("eigenstructure", "dual-lifted").given),
      updates: 1,
      samples: 1,
      bounds: { A: Matrix.ones(3, 3).mul(0.001) },
      optimize: { poleRange: 0.005 },
      starts: 1,
    };
    const design = eigenstructureAssignment(request);
    expect(design.cost).toBeLessThan(0.95 * design.initialCost);
    expectClose(design.robustness.trace, design.cost, 1e-9);
    expectError(
      () => eigenstructureAssignment(request, { signal: { aborted: true } }),
      "DesignError",
      /cancel/,
    );
  });

  const pair = [1, -1].map((sign) => ({ re: 0.5, im: 0.1 * sign }));
  it.each([
    [{ samples: 1 }, "DesignError", /samples: \[2\] would do/],
    [{ plant: ss(1, 1, 1), frame: 40, poles: [0.5], vectors: undefined }, "DesignError", /Shorten the frame/],
    [{ samples: 0 }, "InputError", /samples/],
    [{ updates: 0 }, "InputError", /updates/],
    [{ poles: [0.5] }, "InputError", /poles.*2 states/],
    [{ poles: [0.5, pair[0]] }, "InputError", /conjugate/],
    [{ poles: pair }, "InputError", /vectors.*each pair/],
    [
      {
        vectors: [
          [1, pair[0]],
          [0, 1],
        ],
      },
      "InputError",
      /is real/,
    ],
    [
      {
        vectors: [
          [0, null],
          [0, 1],
        ],
      },
      "InputError",
      /nothing but zeros/,
    ],
    [
      {
        vectors: [
          [1, 1],
          [1, 1],
        ],
      },
      "DesignError",
      /dependent/,
    ],
    [{ updates: 1, poles: [Math.exp(-2), 0.5] }, "DesignError", /no reachable eigenvector/],
    [{ plant: twoModes([1, 0], [1, 1]) }, "DesignError", /uncontrollable/],
    [{ plant: oscillator }, "DesignError", /updates: \[3\] would do/],
    [{ poles: [0.5, 1.5], perturbation: {} }, "DesignError", /unit circle/],
    [
      {
        samples: 2,
        bounds: {
          D: [
            [9, 9],
            [9, 9],
          ],
        },
      },
      "DesignError",
      /singular/,
    ],
    [
      {
        bounds: {
          A: [
            [-1, 0],
            [0, 0],
          ],
        },
      },
      "InputError",
      /bounds.A.*negative/,
    ],
    [{ optimize: {} }, "InputError", /optimize/],
    [{ optimize: { poleRange: [1, 1, 1] }, perturbation: {} }, "InputError", /poleRange/],
  ])("refuses bad request %#", (change, kind, message) => {
    const request = {
      plant: twoModes([1, 1], [1, 1]),
      frame: 1,
      updates: 2,
      poles: [0.5, 0.4],
      vectors: [
        [1, 0],
        [0, 1],
      ],
    };
    expectError(() => eigenstructureAssignment({ ...request, ...change }), kind, message);
  });
});
