import { expect, it } from "vitest";
import {
  coefficientSensitivity,
  formatRealization,
  roundCoefficients,
  trueWordLength,
} from "../../../src/design-entry.js";
import { expectClose, fixture } from "../../support/cases.js";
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
  withoutPlant,
} from "./loops.js";

const caseOf = (id) => fixture("format-realization", id);
const FORMATS = ["fixed", "float", "block"];

const perFormat = (figures) =>
  Object.fromEntries(
    FORMATS.flatMap((format) =>
      Object.entries(figures(format)).map(([name, value]) => [`${format}.${name}`, value]),
    ),
  );

function measures(loop) {
  const all = coefficientSensitivity(loop);
  return perFormat((format) => {
    const [{ estimate, ...rest }, word] = [all[format], trueWordLength({ ...loop, format })];
    return {
      ...rest,
      estimatedTotalBits: estimate.bits,
      estimatedPrecisionBits: estimate.precisionBits,
      estimatedRangeBits: estimate.rangeBits,
      trueTotalBits: word.bits,
      truePrecisionBits: word.precisionBits,
      trueRangeBits: word.rangeBits,
    };
  });
}

it.each(["example-1-as-printed", "example-2-restored"])("measures %s", (id) => {
  const loop = loopOf(caseOf(id).given);
  expectAll(caseOf(id), { ...measures(loop), closedLoopPoles: polesOf(loop) });
});

it("measures the first example restored, and runs it between samples", () => {
  const example = caseOf("example-1-restored");
  const { continuousPlant, controller, h, k, t } = example.given;
  const [loop, real] = [loopOf(example.given), loopOf({ plant: continuousPlant, controller }, h)];
  const cut = (precisionBits) => ({
    ...real,
    controller: roundCoefficients({ ...withoutPlant(real), format: "float", precisionBits }).rounded,
  });
  const responses = {
    pulseIdeal: pulseResponse(loop, k),
    pulseIdealBetweenSamples: pulseResponse(real, t),
    pulseFloat14BetweenSamples: pulseResponse(cut(14), t),
    radiusFloat9: radiusOf(cut(9)),
  };
  for (const each of [loop, real]) expectAll(example, { ...measures(each), ...responses });
});

it("refuses the second example as printed", () => {
  const example = caseOf("example-2-as-printed");
  const loop = loopOf(example.given);
  expectAll(example, { spectralRadius: radiusOf(loop), stable: radiusOf(loop) < 1 });
  expect(() => formatRealization(loop)).toThrow(/not stable/);
});

it.each(["example-1-design", "example-2-design"])("reaches the optima of %s", (id) => {
  const loop = loopOf(caseOf(id).given);
  const found = formatRealization(loop);
  expectAll(
    caseOf(id),
    perFormat((format) => ({ optimalRho1: found[format].rho1, optimalTrueTotalBits: found[format].bits })),
  );
  expect(found.bits).toBe(Math.min(...FORMATS.map((format) => found[format].bits)));
  expect(found.controller).toBe(found[found.format].controller);
  for (const format of FORMATS) expectTrueLength(loop, found[format], format);
});

it("improves each format's measure on random loops", () =>
  forSeeds(6, (random, seed) => {
    const sizes = {
      order: 2 + Math.floor(seed / 2),
      inputs: 1 + (seed % 2),
      outputs: 1 + Math.floor(seed / 3),
    };
    const [loop, format] = [
      randomLoop(random, { ...sizes, readsPlantInput: seed % 2 === 0 }),
      FORMATS[seed % 3],
    ];
    const found = formatRealization({ ...loop, format, starts: 2 });
    expectSameController(loop, found);
    expectTrueLength(loop, found, format);
    expect(found.rho1).toBeGreaterThan(found.givenRho1);
    expectClose(
      found.rho1,
      coefficientSensitivity({ ...loop, controller: found.controller })[format].rho1,
      0,
      1e-6,
    );
  }));
