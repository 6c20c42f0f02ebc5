import type { Segment } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import { lastAtOrBefore, requireRising } from "../common.js";
import { flat, level, mirrored, segmented } from "./segments.js";

const ENDLESS = Number.POSITIVE_INFINITY;

export const sign = defineBlock({
  type: "sign",
  summary: "-1, 0 or 1, as each channel is negative, zero or positive.",
  parameters: {},
  build: () =>
    segmented(Math.sign, (u) => flat(u < 0 ? -ENDLESS : 0, u > 0 ? ENDLESS : 0, Math.sign(u)), {
      isStair: true,
    }),
});

export const deadZone = defineBlock({
  type: "dead-zone",
  summary: "Zero between min and max, and beyond them the distance from that range.",
  parameters: {
    min: param.number("The lower edge; by default -max.").optional(),
    max: param.number("The upper edge."),
  },
  main: "max",
  build({ max, min = -max }) {
    if (min > max) throw new InputError(`is ${min}, above max, ${max}. Swap them.`, { field: ["min"] });
    const segment = (u: number): Segment => {
      if (u > max) return { low: max, high: ENDLESS, slope: 1, offset: -max };
      return u < min ? { low: -ENDLESS, high: min, slope: 1, offset: -min } : flat(min, max, 0);
    };
    return segmented((u) => u - Math.min(Math.max(u, min), max), segment, { hasIdeal: true });
  },
});

export const lookup = defineBlock({
  type: "lookup",
  summary: "Joins the points of a table by straight lines, for each channel.",
  parameters: {
    x: param.vector("The inputs, rising."),
    y: param.vector("The output at each."),
    beyond: param.choice("hold", "extend")(
      "Whether it keeps the end values outside the table, or the end slopes.",
      "hold",
    ),
  },
  build({ x, y, beyond }) {
    if (x.length < 2 || y.length !== x.length) {
      throw new InputError(
        `has ${y.length} values for ${x.length} inputs. Give one for each, and at least two.`,
        { field: ["y"] },
      );
    }
    requireRising("x", x);
    const last = x.length - 1;
    const slopeFrom = (k: number): number => {
      if (k >= 0 && k < last) return (y[k + 1] - y[k]) / (x[k + 1] - x[k]);
      return beyond === "hold" ? 0 : slopeFrom(k < 0 ? 0 : last - 1);
    };
    const map = (u: number): number => {
      const k = lastAtOrBefore(x, u);
      return y[Math.max(k, 0)] + slopeFrom(k) * (u - x[Math.max(k, 0)]);
    };
    return segmented(map, (u) => {
      const k = lastAtOrBefore(x, u);
      const [slope, anchor] = [slopeFrom(k), Math.max(k, 0)];
      return {
        low: x[k] ?? -ENDLESS,
        high: x[k + 1] ?? ENDLESS,
        slope,
        offset: y[anchor] - slope * x[anchor],
      };
    });
  },
});

export const logQuantizer = defineBlock({
  type: "log-quantizer",
  summary:
    "Rounds each channel to 0 or to plus or minus smallest / density^k. The relative error is at most (1 - density)/(1 + density).",
  parameters: {
    density: param.positive("The ratio of each level to the next, below 1."),
    smallest: param.positive("The lowest level above zero.", 1e-6),
  },
  main: "density",
  build({ density, smallest }) {
    if (!(density < 1)) throw new InputError(`must be below 1, but is ${density}.`, { field: ["density"] });
    const heightOf = (k: number): number => smallest / density ** k;
    const floorOf = (k: number): number => (heightOf(k) * (1 + density)) / 2;
    const above = (size: number): Segment => {
      if (!(size > floorOf(0))) return level(-floorOf(0), floorOf(0), Number.isNaN(size) ? size : 0);
      const guess = Math.floor(Math.log(size / floorOf(0)) / -Math.log(density));
      const k = size > floorOf(guess + 1) ? guess + 1 : size > floorOf(guess) ? guess : guess - 1;
      return level(floorOf(k), floorOf(k + 1), heightOf(k));
    };
    const segment = (u: number): Segment => (u < 0 ? mirrored(above(-u)) : above(u));
    return segmented((u) => segment(u).offset, segment, { isStair: true, hasIdeal: true });
  },
});
