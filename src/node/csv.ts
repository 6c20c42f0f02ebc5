import { csvPieces } from "../report/csv.js";
import type { Run } from "../simulate/run.js";
import { replaceFile } from "./files.js";

/** Writes what `toCsv` gives, however long, and replaces the file only once it is complete. */
export function writeCsv(file: string, run: Run): void {
  replaceFile(file, csvPieces(run));
}
