import { expect } from "vitest";
import { ghf, pulse, system } from "../../../blocks/index.js";
import { DesignError, InputError, simulate, ss } from "../../../src/index.js";
import { expectClose, matched } from "../../support/cases.js";
import { chainOf, thrownBy } from "../../support/diagrams.js";

export const plantOf = ({ A, B, C, D }) => ss(A, B, C, D ?? 0);

/** Every expectation of a case: roots in any order, and `atMost` as a bound. */
export function expectExample({ expect: expectations }, results) {
  for (const { name, value, compare, absTol, relTol } of expectations) {
    const got = results[name];
    if (compare === "atMost") expect(got).toBeLessThanOrEqual(value + absTol + relTol * Math.abs(value));
    else expectClose(value[0]?.re === undefined ? got : matched(got, value), value, absTol, relTol);
  }
}

/** The simulated output after one unit sample into `input`. */
export function pulseResponse(plant, period, polynomial, input, until) {
  const height = polynomial.map((_, j) => Number(j === input));
  const diagram = chainOf({
    kick: pulse({ start: 0, width: period, height }),
    hold: ghf({ period, polynomial }),
    plant: system(plant),
  });
  const run = simulate(diagram, { until });
  return { y: run.signal("plant"), u: run.signal("hold") };
}

export function expectRefusal(action, field, text) {
  const error = thrownBy(action);
  expect(error, error.stack).toBeInstanceOf(InputError);
  expect(error.place.field?.[0]).toBe(field);
  expect(error.message).toMatch(text);
}

export function expectFailure(action, text) {
  const error = thrownBy(action);
  expect(error, error.stack).toBeInstanceOf(DesignError);
  expect(error.message).toMatch(text);
}
