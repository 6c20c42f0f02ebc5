import Papa from "papaparse";
import type { Run } from "../simulate/run.js";
import { channelsOf } from "./channels.js";

const ROWS_PER_PIECE = 10_000;

/** The user's text, which a spreadsheet must not take for a formula. Papa's own pattern stops at a line break. */
export function textCells(cells: readonly string[]): string {
  return Papa.unparse([[...cells]], { escapeFormulae: /^[=+\-@\t\r]/ });
}

/** The CSV in pieces, since a long run's would not fit in one string. */
export function* csvPieces(run: Run): Generator<string> {
  const channels = channelsOf(run);
  yield `${textCells(["t", ...channels.map(({ label }) => label)])}\n`;
  const columns = [run.time, ...channels.map(({ signal, index }) => signal.channel(index))];
  for (let first = 0; first < run.time.length; first += ROWS_PER_PIECE) {
    let piece = "";
    for (let row = first; row < Math.min(first + ROWS_PER_PIECE, run.time.length); row++) {
      piece += `${columns.map((column) => column[row]).join(",")}\n`;
    }
    yield piece;
  }
}

/** A header, then a row per grid point: the time and every recorded channel, to the last bit. */
export function toCsv(run: Run): string {
  return [...csvPieces(run)].join("");
}
