import type { FunctionBehaviour, StateEvent } from "../../src/diagram/block.js";
import { defineBlock } from "../../src/diagram/define.js";
import { InputError, inField, quote, within } from "../../src/errors.js";
import {
  type Checked,
  fieldReader,
  type Given,
  param,
  readMapping,
} from "../../src/expression/parameters.js";
import { readList } from "../../src/numerics/matrix.js";
import { suggest } from "../../src/suggest.js";
import {
  DERIVATIVES,
  derivativeOf,
  INPUT_NAMES,
  outputOf,
  outputsParam,
  requireDistinct,
  STATES,
} from "../nonlinear/ode-equations.js";
import { asDifference, EVENT, eventOf } from "../nonlinear/ode-events.js";

const TRANSITION = { ...EVENT, to: param.text("The next mode; by default the same.").optional() };

const MODE = {
  derivatives: DERIVATIVES,
  transitions: param.custom<readonly Given<typeof TRANSITION>[], Checked<typeof TRANSITION>[]>(
    "list",
    (value) => readList(value, fieldReader(TRANSITION, "field")),
  )("The ways out of the mode.", []),
};

function readModes(value: unknown): [string, Checked<typeof MODE>][] {
  const modes = Object.entries(readMapping(value));
  if (modes.length === 0) throw new InputError("there is no mode. Name at least one.");
  return modes.map(([name, mode]) => [name, inField(name, () => fieldReader(MODE, "field")(mode))]);
}

export const automaton = defineBlock({
  type: "automaton",
  summary:
    "A hybrid automaton: an ode with a set of derivatives for each mode. Expressions may use mode, its index from 0.",
  parameters: {
    states: STATES,
    inputs: INPUT_NAMES,
    modes: param.custom<Readonly<Record<string, Given<typeof MODE>>>, ReturnType<typeof readModes>>(
      "mapping",
      readModes,
    )(
      "Each mode's {derivatives, transitions: [{when, direction, if, set, to}]}. A comparison in when fires whenever it holds.",
    ),
    initial: param.text("The mode at the start; by default the first.").optional(),
    outputs: outputsParam("An expression for each output channel, by default the states.").optional(),
  },
  build({ states, inputs, modes, initial, outputs }) {
    const own = states.map(([name]) => name);
    const names = requireDistinct({ states: [...own, "mode"], inputs });
    const known = modes.map(([name]) => name);
    const indexOf = (field: string, name: string): number => {
      if (known.includes(name)) return known.indexOf(name);
      throw new InputError(`there is no mode ${quote(name)}. ${suggest(name, known)}`, { field: [field] });
    };
    const n = own.length;
    const x0 = [...states.map(([, start]) => start), indexOf("initial", initial ?? known[0])];
    const modeOf = (x: Float64Array): number => Math.round(x[n]);

    const rates = modes.map(([name, { derivatives }]) =>
      within({ field: ["modes", name, "derivatives"] }, () =>
        derivativeOf(
          typeof derivatives === "function"
            ? (t, x, u) => [...Array.from(derivatives(t, x, u)), 0]
            : { ...derivatives, mode: 0 },
          names,
        ),
      ),
    );
    const events = modes.flatMap(([name, { transitions }], mode) =>
      transitions.map(({ to = name, set, ...transition }, k) =>
        within({ field: ["modes", name, "transitions", k] }, (): StateEvent => {
          const next = indexOf("to", to);
          const whole: typeof set =
            typeof set === "function"
              ? (t, x, u) => [...Array.from(set(t, x, u)), next]
              : { ...set, mode: next };
          const { guard, enabled, reset, direction } = eventOf({ ...transition, set: whole }, names);
          const isLevel = asDifference(transition.when) !== undefined;
          return {
            guard: isLevel ? (t, x, u) => (modeOf(x) === mode ? guard(t, x, u) : -1) : guard,
            direction: isLevel ? "positive" : direction,
            enabled: (t, x, u) => modeOf(x) === mode && (enabled?.(t, x, u) ?? true),
            reset,
          };
        }),
      ),
    );
    const shown = outputs ?? own.map((name) => ({ kind: "name" as const, name }));
    const { width, compute, feedthrough, switches } = inField("outputs", () => outputOf(shown, names, x0));
    const behaviour: FunctionBehaviour = {
      kind: "function",
      x0,
      derivative: (t, x, u, result) => rates[modeOf(x)].compute(t, x, u, result),
      output: compute,
      feedthrough,
      switches: { derivative: rates.some((rate) => rate.switches), output: switches },
      events,
    };
    return {
      inputs: (inputs.length > 0 ? { in: inputs.length } : {}) as { in: number },
      outputs: { out: width },
      behaviour: () => behaviour,
    };
  },
});
