import { InputError, quote } from "../errors.js";
import { fieldReader, type Given, param } from "../expression/parameters.js";
import { findEdge } from "../numerics/scalar-search.js";
import { spaced } from "../scenario/sweep-plan.js";
import { suggest } from "../suggest.js";
import type { SweepRunner } from "./runner.js";

const SEARCH = {
  parameter: param.text("The parameter to vary."),
  from: param.number("The least value to try."),
  to: param.number("The greatest."),
  find: param.choice("largest", "smallest")("Which passing value to look for.", "largest"),
  points: param.count(100_000)("How many values to scan before bisecting.", 50),
};

export type BoundarySearch = Given<typeof SEARCH>;

export interface Boundary {
  readonly parameter: string;
  /** A value that was seen to pass; null if none of those scanned does. */
  readonly value: number | null;
  /** Whether that is an end of the range, so that the true boundary may lie beyond. */
  readonly isAtEnd: boolean;
  /** The stretches of scanned values that pass. More than one means that passing is not monotone. */
  readonly passing: readonly (readonly [number, number])[];
  /** What fails just beyond the value. */
  readonly limitedBy: readonly string[];
}

const TOLERANCE = 1e-7;

/** A range that spans more than this ratio is scanned on a logarithmic scale. */
const WIDE = 30;

export function searchBoundary(
  runner: SweepRunner,
  search: unknown,
  onProgress?: (fraction: number) => void,
): Boundary {
  const { parameter, from, to, find, points } = fieldReader(SEARCH, "option")(search);
  const { parameters } = runner;
  if (!parameters.includes(parameter))
    throw new InputError(
      `the scenario has no parameter ${quote(parameter)}. ${suggest(parameter, parameters)}`,
    );
  if (!(from < to) || points < 2)
    throw new InputError(`the range ${from} to ${to} must rise, and be scanned at two points or more.`);
  if (runner.labels.length === 0)
    throw new InputError('the scenario has no "checks", so nothing sets a boundary. Add one.');
  runner.checkNominal();
  const failuresAt = (value: number): string[] => {
    const result = runner.attempt({ [parameter]: value }, undefined);
    return typeof result === "string" ? [result] : runner.labels.filter((_, k) => !result.checks[k].pass);
  };
  const values = spaced(from, to, points, from > 0 && to > WIDE * from);
  const failures = values.map((value, k) => {
    onProgress?.(k / points);
    return failuresAt(value);
  });
  const passes = failures.map((list) => list.length === 0);
  const passing = values.flatMap((value, k): [number, number][] =>
    passes[k] && !passes[k - 1] ? [[value, values[[...passes, false].indexOf(false, k) - 1]]] : [],
  );
  const best = find === "largest" ? passes.lastIndexOf(true) : passes.indexOf(true);
  const beyond = best + (find === "largest" ? 1 : -1);
  if (best < 0 || values[beyond] === undefined)
    return { parameter, value: values[best] ?? null, isAtEnd: best >= 0, passing, limitedBy: [] };
  let limitedBy = failures[beyond];
  const holds = (value: number): boolean => {
    const failed = failuresAt(value);
    if (failed.length > 0) limitedBy = failed;
    return failed.length === 0;
  };
  const value = findEdge(holds, values[best], values[beyond], TOLERANCE, Number.EPSILON * (to - from));
  return { parameter, value, isAtEnd: false, passing, limitedBy };
}
