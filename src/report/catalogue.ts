import type { DesignMethod } from "../design/method.js";
import type { BlockType } from "../diagram/define.js";
import { describeFields, type ParameterEntry } from "../expression/parameters.js";
import { table } from "./text.js";

export interface CatalogueEntry {
  readonly name: string;
  readonly summary: string;
  readonly parameters: readonly ParameterEntry[];
}

export function catalogue(types: readonly (BlockType | DesignMethod)[]): CatalogueEntry[] {
  return types.map((each) => ({
    name: "type" in each ? each.type : each.method,
    summary: each.summary,
    parameters: describeFields(each.parameters),
  }));
}

export function defaultOf(parameter: ParameterEntry): string {
  if (parameter.required) return "required";
  return "default" in parameter ? JSON.stringify(parameter.default) : "optional";
}

export function catalogueText(entries: readonly CatalogueEntry[]): string {
  const sections = entries.map(({ name, summary, parameters }) => {
    const rows = parameters.map((each) => [each.name, defaultOf(each), `${each.description} (${each.kind})`]);
    return [`${name}: ${summary}`, ...table(rows, "  ")].join("\n");
  });
  return `${sections.join("\n\n")}\n`;
}
