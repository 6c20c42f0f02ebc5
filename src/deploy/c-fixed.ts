import { type FixedRoutine, reachOfSum } from "../../blocks/wordlength/fixed-routine.js";
import { InputError } from "../errors.js";
import type { FixedSum, Rounding, Word } from "../numerics/fixed-point.js";
import { toSeconds } from "../time/rational.js";
import { type Dialect, doubleLiteral } from "./c-program.js";

const INT64_END = 1n << 63n;

function literal(value: bigint): string {
  return value < 0n ? `-INT64_C(${-value})` : `INT64_C(${value})`;
}

const highest = ({ bits }: Word): string => literal((1n << BigInt(bits - 1)) - 1n);

/** When to take the integer above `below`, given tests for a number past half way and at it. */
function raises(rounding: Rounding, past: string, at: string, isWhole: string): string {
  return {
    floor: "0",
    "toward-zero": `below < 0 && !(${isWhole})`,
    nearest: `${past} || (${at} && below >= 0)`,
    "nearest-up": `${past} || ${at}`,
    "nearest-even": `${past} || (${at} && below % 2 != 0)`,
  }[rounding];
}

/** The C functions for rounding and overflow. Only those in use are written, so none draws a warning. */
class Helpers {
  readonly texts = new Map<string, string>();

  constructor(private readonly name: string) {}

  private define(suffix: string, write: (id: string) => string): string {
    const id = `${this.name}_${suffix.replace("-", "_")}`;
    if (!this.texts.has(id)) this.texts.set(id, write(id));
    return id;
  }

  /** It divides, since shifting a negative number is not portable. */
  quotient(n: string, d: bigint, rounding: Rounding): string {
    if (d === 1n) return n;
    if (rounding === "toward-zero") return `${n} / ${literal(d)}`;
    const id = this.define(
      rounding,
      (id) => `static int64_t ${id}(int64_t n, int64_t d)
{
    int64_t below = n / d, rest = n % d;
    if (rest < 0) {
        below -= 1;
        rest += d;
    }
    return ${rounding === "floor" ? "below" : `below + (${raises(rounding, "rest > d - rest", "rest == d - rest", "rest == 0")})`};
}`,
    );
    return `${id}(${n}, ${literal(d)})`;
  }

  /** It tests before it adds, since signed overflow is undefined. */
  add(a: string, b: string, word: Word): string {
    const outside = {
      saturate: "return b > 0 ? most : -most - 1;",
      wrap: `const uint64_t half = (uint64_t)most + 1u;
        const uint64_t raised = ((uint64_t)a + (uint64_t)b + half) & (half + (uint64_t)most);
        return raised >= half ? (int64_t)(raised - half) : (int64_t)raised - most - 1;`,
    }[word.overflow];
    const id = this.define(
      word.overflow,
      (id) => `/* a + b, in a word whose highest code is most. */
static int64_t ${id}(${this.name}_state *s, int64_t a, int64_t b, int64_t most)
{
    if (b > 0 ? a > most - b : a < -most - 1 - b) {
        ${outside.replace("return", "s->overflows++;\n        return")}
    }
    return a + b;
}`,
    );
    return `${id}(s, ${a}, ${b}, ${highest(word)})`;
  }

  code(value: string, step: number, rounding: Rounding): string {
    const id = this.define(
      "code",
      (id) => `/* Anything far out of range, or not a number, gives a code that is then clipped. */
static int64_t ${id}(double value)
{
    const double x = value / ${doubleLiteral(step)};
    int64_t below;
    if (!(x > -4294967296.0 && x < 4294967296.0)) return x < 0.0 ? -INT64_C(4294967296) : INT64_C(4294967296);
    below = (int64_t)x;
    if ((double)below > x) below -= 1;
    return ${rounding === "floor" ? "below" : `below + (${raises(rounding, "x > (double)below + 0.5", "x >= (double)below + 0.5", "x <= (double)below")})`};
}`,
    );
    return `${id}(${value})`;
  }
}

function requireInt64(
  { products, accumulator, scale }: FixedSum,
  bitsOf: (register: number) => number,
): void {
  const [reach, limit] = [reachOfSum(products, bitsOf), 1n << BigInt(accumulator.bits - 1)];
  const sizes = [
    ...products.flatMap((product) => [product.divisor, reachOfSum([{ ...product, divisor: 1n }], bitsOf)]),
    scale.n,
    scale.d,
    scale.n === 1n ? 0n : (reach < limit ? reach : limit) * scale.n,
  ];
  if (sizes.every((size) => size < INT64_END)) return;
  throw new InputError(
    "rescaling a product or a sum takes over 64 bits, which C99 does not have. Use shorter words, steps that are powers of two, or the default accumulator.",
    { field: ["arithmetic"] },
  );
}

export function fixedDialect(name: string, routine: FixedRoutine): Dialect<FixedSum> {
  const { formats, x0 } = routine;
  const helpers = new Helpers(name);
  const [inputStep, outputStep] = [formats.input, formats.output].map(({ step }) => toSeconds(step));
  const bitsOf = (register: number): number => (register < x0.length ? formats.state : formats.input).bits;
  const clipped = (code: string): string =>
    `(int32_t)${helpers.add("0", code, { ...formats.input, overflow: "saturate" })}`;
  const times = (value: string, factor: bigint): string =>
    factor === 1n ? value : `${value} * ${literal(factor)}`;
  return {
    type: "int32_t",
    includes: ["stdint.h"],
    notes: Object.entries(formats).map(
      ([role, { bits, step, rounding, overflow }]) =>
        `${role}: ${bits} bits, step ${step.toFraction()}, ${rounding}${role === "coefficient" || role === "input" ? "" : `, ${overflow}`}`,
    ),
    constants: { INPUT_STEP: doubleLiteral(inputStep), OUTPUT_STEP: doubleLiteral(outputStep) },
    counters: ["overflows"],
    value: (code) => (code < 0 ? `-INT32_C(${-code - 1}) - 1` : `INT32_C(${code})`),
    sample: clipped,
    real: {
      sample: (value) => clipped(helpers.code(value, inputStep, formats.input.rounding)),
      output: (code) => `(double)${code} * ${doubleLiteral(outputStep)}`,
    },
    assign(target, sum) {
      requireInt64(sum, bitsOf);
      const { products, accumulator, scale, result } = sum;
      const additions = products.map(({ register, factor, divisor }) => {
        const product = times(`(int64_t)s->reg[${register}]`, factor);
        return `    sum = ${helpers.add("sum", helpers.quotient(product, divisor, accumulator.rounding), accumulator)};`;
      });
      const rounded = helpers.quotient(times("sum", scale.n), scale.d, result.rounding);
      const store = `    ${target} = (int32_t)${helpers.add("0", rounded, result)};`;
      return ["{", "    int64_t sum = 0;", ...additions, store, "}"];
    },
    helpers: () => [...helpers.texts.values()],
  };
}
