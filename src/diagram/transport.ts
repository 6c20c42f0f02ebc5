import { DEGREE, sumAt } from "../numerics/chebyshev.js";
import { isDue } from "../time/align.js";
import { toSeconds } from "../time/rational.js";
import type { BlockFunction } from "./block.js";
import type { Delay } from "./delays.js";
import { type Draft, keysOf } from "./draft.js";
import { type Form, single } from "./form.js";
import { type CallOp, linearOp, type Op } from "./program.js";

/** One channel of a delay that the engine serves from a queue, since no register of fixed length could. */
export interface Transport {
  readonly block: string;
  readonly seconds: number;
  /** Writes the input to a slot of its own. */
  readonly probe: Op;
  /** Whether the input changes at instants only. */
  readonly isHeld: boolean;
  /** The engine puts the next output here: its value if held, and else start, end, first, last and series. */
  readonly incoming: readonly number[];
  /** Moves that to the output, in the data flow of an instant. */
  readonly load: readonly Op[];
}

/** The slots of a piece before its series. */
export const PIECE_HEADER = 4;

const SERIES = new Float64Array(DEGREE + 1);

/** The ends are given as stored, so that pieces which join show no jump. */
const replay: BlockFunction = (t, x, _u, result) => {
  const [start, end] = [x[0], x[1]];
  if (isDue(start, t)) result[0] = x[2];
  else if (isDue(t, end)) result[0] = x[3];
  else {
    for (let k = 0; k <= DEGREE; k++) SERIES[k] = x[PIECE_HEADER + k];
    result[0] = sumAt(SERIES, (2 * (t - start)) / (end - start) - 1);
  }
};

export function addTransport({ block, time, targets, forms }: Delay, draft: Draft, isOnLoop: boolean): void {
  const seconds = toSeconds(time);
  const isHeld = !isOnLoop && !draft.anyVaries(keysOf(forms));
  for (const [channel, target] of targets.entries()) {
    const value = draft.initial[target];
    const piece = isHeld ? [value] : [0, seconds, value, value, value, ...new Array<number>(DEGREE).fill(0)];
    const incoming = draft.allocate(block, piece);
    const current = isHeld ? [target] : draft.allocate(block, piece);
    if (!isHeld) draft.addEvaluation(replayOp(block, target, current.map(single)), "first");
    draft.transports.push({
      block,
      seconds,
      probe: linearOp(block, draft.allocate(block, [0])[0], forms[channel]),
      isHeld,
      incoming,
      load: current.map((slot, i) => linearOp(block, slot, single(incoming[i]))),
    });
  }
}

function replayOp(block: string, target: number, x: readonly Form[]): CallOp {
  return {
    kind: "call",
    block,
    call: replay,
    usesTime: true,
    x,
    u: [],
    targets: [target],
    resultSize: 1,
    picks: [0],
  };
}
