import { defineBlock } from "../../src/diagram/define.js";
import { InputError, inField, quote } from "../../src/errors.js";
import { readNumberTable } from "../../src/expression/csv.js";
import { decodeText } from "../../src/expression/decode.js";
import { exactlyOne, type Numeric, numbersParam, param } from "../../src/expression/parameters.js";
import { readNamedFile, readSeconds, readText } from "../../src/expression/read.js";
import {
  identity,
  paste,
  type Rows,
  range,
  readOneOrMany,
  readVector,
  zeros,
} from "../../src/numerics/matrix.js";
import { suggest } from "../../src/suggest.js";
import { isDue } from "../../src/time/align.js";
import { NEVER } from "../timing/timed.js";
import { readSamples } from "./samples.js";

interface Points {
  readonly times: readonly number[];
  readonly values: Rows;
  /** How to name point k in a message. */
  placeOf(k: number): string;
}

const TIME_HEADER = /^(t|[Tt]ime|TIME)( ?[([]s[)\]])?$/;

/** The column headed as time, or else the first. A `t` further on may be a temperature, so it counts only if the first cannot be the time. */
function timeColumn(header: readonly string[], rows: Rows): number {
  const isUnordered = rows.some(([first], k) => first < rows[k - 1]?.[0]);
  const named = header.findIndex(
    (name, j) => TIME_HEADER.test(name) && (j === 0 || isUnordered || /^time/i.test(name)),
  );
  return Math.max(named, 0);
}

function fromCsv(text: string, columns: readonly string[] | undefined): Points {
  const { header = [], rows, lines } = readNumberTable(text);
  if (rows[0].length < 2)
    throw new InputError("it has one column. Give the time, and then a column for each channel.");
  const clock = timeColumn(header, rows);
  const picked =
    columns?.map((name) => {
      if (header.includes(name)) return header.indexOf(name);
      throw new InputError(`it has no column ${quote(name)}. ${suggest(name, header)}`);
    }) ?? range(rows[0].length).filter((j) => j !== clock);
  return {
    times: rows.map((row) => row[clock]),
    values: rows.map((row) => picked.map((j) => row[j])),
    placeOf: (k) => `line ${lines[k]}`,
  };
}

export const table = defineBlock({
  type: "table",
  summary:
    "Plays values against time, and keeps the first before them and the last after. A time given twice is a jump.",
  parameters: {
    times: numbersParam<Numeric | ArrayLike<Numeric>, readonly number[]>("number or list", "list", (value) =>
      readVector(value, readSeconds),
    )("The times, in order.").optional(),
    values: numbersParam<ArrayLike<Numeric | readonly Numeric[]>, Rows>(
      "list",
      "list",
      readSamples,
    )("A number, or a list of them, for each time.").optional(),
    file: param.text("Instead, a CSV file beside the scenario: the time, then the channels.").optional(),
    csv: param.text("Instead, the text of such a file.").optional(),
    columns: param
      .custom<readonly string[], string[]>("list", (value) => readOneOrMany(value, readText))(
        "The columns to play, by their headers; by default all.",
      )
      .optional(),
    interpolation: param.choice("linear", "hold")("What it does between the times.", "linear"),
  },
  build({ times: given, values: listed = [], file, csv, columns, interpolation }) {
    const field = exactlyOne({ times: given, file, csv });
    const { times, values, placeOf } = inField(field, (): Points => {
      if (!given) return fromCsv(csv ?? decodeText(readNamedFile(file ?? "")), columns);
      if (listed.length === given.length)
        return { times: given, values: listed, placeOf: (k) => `entry ${k}` };
      throw new InputError(
        `has ${given.length} entries, but values has ${listed.length}. Give a value for each time.`,
      );
    });
    const late = times.findIndex((time, k) => time < times[k - 1]);
    if (late >= 0) {
      throw new InputError(
        `the times are out of order: ${placeOf(late)} has ${times[late]} after ${times[late - 1]}. Sort them.`,
        { field: [field] },
      );
    }
    const n = values[0].length;
    // The states are the values, their slopes, the next time and its index.
    const [DUE, INDEX, size] = [2 * n, 2 * n + 1, 2 * n + 2];
    const apply = (t: number, x: Float64Array, _u: Float64Array, next: Float64Array): void => {
      let k = x[INDEX];
      while (k < times.length && isDue(t, times[k])) k++;
      if (k === x[INDEX]) return;
      for (let i = 0; i < n; i++) {
        const isSloped = interpolation === "linear" && k < times.length;
        next[n + i] = isSloped ? (values[k][i] - values[k - 1][i]) / (times[k] - times[k - 1]) : 0;
        next[i] = values[k - 1][i] + (times[k - 1] < 0 ? next[n + i] * (t - times[k - 1]) : 0);
      }
      next[DUE] = times.at(k) ?? NEVER;
      next[INDEX] = k;
    };
    return {
      inputs: {},
      outputs: { out: n },
      behaviour: () => ({
        kind: "linear",
        x0: [...values[0], ...zeros(1, n)[0], times[0], 0],
        A: paste(zeros(size, size), identity(n, Number(interpolation === "linear")), 0, n),
        C: paste(zeros(n, size), identity(n), 0, 0),
        logic: { timer: DUE, apply },
      }),
    };
  },
});
