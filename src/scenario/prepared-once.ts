import type { ScenarioOptions } from "./built.js";
import type { PreparedScenario } from "./run.js";
import type { Scenario } from "./scenario.js";

/** Checking a scenario sets a run up, and its first run may as well be that one. */
const waiting = new WeakMap<
  Scenario,
  { readonly prepared: PreparedScenario; readonly contents: unknown[] }
>();

const HARMLESS_OPTIONS = ["file", "onProgress"];

function isPlain(options: ScenarioOptions): boolean {
  return Object.keys(options).every((key) => HARMLESS_OPTIONS.includes(key));
}

/** Every key, value and container in turn, so that any change to the data shows. */
function contentsOf(value: unknown, contents: unknown[] = [], seen = new Set<object>()): unknown[] {
  contents.push(value);
  if (typeof value !== "object" || value === null || seen.has(value)) return contents;
  seen.add(value);
  const keys = Object.keys(value);
  contents.push(keys.length);
  for (const key of keys) {
    contents.push(key);
    contentsOf(Reflect.get(value, key), contents, seen);
  }
  return contents;
}

export function keepPrepared(scenario: Scenario, options: ScenarioOptions, prepared: PreparedScenario): void {
  if (isPlain(options)) waiting.set(scenario, { prepared, contents: contentsOf(scenario) });
}

/** The waiting run, unless the scenario has been edited since or the options ask for another. */
export function takePrepared(scenario: Scenario, options: ScenarioOptions): PreparedScenario | undefined {
  const kept = waiting.get(scenario);
  if (!kept || !isPlain(options)) return undefined;
  waiting.delete(scenario);
  const contents = contentsOf(scenario);
  const isSame =
    contents.length === kept.contents.length &&
    contents.every((each, i) => Object.is(each, kept.contents[i]));
  return isSame ? kept.prepared : undefined;
}
