import { isObservable, type Subscriber } from "rxjs";
import type { Plan } from "../diagram/plan.js";
import { counted, InputError, quote, within } from "../errors.js";
import { readVector } from "../numerics/matrix.js";
import { suggest } from "../suggest.js";

/** Writes each value of `source` into the live block `name`, for as long as `subscriber` listens. */
export function feed(
  name: string,
  source: unknown,
  plan: Plan,
  state: Float64Array,
  subscriber: Subscriber<never>,
): void {
  const live = new Map(
    [...plan.blocks].flatMap(([path, { behaviour, states }]) =>
      behaviour.kind === "linear" && behaviour.liveStates
        ? [[path, states.slice(0, behaviour.liveStates)]]
        : [],
    ),
  );
  const slots = live.get(name);
  if (!slots) throw new InputError(`there is no live block ${quote(name)}. ${suggest(name, live.keys())}`);
  if (!isObservable(source)) throw new InputError("expected an rxjs Observable.", { field: [name] });
  const accept = (value: unknown): void => {
    const values = readVector(value);
    if (values.length !== slots.length) {
      throw new InputError(
        `it has ${counted(slots.length, "channel")}, but got ${values.length}. Match its "initial".`,
      );
    }
    state.set(values, slots[0]);
  };
  const next = (value: unknown): void => {
    try {
      within({ block: name }, () => accept(value));
    } catch (error) {
      subscriber.error(error);
    }
  };
  subscriber.add(source.subscribe({ next, error: (error) => subscriber.error(error) }));
}
