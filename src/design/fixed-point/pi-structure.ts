import { DesignError, InputError } from "../../errors.js";
import { series } from "../../lti/connect.js";
import { discretize } from "../../lti/discretize.js";
import { dynamicsOf } from "../../lti/dynamics.js";
import { type Model, ss } from "../../lti/model.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { add, blockMatrix, mul } from "../../numerics/dense.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { fitsWord, isWired } from "../../numerics/fixed-point.js";
import { type Rows, range, toMatrix } from "../../numerics/matrix.js";
import { roundHalfAway } from "../../numerics/rounding.js";
import { largestModulus } from "../../numerics/stability.js";

/** A PI whose integrator adds `increment` times the error at every `slowdown`-th sample. */
export interface DualRatePi {
  readonly gain: number;
  readonly increment: number;
  readonly period: number;
  readonly slowdown: number;
  readonly filters: boolean;
}

interface PiFormat {
  readonly bits: number;
  readonly step: number;
}

/** What the `bit-true-controller` block takes as its `arithmetic`. */
export interface PiArithmetic {
  readonly coefficient: PiFormat;
  readonly signal: PiFormat;
  readonly accumulator: PiFormat & { readonly rounding: "toward-zero" };
  readonly difference?: boolean;
  readonly split?: Rows;
}

export interface PiImplementation {
  readonly controller: PeriodicController;
  readonly arithmetic: PiArithmetic;
  /** With filters: from reference minus measurement to the two paths, and from those to the plant. */
  readonly inputFilter?: Model;
  readonly outputFilter?: Model;
}

export function coefficientCodes({ gain, increment }: DualRatePi, { bits, step }: PiFormat): number[] {
  return Object.entries({ proportional: gain, integral: increment }).map(([name, value]) => {
    const code = roundHalfAway(value / step);
    if (isWired(value) || (code !== 0 && fitsWord(code, bits))) return code;
    const [fault, remedy] = code === 0 ? ["rounds to zero", "Add bits"] : ["overflows", "Raise range"];
    throw new DesignError(
      `the ${name} coefficient, ${value}, ${fault} in ${bits} bits of ${step} each. ${remedy}, or rescale the plant's input.`,
    );
  });
}

function filtersOf({ period, slowdown }: DualRatePi): { inputFilter: Model; outputFilter: Model } {
  const [fast, slow] = [Math.PI / period, Math.PI / (slowdown * period)];
  const diagonal = (a: number, b: number): Rows => [
    [a, 0],
    [0, b],
  ];
  const A = diagonal(-fast, -slow);
  return {
    inputFilter: ss(A, [[fast], [slow]], diagonal(1, 1)),
    outputFilter: ss(A, diagonal(fast, slow), [[1, 1]]),
  };
}

export function implementationOf(pi: DualRatePi, format: PiFormat): PiImplementation {
  const { gain, increment, slowdown: n } = pi;
  const frame = n * pi.period;
  const accumulator = { ...format, rounding: "toward-zero" as const };
  const arithmetic = { coefficient: format, signal: format, accumulator };
  if (pi.filters) {
    // By time and then channel, the integral path is entry 1 of the samples and of the updates.
    const slots = range(n + 1);
    const controller = {
      schedule: { frame, samples: [n, 1], updates: [n, 1] },
      A: [[1]],
      B: [slots.map((j) => (j === 1 ? increment : 0))],
      C: slots.map((i) => [Number(i === 1)]),
      D: slots.map((i) => slots.map((j) => (i !== j ? 0 : i === 1 ? increment : gain))),
    };
    return { controller, arithmetic, ...filtersOf(pi) };
  }
  const onError = (weight: (j: number) => number): number[] => [
    ...range(n).map((j) => 0 - weight(j)),
    ...range(n).map(weight),
  ];
  const integral = (j: number): number => (j === 0 ? increment : 0);
  return {
    controller: {
      schedule: { frame, samples: n, updates: n },
      references: n,
      A: [[1]],
      B: [onError(integral)],
      C: range(n).map(() => [1]),
      D: range(n).map((i) => onError((j) => integral(j) + (i === j ? gain : 0))),
    },
    arithmetic: { ...arithmetic, difference: true, split: range(n).map(() => onError(integral)) },
  };
}

/** The gain from an error at `omega` to the control at the same frequency, holds and filters included. */
export function basebandResponse(pi: DualRatePi, omega: number): Complex {
  const frame = pi.slowdown * pi.period;
  if (!(omega > 0 && omega < Math.PI / frame)) {
    throw new InputError(
      `${omega} rad/s is outside the integrator's baseband. Stay between 0 and ${Math.PI / frame}.`,
    );
  }
  const filtered = (size: number, phase: number, period: number): Complex => {
    const ratio = pi.filters ? (omega * period) / Math.PI : 0;
    const [length, angle] = [size / (1 + ratio ** 2), phase - 2 * Math.atan(ratio)];
    return { re: length * Math.cos(angle), im: length * Math.sin(angle) };
  };
  const half = (omega * pi.period) / 2;
  const proportional = filtered((pi.gain * Math.sin(half)) / half, -half, pi.period);
  // The lead of the backward difference cancels the lag of its hold, and leaves a pure integrator.
  const integral = filtered(pi.increment / (frame * omega), -Math.PI / 2, frame);
  return { re: proportional.re + integral.re, im: proportional.im + integral.im };
}

/** The spectral radius of the linear loop over one frame. */
export function frameRadius(pi: DualRatePi, plant: Model, delay: number): number {
  const { inputFilter, outputFilter } = pi.filters
    ? filtersOf(pi)
    : { inputFilter: ss([], [], [], [[1], [1]]), outputFilter: ss([], [], [], [[1, 1]]) };
  const sampled = discretize(series(outputFilter, plant, inputFilter), pi.period, { delay });
  if (sampled.D.flat().some((entry) => entry !== 0)) {
    throw new InputError("its output depends at once on its input. Give it a lag or a delay.", {
      field: ["plant"],
    });
  }
  const { A, B, C } = dynamicsOf(sampled);
  const stepOf = (increment: number) => {
    const integral = mul(toMatrix([[0, -increment]]), C);
    const drive = blockMatrix([[mul(toMatrix([[-pi.gain, 0]]), C)], [integral]]);
    return blockMatrix([
      [add(A, mul(B, drive)), mul(B, toMatrix([[0], [1]]))],
      [integral, toMatrix([[1]])],
    ]);
  };
  const idle = stepOf(0);
  return largestModulus(eigenvalues(mul(idle.mpow(pi.slowdown - 1), stepOf(pi.increment))));
}
