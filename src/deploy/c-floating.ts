import type { Term } from "../../blocks/wordlength/routine.js";
import { InputError } from "../errors.js";
import { type Dialect, doubleLiteral } from "./c-program.js";

/** Enough to name any float. */
const FLOAT_DIGITS = 9;

function floatLiteral(value: number): string {
  const rounded = Math.fround(value);
  if (Number.isFinite(rounded)) return `${doubleLiteral(Number(rounded.toPrecision(FLOAT_DIGITS)))}f`;
  throw new InputError(`${value} is too large for a float. Use double, or rescale the states.`, {
    field: ["format"],
  });
}

export function floatingDialect(type: "double" | "float"): Dialect<readonly Term[]> {
  const value = type === "float" ? floatLiteral : doubleLiteral;
  return {
    type,
    includes: [],
    notes: [`arithmetic: ${type}`],
    constants: {},
    counters: [],
    value,
    sample: (input) => input,
    assign(target, sum) {
      const terms = sum.map(({ register, gain }, k) => {
        const product = `${Math.abs(gain) === 1 ? "" : `${value(Math.abs(gain))} * `}s->reg[${register}]`;
        if (k === 0) return `${target} = ${gain < 0 ? "-" : ""}${product}`;
        return `    ${gain < 0 ? "-" : "+"} ${product}`;
      });
      return [...terms.slice(0, -1), `${terms.at(-1) ?? `${target} = 0`};`];
    },
    helpers: () => [],
  };
}
