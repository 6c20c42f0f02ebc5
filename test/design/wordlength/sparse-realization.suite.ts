import { expect, it } from "vitest";
import {
  coefficientSensitivity,
  roundCoefficients,
  sparseRealization,
  trueWordLength,
} from "../../../src/design-entry.js";
import { tf } from "../../../src/index.js";
import { multiply } from "../../../src/numerics/complex-matrix.js";
import { fixture } from "../../support/cases.js";
import { forSeeds } from "../../support/random-models.js";
import {
  expectAll,
  expectSameController,
  expectTrueLength,
  loopOf,
  polesOf,
  pulseResponse,
  radiusOf,
  randomLoop,
} from "./loops.js";

const caseOf = (id) => fixture("sparse-realization", id);

/** The cases count bits without the sign. */
function measures(loop) {
  const [found, word] = [coefficientSensitivity(loop), trueWordLength(loop)];
  return {
    ...found,
    integerBits: word.rangeBits,
    estimatedBitsMu1Lower: found.estimatedBits.mu1Lower - 1,
    estimatedBitsMu1: found.estimatedBits.mu1 - 1,
    trueBitsNoSign: word.bits - 1,
  };
}

function polynomialWith(roots) {
  const zero = { re: 0, im: 0 };
  const times = (factor, root) =>
    [...factor, zero].map(({ re, im }, i) => {
      const carried = multiply(factor[i - 1] ?? zero, root);
      return { re: re - carried.re, im: im - carried.im };
    });
  return roots.reduce(times, [{ re: 1, im: 0 }]).map(({ re }) => re);
}

const costly = ({ A, B, C, D }) => [A, B, C, D].flat(2).filter((x) => x !== 0 && Math.abs(x) !== 1).length;

function designed(loop, floor) {
  const found = sparseRealization({ ...loop, floor });
  expect(costly(found.controller)).toBe(found.nontrivial);
  expectTrueLength(loop, found);
  return {
    optimalMu1Lower: found.dense.mu1Lower,
    sparseNontrivial: found.nontrivial,
    sparseMu1Lower: found.mu1Lower,
    sparseMu1: found.mu1,
    sparseClosedLoopPolynomial: polynomialWith(polesOf({ ...loop, controller: found.controller })),
  };
}

it("refuses the canonical form as printed", () => {
  const example = caseOf("printed-X0-unstable");
  const loop = loopOf(example.given);
  expectAll(example, { spectralRadius: radiusOf(loop), stable: radiusOf(loop) < 1 });
  for (const method of [coefficientSensitivity, trueWordLength, sparseRealization])
    expect(() => method(loop)).toThrow(/not stable/);
});

it("measures the printed dense optimum", () =>
  expectAll(caseOf("Xopt"), measures(loopOf(caseOf("Xopt").given))));

it("measures and runs the printed sparse realization", () => {
  const example = caseOf("Xspa");
  const { k, fractionBits } = example.given;
  const loop = loopOf(example.given);
  const { rounded } = roundCoefficients({ controller: loop.controller, precisionBits: fractionBits });
  expectAll(example, {
    ...measures(loop),
    closedLoopPoles: polesOf(loop),
    pulseIdeal: pulseResponse(loop, k),
    pulseRounded: pulseResponse({ ...loop, controller: rounded }, k),
  });
});

it("reaches the optimum from the ill-conditioned canonical form", () => {
  const example = caseOf("X0-rebuilt");
  const loop = loopOf(example.given);
  expectAll(example, {
    ...measures(loop),
    optimalMu1Lower: sparseRealization({ ...loop, starts: 1 }).dense.mu1Lower,
  });
});

it("leaves at most 13 of the published 25 coefficients", () => {
  const example = caseOf("design");
  const results = designed(loopOf(example.given), example.given.floor);
  expectAll(example, results);
  expect(results.sparseNontrivial).toBeLessThanOrEqual(13);
});

it("measures and sparsifies a loop with two inputs and outputs", () => {
  const example = caseOf("two-by-two");
  const loop = loopOf(example.given);
  expectAll(example, { ...measures(loop), ...designed(loop, example.given.floor) });
});

it("keeps the trivial coefficients of a given realization", () => {
  const loop = loopOf(caseOf("Xspa").given);
  const found = sparseRealization({ ...loop, from: "given", starts: 1 });
  expect(found.dense.controller).toEqual(loop.controller);
  expect(found.controller.A[0].slice(0, 3)).toEqual([1, 0, 0]);
  expect(found.nontrivial).toBeLessThan(16);
  expect(found.mu1Lower).toBeGreaterThanOrEqual(0.5 * found.dense.mu1Lower);
});

it("tolerates any error when no coefficient is left to round", () => {
  const found = sparseRealization({
    plant: tf([0.5], [1, -1], { period: 1 }),
    controller: tf([-1], [1], { period: 1 }),
  });
  expect(found).toMatchObject({ nontrivial: 0, mu1: Number.POSITIVE_INFINITY, estimatedBits: 1 });
});

it("keeps the controller and its floor on random loops", () =>
  forSeeds(4, (random, seed) => {
    const [order, floor] = [2 + seed, [0.5, 0.9][seed % 2]];
    const loop = randomLoop(random, { order, inputs: 1 + (seed % 2), outputs: 1 + Math.floor(seed / 2) });
    const found = sparseRealization({ ...loop, floor, starts: 1 });
    expectSameController(loop, found);
    expectTrueLength(loop, found);
    expect(costly(found.controller)).toBe(found.nontrivial);
    expect(found.nontrivial).toBeLessThanOrEqual(found.dense.nontrivial - (order * (order - 1)) / 2);
    expect(found.mu1Lower).toBeGreaterThanOrEqual(floor * found.dense.mu1Lower * (1 - 1e-9));
    expect(found.dense.mu1Lower).toBeGreaterThan(coefficientSensitivity(loop).mu1Lower);
  }));

it("does not damage a form that is too sensitive to move", () => {
  const loop = loopOf(caseOf("X0-rebuilt").given);
  const found = sparseRealization({ ...loop, from: "given", starts: 2 });
  expect(found.nontrivial).toBeLessThanOrEqual(9);
  expect(found.exactRadius).toBeCloseTo(0.9995626, 6);
});

it.each([1e12, 1e-12])("is not misled by a controller of gain %d", (gain) => {
  const controller = tf([-1.5 * gain, 1.25 * gain, 0.001 * gain], [1, -0.4, 0.01], { period: 0.2 });
  const loop = { plant: tf([1 / gain], [1, 1, 0]), controller };
  const found = sparseRealization({ ...loop, starts: 1 });
  expectSameController(loop, found);
  expect(costly(found.controller)).toBe(found.nontrivial);
  expect(found.nontrivial).toBeLessThan(found.dense.nontrivial);
});
