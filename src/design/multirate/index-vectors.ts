import { Matrix } from "ml-matrix";
import { DesignError, within } from "../../errors.js";
import { fieldReader, type Given, param } from "../../expression/parameters.js";
import { modelParam } from "../../lti/dynamics.js";
import { reach } from "../../lti/structure.js";
import { balance } from "../../numerics/balance.js";
import { beside, blockMatrix, frobenius, mul } from "../../numerics/dense.js";
import { range } from "../../numerics/matrix.js";
import { readPlant, requireObservable } from "./plant.js";

const OPTIONS = {
  plant: modelParam("The continuous, strictly proper plant."),
  prescribed: param.flag(
    "Whether the held input must be seen too, as it must for prescribed dynamics.",
    false,
  ),
  all: param.flag("Whether to list every vector, in lexicographic order, or only the most even one.", false),
};

/** A direction is new if this share of it is left after taking out the known ones. */
const INDEPENDENCE = 1e-10;
const MOST_TRIALS = 20000;

/**
 * Observability index vectors: the least numbers of samples per frame, one for each output, with which
 * `multirateOutput` works at almost every frame.
 */
export function minimalSampleCounts(options: Given<typeof OPTIONS>): number[][] {
  return within({ type: "minimalSampleCounts" }, () => {
    const { prescribed, all, ...given } = fieldReader(OPTIONS, "option")(options);
    const plant = readPlant(given.plant);
    requireObservable(plant);
    const m = plant.B.columns;
    const held = blockMatrix([
      [plant.A, plant.B],
      [0, new Matrix(m, m)],
    ]);
    const A = (prescribed ? held : plant.A).transpose();
    const B = (prescribed ? beside(plant.C, plant.D) : plant.C).transpose();
    const { hidden, indices } = reach(A, B);
    if (hidden.length === 0) return all ? everyVector(A, B) : [indices];
    throw new DesignError(
      "the plant has a zero at s = 0, or fewer outputs than inputs, so its outputs never show the held input. Add a sensor.",
    );
  });
}

function extended(basis: Matrix, vector: Matrix): Matrix | undefined {
  const rest = vector.clone();
  for (let pass = 0; pass < 2; pass++) rest.sub(mul(basis, mul(basis.transpose(), rest)));
  const left = frobenius(rest);
  return left > INDEPENDENCE * frobenius(vector) ? beside(basis, rest.div(left)) : undefined;
}

function everyVector(A: Matrix, B: Matrix): number[][] {
  const { matrix, scales } = balance(A);
  const none = new Matrix(A.rows, 0);
  // The first k columns of a chain span b, A b, ..., A^(k-1) b.
  const chains = range(B.columns).map((j) => {
    let chain = none;
    let next = extended(none, B.getColumnVector(j).divColumnVector([...scales]));
    while (next && chain.columns < A.rows) {
      chain = next;
      next = extended(chain, mul(matrix, chain.getColumnVector(chain.columns - 1)));
    }
    return chain;
  });
  const found: number[][] = [];
  let trials = 0;
  const visit = (counts: readonly number[], start: Matrix): void => {
    if (++trials > MOST_TRIALS) throw new DesignError("there are too many vectors to list. Leave out all.");
    const chain = chains[counts.length];
    if (!chain) {
      if (start.columns === A.rows) found.push([...counts]);
      return;
    }
    for (let count = 0, basis: Matrix | undefined = start; basis; count++) {
      visit([...counts, count], basis);
      basis = count < chain.columns ? extended(basis, chain.getColumnVector(count)) : undefined;
    }
  };
  visit([], none);
  return found;
}
