import { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { type Checked, param } from "../../expression/parameters.js";
import { congruent, eye, mul } from "../../numerics/dense.js";
import { defineMethod } from "../method.js";
import { balancing } from "./balanced.js";
import { type Loop, moved, plantParam, readLoop } from "./loop.js";
import { controllerOf, controllerParam } from "./realization.js";
import {
  AVERAGING,
  gainWithoutCopies,
  inputSpread,
  noiseOf,
  outputWeight,
  rowEnergies,
  stateFactor,
} from "./roundoff.js";

const MOST_FRACTION_BITS = 64;

const NOISE = {
  plant: plantParam,
  controller: controllerParam,
  ...AVERAGING,
  fractionBits: param
    .count(MOST_FRACTION_BITS)(
      "The signals' fraction bits. With them the result has rms, the predicted output error.",
    )
    .optional(),
};

/** How far the state variances may be from 1, and the gain from its closed form. */
const OPTIMUM_TOLERANCE = 1e-6;

/** A pass leaves errors in proportion to the conditioning that it started from, so there are at least two. */
const MOST_PASSES = 4;

function readProblem(given: Checked<typeof NOISE>): { loop: Loop; weight: Matrix; spread: Matrix } {
  const loop = readLoop(given);
  const { plant } = given;
  return { loop, weight: outputWeight(plant, loop.period, given), spread: inputSpread(plant, loop.period) };
}

function figuresOf(loop: Loop, weight: Matrix, { plant, fractionBits }: Checked<typeof NOISE>) {
  const { gain, inputGain } = noiseOf(loop, weight);
  return {
    gain,
    sampleGain: noiseOf(loop, outputWeight(plant, loop.period, { points: 1 })).gain,
    inputGain,
    ...(fractionBits === undefined ? {} : { rms: Math.sqrt(gain / 12) * 2 ** -fractionBits }),
  };
}

function copyWarnings(field: string, loop: Loop, weight: Matrix): string[] {
  const gain = gainWithoutCopies(loop, noiseOf(loop, weight));
  if (gain === undefined) return [];
  return [
    `${field} counts a rounding of every state, but some only copy or add rounded signals. ` +
      `Without those it is ${Number(gain.toPrecision(6))}, which is what a bit-true run shows.`,
  ];
}

/** Each state scaled by itself to unit variance. */
function scaledToUnit(loop: Loop, spread: Matrix): Loop {
  const variances = rowEnergies(stateFactor(loop, spread));
  const idle = variances.indexOf(0);
  if (idle < 0) return moved(loop, Matrix.diag(variances.map(Math.sqrt)));
  throw new DesignError(
    `state ${idle} of the controller (from 0) is never excited, so it cannot be scaled. Remove it with minimalRealization.`,
  );
}

/** Plane rotations that turn diag(variances), whose mean is 1, into a matrix with ones on its diagonal. */
function equalising(variances: readonly number[]): Matrix {
  const m = variances.length;
  let [K, total] = [Matrix.diag([...variances]), eye(m)];
  for (let count = 1; count < m; count++) {
    const excess = K.diag().map((variance) => variance - 1);
    const [i, j] = [excess.indexOf(Math.max(...excess)), excess.indexOf(Math.min(...excess))];
    if (!(excess[i] > 0 && excess[j] < 0)) break;
    const coupling = K.get(i, j);
    const t =
      -excess[i] / (coupling + (coupling < 0 ? -1 : 1) * Math.sqrt(coupling ** 2 - excess[i] * excess[j]));
    const c = 1 / Math.hypot(1, t);
    const turn = eye(m)
      .set(i, i, c)
      .set(j, j, c)
      .set(i, j, -t * c)
      .set(j, i, t * c);
    [K, total] = [congruent(K, turn), mul(total, turn)];
  }
  return total;
}

function quietest(given: Loop, weight: Matrix, spread: Matrix): { loop: Loop; sigma: readonly number[] } {
  if (given.layout.order === 0) return { loop: given, sigma: [] };
  for (let pass = 1, loop = given; pass <= MOST_PASSES; pass++) {
    const { T, sigma } = balancing(stateFactor(loop, spread), noiseOf(loop, weight).sight);
    const mean = sigma.reduce((a, b) => a + b) / sigma.length;
    loop = moved(loop, mul(T, equalising(sigma.map((each) => each / mean))).mul(Math.sqrt(mean)));
    const { gain, inputGain } = noiseOf(loop, weight);
    const ratios = [gain / (sigma.length * mean ** 2 + inputGain), ...rowEnergies(stateFactor(loop, spread))];
    if (pass > 1 && ratios.every((ratio) => Math.abs(ratio - 1) <= OPTIMUM_TOLERANCE)) return { loop, sigma };
  }
  throw new DesignError(
    "rounding keeps the realization from its predicted noise gain. Give the plant in better-scaled coordinates, " +
      "or lower the controller's order.",
  );
}

export const minimumNoise = defineMethod({
  method: "minimum-noise",
  summary:
    "The l2-scaled realization whose signal rounding least disturbs the continuous output. Gives controller, gain, scaled, scaledGain.",
  parameters: NOISE,
  design(parameters) {
    const { loop: given, weight, spread } = readProblem(parameters);
    const scaled = scaledToUnit(given, spread);
    const { loop, sigma } = quietest(given, weight, spread);
    return {
      ...figuresOf(loop, weight, parameters),
      scaledGain: noiseOf(scaled, weight).gain,
      sigma,
      controller: controllerOf(loop),
      scaled: controllerOf(scaled),
      T: loop.T.to2DArray(),
      warnings: [...copyWarnings("gain", loop, weight), ...copyWarnings("scaledGain", scaled, weight)],
    };
  },
});

export const roundoffNoise = defineMethod({
  method: "roundoff-noise",
  summary:
    "What signal rounding in a given realization adds to the continuous output. Gives gain, W, K, scaled.",
  parameters: NOISE,
  design(parameters) {
    const { loop, weight, spread } = readProblem(parameters);
    const [reach, { sight }] = [stateFactor(loop, spread), noiseOf(loop, weight)];
    const stateVariances = rowEnergies(reach);
    const isScalable = !stateVariances.includes(0);
    return {
      ...figuresOf(loop, weight, parameters),
      stateVariances,
      K: mul(reach, reach.transpose()).to2DArray(),
      W: mul(sight, sight.transpose()).to2DArray(),
      ...(isScalable ? { scaled: controllerOf(scaledToUnit(loop, spread)) } : {}),
      warnings: [
        ...(isScalable
          ? []
          : ["a state is never excited, so there is no scaled realization. Remove that state."]),
        ...copyWarnings("gain", loop, weight),
      ],
    };
  },
});
