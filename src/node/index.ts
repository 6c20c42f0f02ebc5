import { parseScenario } from "../index.js";
import type { ScenarioOptions } from "../scenario/built.js";
import type { Scenario } from "../scenario/scenario.js";
import { readerBeside } from "./beside.js";
import { readTextFile } from "./files.js";

/** Reads and checks a scenario file. Its errors, and those of `runScenario`, name the file and the line. */
export function loadScenario(file: string, options: ScenarioOptions = {}): Scenario {
  return parseScenario(readTextFile(file), { readFile: readerBeside(file), ...options, file });
}

export { writeCsv } from "./csv.js";
export { type SweepFileOptions, sweepFile } from "./sweep.js";
