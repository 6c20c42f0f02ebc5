import { DesignError } from "../../errors.js";
import { type Checked, param } from "../../expression/parameters.js";
import { dynamicsOf } from "../../lti/dynamics.js";
import type { Model } from "../../lti/model.js";
import { pathologicalSampling } from "../../lti/pathological.js";
import { columnsOf, frobenius, mul, rowsOf, scale, sub } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { SearchControl } from "../../numerics/search.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { bestOrder } from "./agent-order.js";
import {
  brief,
  indexListsParam,
  indexParam,
  indicesParam,
  PERIOD,
  PLANT,
  refusal,
  requireAbsent,
  requireChannel,
  requireStrictlyProper,
} from "./parameters.js";
import {
  HOLD_ACCURACY,
  inSeconds,
  momentsOf,
  type PolynomialHold,
  polynomialHold,
  pulsePeak,
  tooViolent,
  underPolynomials,
} from "./polynomial-hold.js";
import { HORIZON, strengthFactors, strengthOf, strengthTable } from "./strength.js";
import { type Split, Weakener } from "./weakening.js";

const PARAMETERS = {
  plant: PLANT,
  period: PERIOD,
  input: indexParam(
    "Designs for this input alone, counted from 0. Without it, for a whole hierarchy.",
  ).optional(),
  weaken: indicesParam("With input: the outputs that it should leave alone.").optional(),
  keep: indicesParam("With input: the outputs that it should drive; by default all others.").optional(),
  agents: indexListsParam(
    "For each input, the outputs of its agent; by default the one of the same number.",
  ).optional(),
  order: indicesParam("The agents from the top of the hierarchy down; by default the best order.").optional(),
  strength: param
    .positive("The kept strength, which sets the size of a hold; by default a zero-order hold's.")
    .optional(),
  horizon: HORIZON,
  degree: indexParam("Limits the holds' degree, which trades ratio for a lower peak.").optional(),
};

type Given = Checked<typeof PARAMETERS>;

/** The search for an order doubles with each agent. */
const MOST_AGENTS = 10;

/** Few actuators have this much range to spare. */
const LARGE_PEAK = 100;

export interface WeakenedInput extends Split {
  /** `kept` over `weakened`; Infinity where the decoupling is exact to rounding. */
  readonly ratio: number;
  readonly kept: number;
  readonly weakened: number;
  readonly zohKept: number;
  readonly zohWeakened: number;
  /** Its column in the sampled B. */
  readonly column: number[];
  /** The largest weakened output during the period after a unit sample. */
  readonly intersamplePeak: number;
}

export interface InteractionHold extends PolynomialHold {
  readonly order?: number[];
  /** The smallest ratio of any input: for a hierarchy, its degree. */
  readonly ratio: number;
  /** The same under zero-order holds. */
  readonly zohRatio: number;
  readonly intersamplePeak: number;
  /** Each input with a designed hold, from the top of the hierarchy down. */
  readonly inputs: WeakenedInput[];
  /** Of every path, with a row per output. */
  readonly strengths: number[][];
  readonly zohStrengths: number[][];
  readonly model: Model;
  readonly warnings: string[];
}

function requireOutputs(field: string, outputs: readonly number[], plant: Model): void {
  for (const output of outputs) requireChannel(field, output, plant.outputs, "output");
  const twice = outputs.find((output, k) => outputs.indexOf(output) < k);
  if (twice !== undefined)
    throw refusal(field, `the sets of outputs overlap at ${twice}. Name each output once.`);
}

function singleSplit({ plant, weaken, agents, order, ...given }: Given, input: number): Split {
  requireAbsent({ agents, order }, 'belongs to a hierarchy. Remove it, or remove "input".');
  requireChannel("input", input, plant.inputs, "input");
  if (!weaken) throw refusal("weaken", "is missing. Name the outputs that this input should leave alone.");
  requireOutputs("weaken", weaken, plant);
  const keep = given.keep ?? range(plant.outputs).filter((output) => !weaken.includes(output));
  if (keep.length === 0)
    throw refusal("weaken", "it leaves the set of kept outputs empty. Take an output out.");
  requireOutputs("keep", [...weaken, ...keep], plant);
  return { input, weaken, keep };
}

function hierarchyOf(
  given: Given,
  weakener: Weakener,
  control: SearchControl,
): { order: number[]; splits: Split[] } {
  const { plant, weaken, keep } = given;
  const count = plant.inputs;
  requireAbsent({ weaken, keep }, 'applies to one input. Add "input", or remove it.');
  if (count < 2)
    throw refusal("plant", "a hierarchy needs at least 2 agents. Give a plant with an input for each.");
  const agents = given.agents ?? range(plant.outputs).map((output) => [output]);
  if (agents.length !== count)
    throw refusal("agents", `the plant has ${count} inputs. List the outputs of each, as in [[0], [1, 2]].`);
  requireOutputs("agents", agents.flat(), plant);
  const splitOf = (input: number, earlier: readonly number[]): Split => ({
    input,
    weaken: agents.filter((_, agent) => earlier.includes(agent)).flat(),
    keep: agents.filter((_, agent) => !earlier.includes(agent)).flat(),
  });
  if (given.order && String(given.order.toSorted((a, b) => a - b)) !== String(range(count)))
    throw refusal("order", `it is not a permutation. Name each agent from 0 to ${count - 1} once.`);
  if (!given.order && count > MOST_AGENTS)
    throw refusal(
      "order",
      `is missing. The search covers ${MOST_AGENTS} agents, so give an order for these ${count}.`,
    );
  const order =
    given.order?.slice() ??
    bestOrder(count, (agent, earlier) => weakener.best(splitOf(agent, earlier))?.ratio ?? 0, control);
  return { order, splits: order.slice(1).map((agent, k) => splitOf(agent, order.slice(0, k + 1))) };
}

/** Holds that make a stable plant's sampled transfer matrix as nearly triangular as it can be. */
export const interactionHold = defineMethod({
  method: "interaction-hold",
  summary:
    "Holds that weaken chosen paths of a stable plant at the samples, and the best order of its agents. Gives polynomial, hold, ratio, order, peakGain, intersamplePeak.",
  parameters: PARAMETERS,
  design(given, control): InteractionHold {
    const { plant, period } = given;
    if (!requireStrictlyProper(plant).isStable())
      throw refusal(
        "plant",
        "the plant must be stable. Close a stabilising loop first, or use two-time-scale.",
      );
    const [system, T] = [dynamicsOf(plant), toSeconds(period)];
    const { Ad, moments: zoh } = momentsOf(system.A, system.B, T, 1);
    const factors = strengthFactors(Ad, system.C, given.horizon);
    const weakener = new Weakener(system, T, factors, given);
    const { order, splits } =
      given.input === undefined
        ? hierarchyOf(given, weakener, control)
        : { order: undefined, splits: [singleSplit(given, given.input)] };

    const warnings = pathologicalSampling(plant.poles(), [T]);
    const polynomial = range(plant.inputs).map(() => [1]);
    const designs = splits.map((split) => {
      const { input, keep } = split;
      const found = weakener.best(split);
      if (!found)
        throw new DesignError(
          `input ${input} does not reach the kept outputs, ${keep.join(", ")}. Pair it with others.`,
        );
      const size = Math.sqrt(given.strength ?? strengthOf(weakener.factorOf(keep), columnsOf(zoh, [input])));
      polynomial[input] = inSeconds(scale(found.coefficients, size), T);
      if (found.isCurbed) {
        warnings.push(
          `the hold of input ${input} is the best of degree ${polynomial[input].length - 1}, since rounding would swamp a higher one. A longer period allows more.`,
        );
      }
      return { split, size, found };
    });

    // The figures are those of the holds as rounded, not of the columns that they aim at.
    const model = underPolynomials(plant, period, polynomial);
    const { B } = dynamicsOf(model);
    const inputs = designs.map(({ split, size, found }): WeakenedInput => {
      const [column, plain, b] = [B, zoh, system.B].map((each) => columnsOf(each, [split.input]));
      const [onKept, onWeakened] = [split.keep, split.weaken].map((outputs) => weakener.factorOf(outputs));
      if (!(frobenius(mul(onKept, sub(column, scale(found.column, size)))) < HOLD_ACCURACY * size))
        throw tooViolent(`weakening input ${split.input}`);
      const [kept, weakened] = [strengthOf(onKept, column), strengthOf(onWeakened, column)];
      const path = { A: system.A, B: b, C: rowsOf(system.C, split.weaken) };
      return {
        ...split,
        ratio: Number.isFinite(found.ratio) ? kept / weakened : found.ratio,
        kept,
        weakened,
        zohKept: strengthOf(onKept, plain),
        zohWeakened: strengthOf(onWeakened, plain),
        column: column.to1DArray(),
        intersamplePeak: pulsePeak(path, polynomial[split.input], T),
      };
    });
    const hold = polynomialHold(polynomial, period);
    const intersamplePeak = Math.max(...inputs.map((each) => each.intersamplePeak));
    if (hold.peakGain > LARGE_PEAK) {
      warnings.push(
        `a unit sample drives the hold to ${brief(hold.peakGain)}, and a weakened output to ${brief(intersamplePeak)} between samples. A lower degree or a longer period is gentler.`,
      );
    }
    return {
      order,
      ratio: Math.min(...inputs.map(({ ratio }) => ratio)),
      zohRatio: Math.min(...inputs.map(({ zohKept, zohWeakened }) => zohKept / zohWeakened)),
      ...hold,
      intersamplePeak,
      inputs,
      strengths: strengthTable(factors, B),
      zohStrengths: strengthTable(factors, zoh),
      model,
      warnings,
    };
  },
});
