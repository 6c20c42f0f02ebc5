import { defineBlock } from "../../src/diagram/define.js";
import { param } from "../../src/expression/parameters.js";
import { eachChannel, whenever } from "../common.js";
import { passThrough } from "../nonlinear/segments.js";

/** Two values this close, beside their size, have met. */
const MET = 64 * Number.EPSILON;

function slack(a: number, b: number): number {
  return MET * Math.max(Math.abs(a), Math.abs(b));
}

export const rateLimiter = defineBlock({
  type: "rate-limiter",
  summary: "Follows each channel as fast as two limits allow.",
  parameters: {
    rising: param.positive("The fastest rise per second."),
    falling: param.positive("The fastest fall per second; by default the same.").optional(),
    initial: param.vector("The output at the start.", 0),
  },
  main: "rising",
  build: ({ rising, falling = rising, initial }) => ({
    // The output is x[0] while it slews at the rate x[1], and else the input, through the gate x[2].
    ...eachChannel(
      (start) => ({
        kind: "linear",
        x0: [start, 0, 0],
        A: [
          [0, 1, 0],
          [0, 0, 0],
          [0, 0, 0],
        ],
        C: [[1, 0, 0]],
        gated: [{ gate: 2, D: [[1]] }],
        usesRates: true,
        events: [
          whenever((x, [u]) => (x[2] === 1 ? -1 : Math.sign(x[1]) * (x[0] - u) - slack(x[0], u))),
          whenever((x, [, rate]) => (x[2] === 1 ? rate - rising * (1 + MET) : -1)),
          whenever((x, [, rate]) => (x[2] === 1 ? -rate - falling * (1 + MET) : -1)),
        ],
        logic: {
          apply(_t, x, [u, rate, before], next) {
            const output = x[0] + x[2] * before;
            const gap = u - output;
            const hasMet = Math.abs(gap) <= slack(u, output) || (u === before && gap * x[1] < 0);
            const way = hasMet ? Number(rate > rising) - Number(rate < -falling) : Math.sign(gap);
            next.set(way === 0 ? [0, 0, 1] : [hasMet ? u : output, way > 0 ? rising : -falling, 0]);
          },
        },
      }),
      initial,
    ),
    ideal: passThrough,
  }),
});

export const backlash = defineBlock({
  type: "backlash",
  summary: "Play: each output stays put until its input is half the width away, and is then dragged along.",
  parameters: {
    width: param.positive("The whole play."),
    initial: param.vector("The output at the start.", 0),
  },
  main: "width",
  build: ({ width, initial }) => ({
    // The output is x[0], plus the input through the gate x[2] while it is dragged in the direction x[1].
    ...eachChannel(
      (start) => ({
        kind: "linear",
        x0: [start, 0, 0],
        C: [[1, 0, 0]],
        gated: [{ gate: 2, D: [[1]] }],
        usesRates: true,
        events: [
          ...[1, -1].map((way) =>
            whenever((x, [u]) => (x[2] === 1 ? -1 : way * (u - x[0]) - width / 2 - slack(u, width))),
          ),
          whenever((x, [, rate]) => (x[2] === 1 ? -x[1] * rate : -1)),
        ],
        logic: {
          apply(_t, x, [u, rate, before], next) {
            const output = Math.min(Math.max(x[0] + x[2] * before, u - width / 2), u + width / 2);
            const way = Math.sign(rate);
            const isDragged = way * (u - output) >= width / 2 - slack(u, width);
            next.set(isDragged ? [(-way * width) / 2, way, 1] : [output, 0, 0]);
          },
        },
      }),
      initial,
    ),
    ideal: passThrough,
  }),
});
