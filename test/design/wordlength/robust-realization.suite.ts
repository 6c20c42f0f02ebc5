import { Matrix } from "ml-matrix";
import { expect, it } from "vitest";
import {
  coefficientRadius,
  coefficientSensitivity,
  robustRealization,
  roundCoefficients,
  transformRealization,
  trueWordLength,
} from "../../../src/design-entry.js";
import { ss } from "../../../src/index.js";
import { fixture } from "../../support/cases.js";
import { forSeeds, randomRows } from "../../support/random-models.js";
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

const caseOf = (id) => fixture("robust-realization", id);
const cut = (loop, precisionBits) => ({
  ...loop,
  controller: roundCoefficients({ controller: loop.controller, precisionBits }).rounded,
});

it.each(["w0", "opt-p1", "opt-p2", "opt-r"])("measures and runs %s", (id) => {
  const example = caseOf(id);
  const { k, fractionBits } = example.given;
  const loop = loopOf(example.given);
  const [poles, radius] = [coefficientSensitivity(loop), coefficientRadius(loop)];
  // The cases count bits without the sign.
  expectAll(example, {
    muP: poles.muP,
    estimatedBitsMuP: poles.estimatedBits.muP - 1,
    ...radius,
    estimatedBitsMuR: radius.estimatedBits - 1,
    trueBitsNoSign: trueWordLength(loop).bits - 1,
    closedLoopPoles: polesOf(loop),
    pulseIdeal: pulseResponse(loop, k),
    radiusRounded: radiusOf(cut(loop, fractionBits)),
    pulseRounded: pulseResponse(cut(loop, fractionBits), k),
  });
});

it("is not misled by shorter words that are stable again", () => {
  const loop = loopOf(caseOf("opt-p1").given);
  expect([1, 2, 3, 4].map((bits) => radiusOf(cut(loop, bits)) < 1 - 1e-9)).toEqual([true, true, false, true]);
  expect(trueWordLength(loop).precisionBits).toBe(4);
});

it("reaches both published optima", () => {
  const loop = loopOf(caseOf("design").given);
  const [radius, poles] = [
    robustRealization(loop),
    robustRealization({ ...loop, criterion: "pole-sensitivity" }),
  ];
  expectAll(caseOf("design"), { optimalRC: radius.measure, optimalMuP: poles.measure });
  expect(radius.measure).toBeCloseTo(0.026305, 5);
  for (const found of [radius, poles]) {
    expectSameController(loop, found);
    expectTrueLength(loop, found);
  }
});

it("rounds to each format", () => {
  const example = caseOf("number-formats");
  const { block, precisionBits } = example.given;
  const controller = ss([], [], [], [block], { period: 1 });
  const results = ["fixed", "float", "block"].flatMap((format) => {
    const { rounded, rangeBits } = roundCoefficients({ controller, format, precisionBits });
    return [
      [`${format}.rounded`, rounded.D[0]],
      [`${format}.rangeBits`, rangeBits],
    ];
  });
  expectAll(example, Object.fromEntries(results));
});

it("finds a radius that no nearby realization beats, and that keeps its guarantee, on random loops", () =>
  forSeeds(3, (random, seed) => {
    const order = 2 + seed;
    const loop = randomLoop(random, { order, inputs: 1 + (seed % 2), outputs: 1 + Math.floor(seed / 2) });
    const found = robustRealization({ ...loop, starts: 2 });
    expectSameController(loop, found);
    expectTrueLength(loop, found);
    expect(found.measure).toBeGreaterThan(found.givenMeasure);
    expect(found.bits).toBeLessThanOrEqual(found.guaranteedBits);
    for (const size of [0.1, 0.01, 0.001]) {
      const T = new Matrix(randomRows(random, order, order, size)).add(Matrix.eye(order));
      const near = transformRealization({ controller: found.controller, T });
      expect(coefficientRadius({ ...loop, ...near }).rC).toBeLessThanOrEqual(found.measure * (1 + 1e-5));
    }
    const poles = robustRealization({ ...loop, criterion: "pole-sensitivity", starts: 2 });
    expectSameController(loop, poles);
    expect(poles.measure).toBeGreaterThan(poles.givenMeasure);
  }));
