import { parseScenario, type Run, type Scenario, type ScenarioOptions } from "../index.js";
import { csvPieces } from "../report/csv.js";
import { readTextFile, replaceFile } from "./files.js";

/** Reads and checks a scenario file. Its errors, and those of `runScenario`, name the file and the line. */
export function loadScenario(file: string, options: ScenarioOptions = {}): Scenario {
  return parseScenario(readTextFile(file), { ...options, file });
}

/** Writes what `toCsv` gives, however long, and replaces the file only once it is complete. */
export function writeCsv(file: string, run: Run): void {
  replaceFile(file, csvPieces(run));
}
