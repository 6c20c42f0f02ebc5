import { Matrix } from "ml-matrix";
import { InputError, inField, within } from "../errors.js";
import { fieldReader, type Given, param, readMapping } from "../expression/parameters.js";
import type { Time } from "../expression/read.js";
import { divide, modulus } from "../numerics/complex-matrix.js";
import { add, eye, inverse, mul, scale, sub } from "../numerics/dense.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { range } from "../numerics/matrix.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { relativeTo } from "../time/align.js";
import { ONE, type Rational, toSeconds, ZERO } from "../time/rational.js";
import { cascade } from "./cascade.js";
import { inSeries } from "./connect.js";
import { dynamicsOf, modelOf, requireContinuous, requireScalar } from "./dynamics.js";
import { factorsWithRoots } from "./factored.js";
import { holdInputs, holdParam } from "./hold-spec.js";
import { liftDynamics, shapesFor } from "./lift-plant.js";
import { Model } from "./model.js";
import { restrictedTo } from "./periodic.js";
import { factorsOf } from "./zeros.js";

export const DISCRETIZATION = {
  method: param.choice(
    "hold",
    "tustin",
    "matched",
  )(
    "hold is exact for a plant behind that hold; tustin and matched imitate a continuous controller.",
    "hold",
  ),
  hold: holdParam("The hold, written as its block is; by default zoh.").optional(),
  delay: param.time("The input's delay in seconds. With a hold it need not be a whole number of periods.", 0),
  prewarp: param.positive("For tustin, the frequency in rad/s at which the two responses agree.").optional(),
};

const readOptions = fieldReader(
  { ...DISCRETIZATION, period: param.duration("Seconds between samples.") },
  "option",
);

/** A delay this many periods long would make the dense model unwieldy. */
const MOST_DELAY_STATES = 2000;

/** The discrete equivalent of a continuous model. Under a hold, its first states are those of `model`. */
export function discretize(model: Model, period: Time, options: Given<typeof DISCRETIZATION> = {}): Model {
  return within({ type: "discretize" }, () => {
    const system = dynamicsOf(requireContinuous(model));
    const { method, hold, delay, prewarp, period: exact } = readOptions({ ...readMapping(options), period });
    const T = toSeconds(exact);
    const refuse = (field: string, reason: string): InputError => new InputError(reason, { field: [field] });
    if (prewarp !== undefined && method !== "tustin")
      throw refuse("prewarp", 'applies to method "tustin" only. Set that, or remove it.');
    if (hold !== undefined && method !== "hold")
      throw refuse("hold", 'applies to method "hold" only. Set that, or remove it.');
    const periods = relativeTo(exact, delay);
    const [whole, fraction] = [toSeconds(periods.floor()), periods.mod(ONE)];
    if (whole * model.inputs > MOST_DELAY_STATES)
      throw refuse("delay", `needs over ${MOST_DELAY_STATES} states. Lengthen the period.`);
    if (method !== "hold" && fraction.n !== 0n) {
      throw refuse(
        "delay",
        `is not a whole number of periods, which only method "hold" allows. Round it, or use that.`,
      );
    }
    const methods = {
      hold: () => underHold(system, exact, fraction, hold ?? "zoh"),
      tustin: () => tustin(system, T, prewarp),
      matched: () => matched(requireScalar(model, 'Use method "tustin".'), T),
    };
    return modelOf(delayedBy(methods[method](), whole), T);
  });
}

/** A delay of a fraction of the period is a schedule whose updates come that much after its samples. */
function underHold(system: Dynamics, frame: Rational, lag: Rational, hold: unknown): Dynamics {
  const inputs = inField("hold", () => holdInputs(hold, system.D.columns));
  const timing = {
    frame,
    samples: range(system.D.rows).map(() => [ZERO]),
    updates: range(inputs).map(() => [lag]),
  };
  return liftDynamics(system, timing, shapesFor(hold, timing));
}

/** Appends a shift register for the inputs to the states. */
function delayedBy(system: Dynamics, periods: number): Dynamics {
  if (periods === 0) return system;
  const m = system.D.columns;
  const k = periods * m;
  const register = {
    A: new Matrix(k, k).setSubMatrix(eye(k - m), m, 0),
    B: Matrix.eye(k, m),
    C: new Matrix(m, k).setSubMatrix(eye(m), 0, k - m),
    D: new Matrix(m, m),
  };
  return restrictedTo(inSeries(register, system), [...range(system.A.rows, k), ...range(k)]);
}

function tustin({ A, B, C, D }: Dynamics, T: number, prewarp: number | undefined): Dynamics {
  if (prewarp !== undefined && prewarp * T >= Math.PI) {
    throw new InputError(
      `must be below the Nyquist frequency, ${Math.PI / T} rad/s. Lower it, or shorten the period.`,
      { field: ["prewarp"] },
    );
  }
  const rate = prewarp === undefined ? 2 / T : prewarp / Math.tan((prewarp * T) / 2);
  const M = inverse(sub(eye(A.rows, rate), A));
  if (!M) throw new InputError(`the pole at ${rate} maps to infinity. Change the period.`);
  return {
    A: add(eye(A.rows), mul(M, A).mul(2)),
    B: mul(M, B).mul(2),
    C: scale(mul(C, M), rate),
    D: add(D, mul(C, M, B)),
  };
}

/**
 * Each root q maps to exp(q T), and all zeros at infinity but one to -1. Every factor is matched at low
 * frequency on its own, so integrators need no special case. It is built in z - 1, which keeps slow roots apart.
 */
function matched(model: Model, T: number): Dynamics {
  const { gain, zeros, poles } = factorsOf(model);
  const mapped = ({ re, im }: Complex): Complex => ({
    re: Math.expm1(re * T) * Math.cos(im * T) - 2 * Math.sin((im * T) / 2) ** 2,
    im: Math.exp(re * T) * Math.sin(im * T),
  });
  const stretch = (roots: readonly Complex[]): number =>
    roots.reduce((total, root) => total * (modulus(root) === 0 ? T : modulus(divide(mapped(root), root))), 1);
  const extra = Math.max(poles.length - zeros.length - 1, 0);
  const inDelta = cascade({
    gain: (gain * stretch(poles)) / stretch(zeros) / 2 ** extra,
    numerator: [...factorsWithRoots(zeros.map(mapped)), ...range(extra).map(() => [1, 2])],
    denominator: factorsWithRoots(poles.map(mapped)),
  });
  const system = dynamicsOf(new Model(inDelta, T));
  return { ...system, A: add(system.A, eye(system.A.rows)) };
}
