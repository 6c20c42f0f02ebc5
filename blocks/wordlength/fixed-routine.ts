import { InputError } from "../../src/errors.js";
import type { CheckedController } from "../../src/lti/periodic-controller.js";
import {
  type FixedSum,
  finestFraction,
  fitsWord,
  isWired,
  type Product,
  roundNumber,
  roundQuotient,
} from "../../src/numerics/fixed-point.js";
import type { Rows } from "../../src/numerics/matrix.js";
import { ONE, type Rational, ratio, toSeconds } from "../../src/time/rational.js";
import { type Arithmetic, binaryStep, type Format } from "./arithmetic.js";
import { mapSums, type Routine, routineOf, sumsOf, type Term } from "./routine.js";

/** A routine in integers. Its `x0` holds codes. */
export interface FixedRoutine extends Routine<FixedSum> {
  readonly formats: Readonly<Record<"coefficient" | "input" | "state" | "output" | "accumulator", Format>>;
  /** The linear controller that is left if only the coefficients are rounded. */
  readonly rounded: CheckedController;
}

function codeOf(value: number, format: Format, field: string, what: string): number {
  const step = toSeconds(format.step);
  const code = roundNumber(value / step, format.rounding) + 0;
  if (fitsWord(code, format.bits)) return code;
  const reach = step * 2 ** (format.bits - 1);
  throw new InputError(
    `${what} ${value} does not fit, since the format holds ${-reach} up to ${reach - step}. Give it more bits, or a coarser step.`,
    { field: ["arithmetic", field] },
  );
}

/** The largest size that a sum can reach on the way, in steps of the accumulator, if nothing limits it. */
export function reachOfSum(products: readonly Product[], bitsOf: (register: number) => number): bigint {
  return products.reduce((total, { register, factor, divisor }) => {
    const largest = (factor < 0n ? -factor : factor) << BigInt(bitsOf(register) - 1);
    return total - roundQuotient(-largest, divisor, "floor");
  }, 0n);
}

export function fixedRoutineOf(controller: CheckedController, arithmetic: Arithmetic): FixedRoutine {
  const { input, state, output, split } = arithmetic;
  const routine = routineOf(controller, arithmetic);
  const sums = sumsOf(routine);
  const terms = sums.flat();
  const multiplied = terms.map(({ gain }) => gain).filter((gain) => !isWired(gain));
  const { bits, rounding } = arithmetic.coefficient;
  const coefficient = {
    ...arithmetic.coefficient,
    step: arithmetic.coefficient.step ?? binaryStep(finestFraction(multiplied, bits, rounding)),
  };

  const formatOf = (register: number): Format => (register < routine.x0.length ? state : input);
  const gainCode = (gain: number): number =>
    isWired(gain) ? gain : codeOf(gain, coefficient, "coefficient", "the coefficient");
  const stepOf = ({ register, gain }: Term): Rational =>
    formatOf(register).step.mul(isWired(gain) ? ONE : coefficient.step);
  const productsOf = (sum: readonly Term[], step: Rational): Product[] =>
    sum.flatMap((term) => {
      const { s, n, d } = stepOf(term)
        .div(step)
        .mul(ratio(gainCode(term.gain)));
      return n === 0n ? [] : [{ register: term.register, factor: s * n, divisor: d }];
    });

  // Left open, the accumulator keeps every bit of every product, less those that would let a sum overflow.
  const fittedStep = (): Rational => {
    const room = 1n << BigInt(arithmetic.accumulator.bits - 1);
    const overflows = (sum: readonly Term[], step: Rational): boolean =>
      reachOfSum(productsOf(sum, step), (register) => formatOf(register).bits) >= room;
    let step = terms.reduce((finest, term) => finest.gcd(stepOf(term)), state.step.gcd(output.step));
    for (const sum of sums) {
      if (sum.length >= room) {
        throw new InputError(`it is too short for a sum of ${sum.length} products. Give it more bits.`, {
          field: ["arithmetic", "accumulator"],
        });
      }
      while (overflows(sum, step)) step = step.mul(ratio(2));
    }
    return step;
  };
  const accumulator = { ...arithmetic.accumulator, step: arithmetic.accumulator.step ?? fittedStep() };
  const formats = { coefficient, input, state, output, accumulator };

  const real = (gain: number): number =>
    isWired(gain)
      ? gain
      : roundNumber(gain / toSeconds(coefficient.step), rounding) * toSeconds(coefficient.step);
  const realRows = (rows: Rows, own?: Rows): Rows =>
    rows.map((row, i) => row.map((gain, j) => real(own?.[i][j] ?? 0) + real(gain - (own?.[i][j] ?? 0))));
  const { A, B, C, D } = controller;
  return {
    ...mapSums(routine, (sum, target) => ({
      products: productsOf(sum, accumulator.step),
      accumulator,
      scale: accumulator.step.div(formats[target].step),
      result: formats[target],
    })),
    x0: routine.x0.map((value) => codeOf(value, state, "signal", "the first state")),
    formats,
    rounded: { ...controller, A: realRows(A), B: realRows(B), C: realRows(C), D: realRows(D, split) },
  };
}
