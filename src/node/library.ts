import { LIBRARY } from "../../blocks/library.js";
import type { Library } from "../scenario/built.js";
import type { Scenario } from "../scenario/scenario.js";

/** The built-ins that a scenario needs. The design methods take long to load, and most scenarios have none. */
export async function libraryFor(scenario: Scenario): Promise<Library> {
  if (Object.keys(scenario.designs ?? {}).length === 0) return { blocks: LIBRARY, methods: [] };
  return (await import("../built-ins.js")).BUILT_INS;
}
