import type { BlockType } from "../diagram/define.js";
import { describeFields, type ParameterEntry } from "../diagram/parameters.js";
import { table } from "./text.js";

export interface CatalogueEntry {
  readonly name: string;
  readonly summary: string;
  readonly parameters: readonly ParameterEntry[];
}

export function catalogue(types: readonly BlockType[]): CatalogueEntry[] {
  return types.map(({ type, summary, parameters }) => ({
    name: type,
    summary,
    parameters: describeFields(parameters),
  }));
}

function defaultOf(parameter: ParameterEntry): string {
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

/** The block reference of the manual. */
export function catalogueMarkdown(entries: readonly CatalogueEntry[]): string {
  const plain = (text: string): string => text.replace(/[*|[\]]/g, "\\$&");
  const sections = entries.map(({ name, summary, parameters }) =>
    [
      `## ${name}\n\n${plain(summary)}\n`,
      "| Parameter | Takes | Default | Meaning |",
      "| --- | --- | --- | --- |",
      ...parameters.map(
        (each) => `| \`${each.name}\` | ${each.kind} | ${defaultOf(each)} | ${plain(each.description)} |`,
      ),
    ].join("\n"),
  );
  return `${sections.join("\n\n")}\n`;
}
