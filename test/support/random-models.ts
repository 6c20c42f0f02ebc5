import { Matrix } from "ml-matrix";
import { ss } from "../../src/index.js";
import { seededRandom } from "../../src/numerics/random.js";

/** Runs `trial` with `count` streams of random numbers that are the same every time. */
export function forSeeds(count, trial) {
  for (let seed = 0; seed < count; seed++) trial(seededRandom("test", seed), seed);
}

export const between = (random, low, high) => low + Math.floor(random.uniform() * (high - low + 1));

export const randomRows = (random, height, width, size = 1) =>
  Array.from({ length: height }, () => Array.from({ length: width }, () => size * random.normal()));

/** A dense model. If `stable`, it is shifted or shrunk until it is. */
export function randomModel(
  random,
  { order, inputs = 1, outputs = 1, direct = false, stable = false, period },
) {
  const A = new Matrix(randomRows(random, order, order, 1 / Math.sqrt(order)));
  const rest = [
    randomRows(random, order, inputs),
    randomRows(random, outputs, order),
    randomRows(random, outputs, inputs, Number(direct)),
  ];
  const poles = ss(A, ...rest).poles();
  const slack = 0.05 + random.uniform();
  if (stable && period) A.div((1 + slack) * Math.max(...poles.map(({ re, im }) => Math.hypot(re, im))));
  else if (stable) A.sub(Matrix.eye(order, order, Math.max(...poles.map(({ re }) => re)) + slack));
  return ss(A, ...rest, { period });
}
