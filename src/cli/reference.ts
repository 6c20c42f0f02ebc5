import { BUILT_INS } from "../built-ins.js";
import { InputError, quote } from "../errors.js";
import { loadExtensions } from "../node/extensions.js";
import { createFile } from "../node/files.js";
import { catalogue, catalogueText } from "../report/catalogue.js";
import { printable } from "../report/text.js";
import { readScenario } from "../scenario/built.js";
import { scenarioSchema } from "../scenario/schema.js";
import { suggest } from "../suggest.js";
import type { ScenarioFlags } from "./open.js";
import { STARTER } from "./starter.js";

async function libraryFor({ blocks }: ScenarioFlags): Promise<typeof BUILT_INS> {
  const own = await loadExtensions(blocks);
  return { blocks: [...BUILT_INS.blocks, ...own.blocks], methods: [...BUILT_INS.methods, ...own.methods] };
}

export async function listCommand(
  kind: "blocks" | "methods",
  name: string | undefined,
  flags: ScenarioFlags,
): Promise<void> {
  const known = catalogue((await libraryFor(flags))[kind]);
  const entries = known.filter((each) => name === undefined || each.name === name.toLowerCase());
  if (name !== undefined && entries.length === 0) {
    throw new InputError(
      `unknown ${kind === "blocks" ? "type" : "method"} ${quote(name)}. ${suggest(
        name,
        known.map((each) => each.name),
      )}`,
    );
  }
  process.stdout.write(flags.json ? `${JSON.stringify(entries)}\n` : catalogueText(entries));
}

export async function schemaCommand(flags: ScenarioFlags): Promise<void> {
  process.stdout.write(`${JSON.stringify(scenarioSchema(await libraryFor(flags)), undefined, 1)}\n`);
}

export function initCommand(file: string | undefined, flags: ScenarioFlags): void {
  // The schema in this installation is the one that matches this release, and it needs no network.
  const $schema = new URL("./schema.json", import.meta.url).href;
  const isJson = flags.json || file?.toLowerCase().endsWith(".json");
  const text = isJson
    ? `${JSON.stringify({ $schema, ...readScenario(STARTER) }, undefined, 2)}\n`
    : `# yaml-language-server: $schema=${$schema}\n${STARTER}`;
  if (file === undefined) {
    process.stdout.write(text);
    return;
  }
  createFile(file, text);
  process.stderr.write(printable(`Wrote ${file}. Simulate it with: intersample run ${file}\n`));
}
