import { parseScenario, type Scenario, type ScenarioOptions } from "../index.js";
import { readTextFile } from "./files.js";

/** Reads and checks a scenario file. Its errors, and those of `runScenario`, name the file and the line. */
export function loadScenario(file: string, options: ScenarioOptions = {}): Scenario {
  return parseScenario(readTextFile(file), { ...options, file });
}

export { writeCsv } from "./files.js";
