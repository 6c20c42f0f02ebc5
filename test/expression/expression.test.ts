import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readNumber, readTime } from "../../src/expression/read.js";
import { InputError } from "../../src/index.js";

describe("expressions", () => {
  it.each([
    ["-3^2", -9],
    ["(-3)^2", 9],
    ["2^3^2", 512],
    ["2^-1", 0.5],
    ["-2^-2", -0.25],
    ["2**3", 8],
    ["2*-3^2", -18],
    ["8/4/2", 1],
    ["8 - 4 - 2", 2],
    ["1 + 2*3", 7],
    ["1.5e2 + .5", 150.5],
    ["max(sqrt(4), cos(pi))", 2],
    ["round(-2.5)", -3],
  ])("%s is %s", (text, value) => {
    expect(readNumber(text)).toBe(value);
  });

  it.each([
    ["", /it ends/],
    ["2 3", /expected an operator.*"3" at character 3/],
    ["(1 + 2", /"\)", but it ends/],
    ["1/0", /gives Infinity/],
    ["sqrt(-1)", /gives NaN/],
    ["NaN", /finite number/],
    ["sine(1)", /Did you mean "sin"/],
    ["atan2(1)", /takes 2 arguments/],
    ["process.exit(1)", /unknown function "process.exit"/],
    ["constructor", /unknown name/],
    ["toString(1)", /unknown function/],
    ["(".repeat(50_000), /over 2000 symbols/],
  ])("refuses %.20s", (text, message) => {
    expect(() => readNumber(text)).toThrow(message);
  });

  it("evaluates times in fractions", () => {
    expect(
      ["0.1*3", "1/3 + 1/6", "100.1 - 100", "2^-3", "-(-1/7)"].map((text) => readTime(text).toFraction()),
    ).toEqual(["3/10", "1/2", "1/10", "1/8", "1/7"]);
    expect(readTime("7*(pi/40)").div(readTime("pi/40")).toFraction()).toBe("7");
  });

  it("gives a number or an input error for any text", () => {
    const tokens = fc.array(fc.constantFrom(..."0 9 64 .5 1e308 pi sin max x ( ) , + - * / ^ ^".split(" ")), {
      maxLength: 9,
    });
    const property = fc.property(tokens, fc.constantFrom(readNumber, readTime), (parts, read) => {
      try {
        return Number.isFinite(Number(read(parts.join(""))));
      } catch (error) {
        return error instanceof InputError;
      }
    });
    fc.assert(property, { seed: 5, numRuns: 20_000 });
  });
});
