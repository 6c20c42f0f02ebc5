import { expect, it } from "vitest";
import {
  coefficientSensitivity,
  fixedPointRealization,
  roundCoefficients,
  smallestRange,
  trueWordLength,
} from "../../../src/design-entry.js";
import { tf } from "../../../src/index.js";
import { fixture } from "../../support/cases.js";
import { forSeeds } from "../../support/random-models.js";
import {
  expectAll,
  expectSameController,
  expectTrueLength,
  loopOf,
  polesOf,
  pulseResponse,
  randomLoop,
  withoutPlant,
} from "./loops.js";

const caseOf = (id) => fixture("fixed-point-realization", id);
const lengths = ({ bits, rangeBits, precisionBits }) => ({
  totalBits: bits,
  integerBits: rangeBits,
  fractionBits: precisionBits,
});

function measures(loop) {
  const { f, d, poleBounds } = coefficientSensitivity(loop);
  return { f, d, eta: poleBounds, ...lengths(trueWordLength(loop)) };
}

it("takes the published controller from 42 bits to at most 16", () => {
  const loop = loopOf(caseOf("w0").given);
  const found = fixedPointRealization(loop);
  expectAll(caseOf("w0"), { ...measures(loop), closedLoopPoles: polesOf(loop), optimalF: found.f });
  expectAll(caseOf("two-step-design"), { ...found, ...lengths(found) });
  expect(found.givenBits).toBe(42);
  expect(found.bits).toBeLessThanOrEqual(16);
  expect(found.f / found.fBound).toBeCloseTo(1, 6);
  expectSameController(loop, found);
  expectTrueLength(loop, found);
});

it("trades a little sensitivity for range", () => {
  const example = caseOf("joint-design");
  const { give } = example.given;
  const found = fixedPointRealization({ ...loopOf(example.given), give, starts: 8 });
  expectAll(example, found);
  expect(found.f).toBeLessThanOrEqual(give * found.fBound * (1 + 2e-6));
  expect(found.d).toBeLessThan(116);
});

it("turns a given realization without changing its sensitivity", () => {
  const example = caseOf("rotation-only");
  const { k, fractionBits } = example.given;
  const loop = loopOf(example.given);
  const { controller, d } = smallestRange(withoutPlant(loop));
  const { rounded } = roundCoefficients({ controller: loop.controller, precisionBits: fractionBits });
  expectAll(example, {
    ...measures(loop),
    smallestD: d,
    fAfterRotation: coefficientSensitivity({ ...loop, controller }).f,
    pulseIdeal: pulseResponse(loop, k),
    pulseRounded: pulseResponse({ ...loop, controller: rounded }, k),
  });
});

it("has nothing to turn in a first-order controller", () => {
  const controller = tf([3, -1], [1, -0.5], { period: 1 });
  expect(smallestRange({ controller }).controller).toEqual(controller);
});

it.each(["observer-with-H", "two-by-two"])("reproduces %s", (id) => {
  const loop = loopOf(caseOf(id).given);
  const found = fixedPointRealization({ ...loop, starts: 4 });
  expectAll(caseOf(id), {
    ...measures(loop),
    optimalF: found.f,
    smallestD: smallestRange(withoutPlant(loop)).d,
  });
  expectSameController(loop, found);
});

it("lands between the single-pole bound and the given sensitivity on random loops", () =>
  forSeeds(5, (random, seed) => {
    const sizes = { order: 2 + seed, inputs: 1 + (seed % 2), outputs: 1 + Math.floor(seed / 2) };
    const loop = randomLoop(random, { ...sizes, readsPlantInput: seed % 2 === 1 });
    const found = fixedPointRealization({ ...loop, starts: 2 });
    expectSameController(loop, found);
    expectTrueLength(loop, found);
    expect(found.f).toBeGreaterThanOrEqual(found.fBound * (1 - 1e-9));
    expect(found.f).toBeLessThan(found.givenF);
    expect(found.d).toBeLessThanOrEqual(2 ** found.rangeBits);
  }));
