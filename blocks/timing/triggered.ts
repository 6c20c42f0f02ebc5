import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { numbersParam, param } from "../../src/expression/parameters.js";
import { readTime, type Time } from "../../src/expression/read.js";
import { identity, paste, readOneOrMany, zeros } from "../../src/numerics/matrix.js";
import { isDue } from "../../src/time/align.js";
import { toSeconds } from "../../src/time/rational.js";
import { CLOCK, INITIAL, requireRising, spread, throughPorts } from "../common.js";
import { counting, NEVER } from "./timed.js";

export const triggeredSampler = defineBlock({
  type: "triggered-sampler",
  summary: "Reads in1 when the scalar in2 crosses zero, and keeps that value.",
  parameters: {
    direction: param.choice(
      "rising",
      "falling",
      "both",
      "positive",
    )("Which crossing; positive is whenever in2 is above zero, time 0 included.", "rising"),
    initial: INITIAL,
  },
  build({ direction, initial }) {
    const { inputs, outputs } = throughPorts(initial);
    return {
      inputs: { in1: inputs.in, in2: 1 },
      outputs,
      behaviour: ({ n = initial.length }) => ({
        kind: "linear",
        x0: spread("initial", initial, n),
        C: identity(n),
        events: [
          {
            guard: (_t, _x, u) => u[n],
            direction,
            usesTime: false,
            reset: (_t, _x, u, next) => next.set(u.subarray(0, n)),
          },
        ],
      }),
    };
  },
});

export const timedSampler = defineBlock({
  type: "timed-sampler",
  summary: "Reads its input at each time of a list, and keeps that value.",
  parameters: {
    times: numbersParam<ArrayLike<Time>, number[]>("list of times", "times", (value) =>
      readOneOrMany(value, (time) => toSeconds(readTime(time))),
    )("The times, rising."),
    initial: INITIAL,
  },
  main: "times",
  build({ times, initial }) {
    requireRising("times", times);
    return {
      ...throughPorts(initial),
      behaviour: ({ n = initial.length }) => ({
        kind: "linear",
        // After the output come the next time and its index.
        x0: [...spread("initial", initial, n), times.at(0) ?? NEVER, 0],
        C: paste(zeros(n, n + 2), identity(n), 0, 0),
        logic: {
          timer: n,
          apply(t, _x, u, next) {
            while (isDue(t, next[n])) next.set([...u, times.at(next[n + 1] + 1) ?? NEVER, next[n + 1] + 1]);
          },
        },
      }),
    };
  },
});

export const pwm = defineBlock({
  type: "pwm",
  summary:
    "Pulse-width modulation: each period has the mean of the input read at its tick, as far as low and high allow.",
  parameters: {
    ...CLOCK,
    low: param.number("The output between pulses.", 0),
    high: param.number("The output during a pulse.", 1),
    align: param.choice("start", "centre")("Where in its period the pulse lies.", "start"),
  },
  build({ period, offset, low, high, align }) {
    if (!(low < high))
      throw new InputError(`is ${low}, not below high, ${high}. Swap them.`, { field: ["low"] });
    const T = toSeconds(period);
    const [OUT, DUE, RISE, FALL, SEEN, TICKS] = [0, 1, 2, 3, 4, 5];
    const { states, ...clocked } = counting({ period, offset }, 1, [0, NEVER, NEVER, NEVER, 0]);
    const apply = (t: number, x: Float64Array, u: Float64Array, next: Float64Array): void => {
      if (x[TICKS] === 0) return;
      if (x[TICKS] > x[SEEN]) {
        const duty = Math.min(Math.max((u[0] - low) / (high - low), 0), 1);
        next[RISE] = t + (align === "centre" ? ((1 - duty) * T) / 2 : 0);
        next[FALL] = duty === 1 ? NEVER : next[RISE] + duty * T;
        next[SEEN] = x[TICKS];
      }
      const [hasRisen, hasFallen] = [isDue(t, next[RISE]), isDue(t, next[FALL])];
      next[OUT] = hasRisen && !hasFallen ? high : low;
      next[DUE] = hasFallen ? NEVER : next[hasRisen ? FALL : RISE];
    };
    return {
      inputs: { in: "n" },
      outputs: { out: "n" },
      behaviour: ({ n }) => ({
        kind: "parallel",
        parts: new Array(n).fill({ ...clocked, logic: { states, timer: DUE, apply } }),
      }),
      ideal: ({ n }) => ({
        kind: "linear",
        x0: zeros(1, n)[0],
        C: identity(n),
        jumps: [{ when: { period, offset }, A: zeros(n, n), B: identity(n) }],
      }),
    };
  },
});
