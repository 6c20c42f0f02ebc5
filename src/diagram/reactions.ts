import { describeValue, InputError, inField } from "../errors.js";
import { range } from "../numerics/matrix.js";
import type { BlockFunction, Logic, Reactive, StateEvent } from "./block.js";
import { callOp, requireFunction, type Site, splitByFeedthrough } from "./calls.js";
import type { CallOp } from "./program.js";

/** One direction of one event. It fires as its `value` rises through zero, or whenever it is positive if `isLevel`. */
export interface Guard {
  readonly block: string;
  readonly isLevel: boolean;
  readonly sign: 1 | -1;
  /** Writes the value, and then 1 if the event is enabled. Both directions of an event share it. */
  readonly probe: CallOp;
  readonly reset: CallOp | undefined;
}

/** What blocks do at times that are not known beforehand. */
export interface Reactions {
  readonly guards: readonly Guard[];
  /** These run at every instant. */
  readonly logic: readonly CallOp[];
  /** Slots that hold a time at which there is to be an instant. */
  readonly timers: readonly number[];
  /** Slots whose every change is an event of their block. */
  readonly reported: readonly number[];
  /** Slots that start at a number drawn from the run's seed and their block's name. */
  readonly randomKeys: readonly number[];
}

export function joinReactions(parts: readonly Reactions[]): Reactions {
  return {
    guards: parts.flatMap((part) => part.guards),
    logic: parts.flatMap((part) => part.logic),
    timers: parts.flatMap((part) => part.timers),
    reported: parts.flatMap((part) => part.reported),
    randomKeys: parts.flatMap((part) => part.randomKeys),
  };
}

export const NO_REACTIONS = joinReactions([]);

const SIGNS = { rising: [1], falling: [-1], both: [1, -1], positive: [1] } as const;

export function reactionsOf(
  { events = [], logic, usesRates, randomKey }: Reactive,
  site: Site,
  states: readonly number[],
): Reactions {
  if (events?.length === 0 && !logic && randomKey === undefined) return NO_REACTIONS;
  const slotsAt = (field: string, indices: readonly (number | undefined)[]): number[] =>
    indices.flatMap((index) => {
      if (index === undefined || states[index] !== undefined) return index === undefined ? [] : states[index];
      throw new InputError(`${describeValue(index)} is not the index of a state. Count them from 0.`, {
        field: [field],
      });
    });
  const change = (apply: BlockFunction): CallOp => {
    const kept: BlockFunction = (t, x, u, next) => {
      next.set(x);
      apply(t, x, u, next);
    };
    return { ...callOp(site, kept, states, states), usesRates };
  };

  const guardsOf = ({ guard, enabled, reset, direction = "both", usesTime = true }: StateEvent): Guard[] => {
    requireFunction("guard", guard);
    if (!Object.hasOwn(SIGNS, direction)) {
      throw new InputError(`choose from: ${Object.keys(SIGNS).join(", ")}.`, { field: ["direction"] });
    }
    const call: BlockFunction = (t, x, u, result) => {
      result[0] = guard(t, x, u);
      result[1] = !enabled || enabled(t, x, u) ? 1 : 0;
    };
    const probe = { ...callOp(site, call, states, site.allocate([0, 0])), usesTime, usesRates };
    const shared = {
      block: site.block,
      isLevel: direction === "positive",
      probe,
      reset: reset && change(requireFunction("reset", reset)),
    };
    return SIGNS[direction].map((sign) => ({ ...shared, sign }));
  };

  const opsOf = ({ apply, states: owned = range(states.length), feedthrough }: Logic): CallOp[] => {
    const targets = slotsAt("states", owned);
    const whole = {
      ...change(requireFunction("apply", apply)),
      picks: owned,
      targets,
      owned: targets,
      yields: true,
    };
    return splitByFeedthrough(whole, feedthrough);
  };

  return {
    guards: inField("events", () => events.flatMap((event, k) => inField(k, () => guardsOf(event)))),
    logic: logic ? inField("logic", () => opsOf(logic)) : [],
    timers: slotsAt("timer", [logic?.timer]),
    reported: slotsAt("reported", [logic?.reported]),
    randomKeys: slotsAt("randomKey", [randomKey]),
  };
}

/** `reactions` with each op changed. A probe or reset that two guards share stays shared. */
export function withOps(
  reactions: Reactions,
  onEvent: (op: CallOp) => CallOp,
  onLogic: (op: CallOp) => CallOp,
): Reactions {
  const changed = new Map<CallOp, CallOp>();
  const once = (op: CallOp): CallOp => {
    const result = changed.get(op) ?? onEvent(op);
    changed.set(op, result);
    return result;
  };
  return {
    ...reactions,
    guards: reactions.guards.map((guard) => ({
      ...guard,
      probe: once(guard.probe),
      reset: guard.reset && once(guard.reset),
    })),
    logic: reactions.logic.map((op) => onLogic(op)),
  };
}

/** The ops that can change a slot at an instant that is no tick. */
export function untimedOps({ guards, logic }: Reactions): CallOp[] {
  if (guards.length === 0) return logic.slice();
  return [...logic, ...new Set(guards.flatMap(({ reset }) => reset ?? []))];
}

/**
 * The resets of guards that fire together. Those of one block each start from the old state, and all
 * their changes stand; where two change one state, the one listed first wins.
 */
export function joinResets(guards: readonly Guard[]): CallOp[] {
  const byState = new Map<number, CallOp[]>();
  for (const reset of new Set(guards.flatMap((guard) => guard.reset ?? []))) {
    byState.set(reset.targets[0], [...(byState.get(reset.targets[0]) ?? []), reset]);
  }
  return [...byState.values()].map((resets) => {
    const own = new Float64Array(resets[0].resultSize);
    const call: BlockFunction = (t, x, u, next) => {
      next.set(x);
      for (const reset of resets.toReversed()) {
        reset.call(t, x, u, own);
        for (let i = 0; i < own.length; i++) if (own[i] !== x[i]) next[i] = own[i];
      }
    };
    return resets.length === 1 ? resets[0] : { ...resets[0], call };
  });
}
