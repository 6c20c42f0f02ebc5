import { InputError, inField, quote } from "../../src/errors.js";
import { VariableFile } from "../../src/expression/variable-file.js";
import type { StateSpace } from "../../src/lti/model.js";
import type { Rows } from "../../src/numerics/matrix.js";

interface Given extends Partial<StateSpace> {
  readonly file?: string;
  readonly variable?: string;
  readonly period?: unknown;
}

/** What MATLAB and python-control call a model's sample period. */
const PERIOD_NAMES = ["Ts", "dt"];

/** The matrices of an `ss` block: those that it states, and the rest from its file. */
export function matricesOf(given: Given): StateSpace {
  const { file } = given;
  if (file === undefined && given.variable !== undefined)
    throw new InputError("names a struct in a file. Give the file too, or remove it.", {
      field: ["variable"],
    });
  const stored = file === undefined ? undefined : inField("file", () => storedIn(file, given));
  const matrix = (name: keyof StateSpace): Rows => {
    const rows = given[name] ?? inField("file", () => stored?.(name)) ?? (name === "D" ? [[0]] : undefined);
    if (rows) return rows;
    throw new InputError("is missing. Give A, B and C, or a file that has them.", { field: [name] });
  };
  return { A: matrix("A"), B: matrix("B"), C: matrix("C"), D: matrix("D") };
}

function storedIn(path: string, { variable, period }: Given): (name: string) => Rows | undefined {
  const file = new VariableFile(path);
  const prefix = variable === undefined ? "" : `${variable}.`;
  // An object has no fields to read, and says why.
  if (variable !== undefined && file.has(variable)) file.matrix(variable);
  const clock = PERIOD_NAMES.map((name) => prefix + name).find((name) => file.has(name));
  const seconds = period === undefined && clock !== undefined ? file.matrix(clock)[0]?.[0] : 0;
  if (seconds) {
    throw new InputError(
      `${quote(path)} has ${clock} = ${seconds}, so the model may be discrete. Give its period, or if it is continuous name each matrix, as in A: {file, variable}.`,
    );
  }
  const isLower = !file.has(`${prefix}A`) && file.has(`${prefix}a`);
  return (name) => {
    const [usual, other] = isLower ? [name.toLowerCase(), name] : [name, name.toLowerCase()];
    if (name !== "D" || file.has(prefix + usual)) return file.matrix(prefix + usual);
    if (!file.has(prefix + other)) return undefined;
    throw new InputError(`${quote(path)} has ${other} but no ${usual}. Give D here: 0, or {file, variable}.`);
  };
}
