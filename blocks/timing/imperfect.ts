import type { BlockBody, LinearBehaviour } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError } from "../../src/errors.js";
import { type Checked, param } from "../../src/expression/parameters.js";
import { readNumber } from "../../src/expression/read.js";
import { zeros } from "../../src/numerics/matrix.js";
import { uniformAt } from "../../src/numerics/random.js";
import { isDue } from "../../src/time/align.js";
import { toSeconds } from "../../src/time/rational.js";
import { CLOCK, INITIAL, spread, throughPorts } from "../common.js";
import { counting, keyed, NEVER, SEED } from "./timed.js";

function readChance(value: unknown): number {
  const chance = readNumber(value);
  if (chance >= 0 && chance <= 1) return chance;
  throw new InputError(`is a probability, from 0 to 1, but is ${chance}.`);
}

const IMPERFECT = {
  ...CLOCK,
  loss: param.custom("number", readChance)(
    "The chance that a sample is dropped, which leaves the output as it was.",
    0,
  ),
  initial: INITIAL,
  seed: SEED,
};

/** How late sample k is, as a share of the jitter, or undefined if it is lost. The two use separate draws. */
function fateOf(key: number, k: number, loss: number): number | undefined {
  return uniformAt(key, 2 * k) < loss ? undefined : uniformAt(key, 2 * k + 1);
}

function perWidth(
  { initial }: Checked<typeof IMPERFECT>,
  behaviour: (start: number[]) => LinearBehaviour,
): BlockBody<"in", "out"> {
  return {
    ...throughPorts(initial),
    behaviour: ({ n = initial.length }) => behaviour(spread("initial", initial, n)),
  };
}

export const jitteredSampler = defineBlock({
  type: "jittered-sampler",
  summary: "A sampler that reads its input a random time after each tick, or drops the sample.",
  parameters: {
    jitter: param.time("The lateness is uniform from 0 to this, which is at most the period.", 0),
    ...IMPERFECT,
  },
  build({ jitter, ...given }) {
    const { period, offset, loss, seed } = given;
    if (jitter.gt(period))
      throw new InputError("is longer than the period. Shorten it, or use a network block.", {
        field: ["jitter"],
      });
    const span = toSeconds(jitter);
    return perWidth(given, (start) => {
      const n = start.length;
      const [DUE, SEEN, KEY, TICKS] = [n, n + 1, n + 2, n + 3];
      const key = keyed(seed, KEY);
      const { states, ...clocked } = counting({ period, offset }, n, [...start, NEVER, 0, key.start]);
      return {
        ...clocked,
        randomKey: key.randomKey,
        logic: {
          states,
          timer: DUE,
          apply(t, x, u, next) {
            if (isDue(t, x[DUE])) next.set([...u, NEVER]);
            if (x[TICKS] === x[SEEN]) return;
            const lateness = fateOf(x[KEY], x[SEEN], loss);
            next[SEEN] = x[TICKS];
            next[DUE] = lateness === undefined ? NEVER : t + lateness * span;
            if (isDue(t, next[DUE])) next.set([...u, NEVER]);
          },
        },
      };
    });
  },
});

const MOST_IN_FLIGHT = 200;

export const network = defineBlock({
  type: "network",
  summary:
    "Samples at each tick and delivers later, as a computation or a link does. A sample that a newer one overtakes is discarded.",
  parameters: {
    latency: param.time("The least time from a sample to its delivery.", 0),
    jitter: param.time("A further delay, uniform from 0 to this.", 0),
    ...IMPERFECT,
  },
  build({ latency, jitter, ...given }) {
    const { period, offset, loss, seed } = given;
    const places = toSeconds(latency.add(jitter).div(period).floor()) + 2;
    if (places > MOST_IN_FLIGHT) {
      throw new InputError(`is over ${MOST_IN_FLIGHT} periods. Put its fixed part in a delay block.`, {
        field: ["latency"],
      });
    }
    const [least, span] = [toSeconds(latency), toSeconds(jitter)];
    return perWidth(given, (start) => {
      const n = start.length;
      const [DUE, SEEN, KEY, QUEUE] = [n, n + 1, n + 2, n + 3];
      // Sample k waits in place k mod places, as its time of arrival and then its channels.
      const placeOf = (k: number): number => QUEUE + (k % places) * (n + 1);
      const queue = zeros(places, n).flatMap((channels) => [NEVER, ...channels]);
      const key = keyed(seed, KEY);
      const { states, ...clocked } = counting({ period, offset }, n, [
        ...start,
        NEVER,
        0,
        key.start,
        ...queue,
      ]);
      return {
        ...clocked,
        randomKey: key.randomKey,
        logic: {
          states,
          timer: DUE,
          feedthrough: states.map((state) => start.map(() => state >= QUEUE || (state < n && least === 0))),
          apply(t, x, u, next) {
            const sent = x[x.length - 1];
            const lateness = sent > x[SEEN] ? fateOf(x[KEY], sent - 1, loss) : undefined;
            if (lateness !== undefined) next.set([t + least + lateness * span, ...u], placeOf(sent - 1));
            next[SEEN] = sent;
            next[DUE] = NEVER;
            for (let k = sent - 1, isStale = false; k >= Math.max(sent - places, 0); k--) {
              const at = placeOf(k);
              if (!isStale && isDue(t, next[at])) {
                next.copyWithin(0, at + 1, at + 1 + n);
                isStale = true;
              }
              if (isStale) next[at] = NEVER;
              next[DUE] = Math.min(next[DUE], next[at]);
            }
          },
        },
      };
    });
  },
});
