import type { Matrix } from "ml-matrix";
import { DesignError } from "../../errors.js";
import { type HoldSpec, holdInputs, holdShapes } from "../../lti/hold-spec.js";
import {
  crossings,
  DEGREE,
  derivative,
  fit,
  NODES,
  sumAt,
  swing,
  truncated,
} from "../../numerics/chebyshev.js";
import { mul } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { range, requireFiniteMatrix, toMatrix } from "../../numerics/matrix.js";
import { ONE, type Rational, toSeconds } from "../../time/rational.js";

/** A series has converged once its last terms are this small beside the sums that gave its values. */
const CONVERGED = 1e-12;
const TAIL_TERMS = 3;
const MOST_STRETCHES = 20_000;

/** The largest sum of absolute values in a row of H exp(F t) G, for t from 0 to `length`. */
export function largestRowSum(H: Matrix, F: Matrix, G: Matrix, length: number): number {
  const levels: { readonly views: Matrix[]; readonly terms: Matrix; readonly step: Matrix }[] = [];
  const levelAt = (depth: number): (typeof levels)[number] => {
    const flows = Array.from(NODES, (node) => requireFiniteMatrix(expm(F, (node * length) / 2 ** depth)));
    const step = flows[DEGREE];
    const terms = mul(H.clone().abs(), step.clone().abs()).add(H.clone().abs());
    return { views: flows.map((flow) => mul(H, flow)), terms, step };
  };
  let [peak, size, state] = [0, 0, G];
  // The stretches still to come, each as the number of times that it halves the whole.
  const pending = [0];
  for (let count = 0; pending.length > 0; count++) {
    if (count > MOST_STRETCHES)
      throw new DesignError("the response rings too often in a period to find its peak. Shorten the period.");
    const depth = pending.pop() ?? 0;
    levels[depth] ??= levelAt(depth);
    const { views, terms, step } = levels[depth];
    const values = views.map((view) => mul(view, state));
    const rows = range(H.rows).map((i) => range(G.columns).map((j) => fit(values.map((at) => at.get(i, j)))));
    size = Math.max(
      size,
      mul(terms, state.clone().abs()).max(),
      ...values.map((at) => at.clone().abs().max()),
    );
    const noise = CONVERGED * size;
    if (rows.flat().some((series) => swing(series, DEGREE + 1 - TAIL_TERMS) > noise)) {
      pending.push(depth + 1, depth + 1);
      continue;
    }
    peak = Math.max(
      peak,
      ...rows.map((row) => largestSum(row.map((series) => truncated(series, Number.EPSILON * size)))),
    );
    state = mul(step, state);
  }
  return peak;
}

/** Between sign changes the sum of absolute values is one series, which peaks where its slope is zero. */
function largestSum(all: readonly (readonly number[])[]): number {
  const edges = [-1, ...all.flatMap((series) => crossings(series)).sort((a, b) => a - b), 1];
  const turns = edges.slice(1).flatMap((edge, k) => {
    const signs = all.map((series) => Math.sign(sumAt(series, (edges[k] + edge) / 2)));
    const signed = range(DEGREE + 1).map((term) =>
      all.reduce((total, series, j) => total + signs[j] * (series[term] ?? 0), 0),
    );
    return crossings(derivative(truncated(signed, 0)));
  });
  return Math.max(
    ...[...edges, ...turns].map((x) => all.reduce((total, series) => total + Math.abs(sumAt(series, x)), 0)),
  );
}

/** The largest value that a hold can put out while no sample exceeds 1 in size. */
export function holdPeakGain(hold: HoldSpec | readonly HoldSpec[], period: Rational): number {
  const periods = range(holdInputs(hold, 1)).map(() => period);
  const peaks = holdShapes(hold, periods).flatMap(({ pieces }) =>
    pieces.map(({ start, H, F, G }, index) => {
      const length = (pieces[index + 1]?.start ?? ONE).sub(start).mul(period);
      return largestRowSum(toMatrix(H), toMatrix(F), toMatrix(G), toSeconds(length));
    }),
  );
  return Math.max(...peaks);
}
