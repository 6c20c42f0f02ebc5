import { type ExportCOptions, exportC, exportRank } from "../deploy/export-c.js";
import type { Block } from "../diagram/block.js";
import { netlistOf, unknownBlock } from "../diagram/diagram.js";
import { flatten } from "../diagram/flatten.js";
import { InputError, quote, within } from "../errors.js";
import { replaceFile } from "../node/files.js";
import { printable } from "../report/text.js";
import { openScenario, type ScenarioFlags, warn } from "./open.js";

interface ExportFlags extends ScenarioFlags, Pick<ExportCOptions, "name" | "format"> {
  readonly block?: string;
  readonly out?: string;
  readonly header?: string;
}

function soleController(blocks: ReadonlyMap<string, Block>): string {
  const ranked = [...blocks].map(([name, block]) => ({ name, rank: exportRank(block) }));
  const best = ranked.reduce((most, { rank }) => Math.max(most, rank), 1);
  const names = ranked.filter(({ rank }) => rank === best).map(({ name }) => name);
  if (names.length === 1) return names[0];
  throw new InputError(
    names.length === 0
      ? "it has no controller to export. Add a discrete system, a periodic-controller or a bit-true-controller."
      : `it has several controllers: ${names.map(quote).join(", ")}. Choose one with --block.`,
  );
}

export async function exportCommand(file: string, flags: ExportFlags): Promise<void> {
  const { out, header } = flags;
  const built = await openScenario(file, flags, [out, header]);
  const { blocks } = built.source.at([], () => flatten(netlistOf(built.diagram)));
  const block = flags.block ?? within({ file }, () => soleController(blocks));
  const chosen = blocks.get(block);
  if (!chosen) throw unknownBlock(block, blocks.keys());
  const code = within({ file, block }, () =>
    exportC(chosen, { name: flags.name ?? block, format: flags.format }),
  );

  warn(code.warnings);
  if (header !== undefined) replaceFile(header, [code.header]);
  if (out !== undefined) replaceFile(out, [code.source]);
  if (flags.json) process.stdout.write(`${JSON.stringify({ block, ...code })}\n`);
  else if (out === undefined) process.stdout.write(code.source);
  process.stderr.write(
    printable(`Exported ${quote(block)} as ${code.format}. Call ${code.name}_step every ${code.period} s.\n`),
  );
}
