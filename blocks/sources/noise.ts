import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import { toNormal, uniformAt } from "../../src/numerics/random.js";
import { CLOCK, spread } from "../common.js";
import { keyed, SEED } from "../timing/timed.js";

export const noise = defineBlock({
  type: "noise",
  summary:
    "An independent random value at each tick, held. For white noise of intensity q, take std = sqrt(q / period).",
  parameters: {
    ...CLOCK,
    std: param.vector("The standard deviation; a list gives several channels.", 1),
    mean: param.vector("The mean.", 0),
    distribution: param.choice("normal", "uniform")("The shape of its density.", "normal"),
    seed: SEED,
  },
  build({ period, offset, std, mean, distribution, seed }) {
    if (std.some((value) => value < 0)) throw new InputError("must not be negative.", { field: ["std"] });
    const n = Math.max(std.length, mean.length);
    const [sizes, centres] = [spread("std", std, n), spread("mean", mean, n)];
    const { start, randomKey } = keyed(seed, 0);
    const draw = (key: number, k: number): number =>
      distribution === "normal"
        ? toNormal(uniformAt(key, 2 * k), uniformAt(key, 2 * k + 1))
        : Math.sqrt(12) * (uniformAt(key, k) - 0.5);
    return {
      inputs: {},
      outputs: { out: n },
      behaviour: () => ({
        kind: "discrete",
        clock: { period, offset },
        x0: [start, 0],
        randomKey,
        output(_t, x, _u, y) {
          for (let i = 0; i < n; i++) y[i] = centres[i] + sizes[i] * draw(x[0], x[1] + i);
        },
        update(_t, x, _u, next) {
          next[0] = x[0];
          next[1] = x[1] + n;
        },
      }),
    };
  },
});
