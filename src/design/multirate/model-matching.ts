import { Matrix } from "ml-matrix";
import { counted, DesignError, InputError } from "../../errors.js";
import { type Checked, param } from "../../expression/parameters.js";
import { matrixParam, modelParam, readMatrix, rowsOfDynamics } from "../../lti/dynamics.js";
import type { PeriodicController } from "../../lti/periodic-controller.js";
import { pseudoInverse, rangeSpace, rank, svd } from "../../numerics/decompose.js";
import {
  above,
  add,
  beside,
  blockMatrix,
  columnsOf,
  eye,
  mul,
  part,
  solve,
  sub,
} from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { isStableMatrix } from "../../numerics/stability.js";
import { type Rational, ratio, toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { driven, frameParam, lifted, MOST_STEPS } from "./frame.js";
import { isSolved, type LeastNorm, leastNorm, roundingWarnings, WORST_RESIDUAL } from "./least-norm.js";
import { noiseGainOf } from "./loop.js";
import {
  outputParam,
  readPlant,
  readSquareOfSize,
  requireControllable,
  restingPoint,
  stepSizes,
  withStateOutput,
} from "./plant.js";
import { NO_RIPPLE, rippleOf } from "./ripple.js";
import { paceOf, sufficientCounts } from "./sufficient-counts.js";

export interface ModelMatchingDesign {
  /** It measures the whole state x, and has a reference. Its own state is [q; phi]. */
  readonly controller: PeriodicController;
  /** From frame to frame, [x; q; phi]+ = F [x; q; phi] + G r. */
  readonly F: number[][];
  readonly G: number[][];
  /** The sizes of x, of the added integrators q, and of phi, which holds the next input. */
  readonly states: { readonly x: number; readonly q: number; readonly phi: number };
  readonly updates: number;
  /** After update i, phi is block i of the rows of K [x; q; phi] + L r, as they were when the frame began. */
  readonly K: number[][];
  readonly L: number[][];
  /** The directions of the input that were given an integrator, as columns. */
  readonly integrators?: number[][];
  /** If F is stable: how far the settled output strays between samples, per unit of reference. */
  readonly ripple?: number;
  readonly rippleFree: boolean;
  readonly noiseGain: number;
  readonly conditionNumber: number;
  readonly residual: number;
  readonly warnings: string[];
}

const PARAMETERS = {
  plant: modelParam("The continuous plant. The controller measures its state."),
  output: outputParam,
  frame: frameParam,
  updates: param
    .count(MOST_STEPS)("How often the input changes per frame; by default as seldom as will do.")
    .optional(),
  F: matrixParam("The model's matrix on [x; q; phi]: a matrix, its diagonal, or a multiple of the identity."),
  G: matrixParam("The model's input matrix, for the plain variant.").optional(),
  variant: param
    .choice(
      "plain",
      "feedforward",
      "integrator",
    )(
      "plain matches the given G. The others choose G to track without ripple. By default plain if G is given, else feedforward.",
    )
    .optional(),
  mixing: matrixParam("The input is mixing times phi; by default the identity.").optional(),
  integrators: matrixParam(
    "For that variant, the directions of the input to integrate, as columns; by default those that need it.",
  ).optional(),
};

/** The input is v + integrators q, where v = mixing phi and q+ = q + integrators' v. */
interface Structure {
  readonly plant: Dynamics;
  readonly mixing: Matrix;
  readonly integrators: Matrix;
}

export const modelMatching = defineMethod({
  method: "model-matching",
  summary:
    "Makes the whole state follow a chosen model from frame to frame, by updating the input faster than it samples.",
  parameters: PARAMETERS,
  design(given): ModelMatchingDesign {
    const { structure, rest } = structureOf(given);
    const { plant, mixing, integrators } = structure;
    const states = { x: plant.A.rows, q: integrators.columns, phi: mixing.columns };
    const size = states.x + states.q + states.phi;
    const F = readSquareOfSize(
      "F",
      given.F,
      size,
      `${states.x} for the plant, ${states.q} for integrators and ${states.phi} for the next input`,
    );
    const isStable = isStableMatrix(F, "discrete");
    if (rest && !isStable)
      throw new InputError(
        "must be stable for the output to settle. Keep its poles inside the unit circle.",
        { field: ["F"] },
      );
    const G = rest ? mul(sub(eye(size), F), rest) : readMatrix("G", given.G, size);

    const { updates, solution, residual, conditionNumber } = matchOrAdvise(
      structure,
      given.frame,
      given.updates,
      F,
      G,
    );
    const K = part(solution, 0, size).transpose();
    // This L keeps phi at its resting value throughout the frame; the least-norm one would not.
    const restingPhi = rest && part(rest, size - states.phi, states.phi);
    const L = restingPhi
      ? sub(above(...range(updates).map(() => restingPhi)), mul(K, rest))
      : part(solution, size, G.columns).transpose();
    const { inputs, next } = unrolled(structure, beside(K, L));
    const [own, read] = [range(size - states.x, states.x), [...range(states.x), ...range(G.columns, size)]];
    const once = (count: number): number[] => range(count).map(() => 1);
    const controller = {
      schedule: {
        frame: toSeconds(given.frame),
        samples: once(states.x),
        updates: range(mixing.rows).map(() => updates),
      },
      references: once(G.columns),
      ...rowsOfDynamics({
        A: columnsOf(next, own),
        B: columnsOf(next, read),
        C: columnsOf(inputs, own),
        D: columnsOf(inputs, read),
      }),
    };

    const steady = rest ?? (isStable ? solve(sub(eye(size), F), G) : undefined);
    const settled = steady && part(steady, 0, states.x);
    const period = toSeconds(given.frame) / updates;
    const ripple = settled && rippleOf(plant, settled, mul(inputs, above(steady, eye(G.columns))), period);
    if (rest && !(ripple !== undefined && ripple <= WORST_RESIDUAL))
      throw new DesignError("the gains are so large that rounding leaves a ripple. Lengthen the frame.");
    const level = settled ? mul(plant.C, settled).abs().max() : 0;
    return {
      controller,
      F: F.to2DArray(),
      G: G.to2DArray(),
      states,
      updates,
      K: K.to2DArray(),
      L: L.to2DArray(),
      integrators: states.q > 0 ? integrators.to2DArray() : undefined,
      ripple,
      rippleFree: rest !== undefined || (ripple !== undefined && ripple <= NO_RIPPLE * level),
      noiseGain: noiseGainOf(withStateOutput(plant), controller, isStable),
      conditionNumber,
      residual,
      warnings: [
        ...(isStable ? [] : ["F is not stable, so neither is the loop."]),
        ...roundingWarnings(residual),
      ],
    };
  },
});

/** A resting input below this share of its whole resting point is zero: the plant integrates that way. */
const NO_INPUT = 1e-10;

/** `rest` is [x; q; phi] at rest on each unit reference, for the variants that track. */
function structureOf(given: Checked<typeof PARAMETERS>): { structure: Structure; rest?: Matrix } {
  const plant = readPlant(given.plant, given.output);
  const [n, m] = [plant.B.rows, plant.B.columns];
  const variant = given.variant ?? (given.G === undefined ? "feedforward" : "plain");
  if ((variant === "plain") !== (given.G !== undefined)) {
    const reason =
      variant === "plain"
        ? "is missing. The plain variant needs it."
        : `the ${variant} variant chooses it. Remove it.`;
    throw new InputError(reason, { field: ["G"] });
  }
  if (variant !== "integrator" && given.integrators !== undefined)
    throw new InputError("belongs to variant: integrator. Choose that, or remove it.", {
      field: ["integrators"],
    });
  const mixing = given.mixing === undefined ? eye(m) : readMatrix("mixing", given.mixing, m);
  if (rank(mixing) < m)
    throw new InputError("must have full row rank, or some input cannot be set. Make its rows independent.", {
      field: ["mixing"],
    });
  const bare = { plant, mixing, integrators: new Matrix(m, 0) };
  if (variant === "plain") return { structure: bare };

  if (plant.C.rows !== m) {
    throw new InputError(
      `tracking needs as many outputs as inputs, but there are ${plant.C.rows} and ${m}. Give the controlled rows as "output".`,
      { field: ["plant"] },
    );
  }
  requireControllable(plant);
  const point = restingPoint(plant);
  const [state, input] = [part(point, 0, n), part(point, n, m)];
  if (variant === "feedforward")
    return { structure: bare, rest: above(state, mul(pseudoInverse(mixing), input)) };

  const restingInputs = part(rangeSpace(point, 0), n, m);
  const integrators =
    given.integrators === undefined ? spanOf(restingInputs) : readMatrix("integrators", given.integrators, m);
  if (rank(integrators) < integrators.columns)
    throw new InputError("its columns must be independent. Drop one.", { field: ["integrators"] });
  const inverse = pseudoInverse(integrators);
  const missed = spanOf(sub(restingInputs, mul(integrators, inverse, restingInputs))).columns;
  if (missed > 0) {
    throw new DesignError(
      `these integrators leave ${counted(m - missed, "Jordan block")} at z = 1, but tracking needs ${m}: they cannot hold the input at which the plant rests. Leave them out, and they are chosen.`,
    );
  }
  return {
    structure: { ...bare, integrators },
    rest: above(state, mul(inverse, input), new Matrix(mixing.columns, m)),
  };
}

function spanOf(inputs: Matrix): Matrix {
  const { U, values } = svd(inputs);
  const count = values.filter((value) => value > NO_INPUT).length;
  if (count === inputs.rows) return eye(count);
  const basis = part(U, 0, U.rows, 0, count);
  // A fixed sign, since F acts on q.
  for (const j of range(count))
    basis.mulColumn(j, Math.sign(basis.getColumn(j).findLast((each) => Math.abs(each) > NO_INPUT) ?? 1));
  return basis;
}

/** The solution is [K L]', with the least-norm L. */
function match(
  { plant, mixing, integrators }: Structure,
  frame: Rational,
  updates: number,
  F: Matrix,
  G: Matrix,
): LeastNorm {
  const { A, B } = lifted(driven(plant, frame.div(ratio(updates)), 1));
  const [q, phi] = [integrators.columns, mixing.columns];
  const tick = blockMatrix([
    [A, mul(B, integrators), mul(B, mixing)],
    [0, eye(q), mul(integrators.transpose(), mixing)],
    [0, 0, new Matrix(phi, phi)],
  ]);
  let power = eye(tick.rows);
  const effects: Matrix[] = [];
  while (effects.length < updates) {
    effects.unshift(part(power, 0, tick.rows, tick.rows - phi));
    power = mul(tick, power);
  }
  const T = toSeconds(frame);
  const typical = [
    ...stepSizes({ ...plant, B: mul(plant.B, mixing) }, T, T / updates),
    ...range(q + phi).map(() => 0),
  ];
  return leastNorm(beside(...effects).transpose(), beside(sub(F, power), G).transpose(), typical);
}

function matchOrAdvise(
  structure: Structure,
  frame: Rational,
  asked: number | undefined,
  F: Matrix,
  G: Matrix,
): LeastNorm & { readonly updates: number } {
  const attempt = (updates: number) => ({ updates, ...match(structure, frame, updates, F, G) });
  const found = asked === undefined ? undefined : attempt(asked);
  if (found && isSolved(found)) return found;
  const enough = sufficientCounts(
    [asked ?? 1],
    F.rows,
    ([count]) => isSolved(attempt(count)),
    paceOf(structure.plant, frame),
  )?.[0];
  if (enough && !found) return attempt(enough);
  if (enough) {
    throw new DesignError(
      `the updates are too few, or of a pathological period, to steer every state within a frame. updates: ${enough} would do.`,
    );
  }
  requireControllable(structure.plant);
  throw new DesignError(
    "no number of updates steers every state within a frame in double precision. Change the frame (longer, as a rule), or reduce the model.",
  );
}

/** The plant's inputs over a frame, and [q; phi] at its end, as rows on [x; q; phi; r] at its start. */
function unrolled(
  { plant, mixing, integrators }: Structure,
  gains: Matrix,
): { inputs: Matrix; next: Matrix } {
  const [n, width, all] = [plant.A.rows, mixing.columns, eye(gains.columns)];
  let [q, phi] = [part(all, n, integrators.columns), part(all, n + integrators.columns, width)];
  const inputs: Matrix[] = [];
  for (const update of range(gains.rows / width)) {
    const v = mul(mixing, phi);
    inputs.push(add(v, mul(integrators, q)));
    [q, phi] = [add(q, mul(integrators.transpose(), v)), part(gains, update * width, width)];
  }
  return { inputs: above(...inputs), next: above(q, phi) };
}
