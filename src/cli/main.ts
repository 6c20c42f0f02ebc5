#!/usr/bin/env node
import { inspect } from "node:util";
import { Command, CommanderError } from "commander";
import { LIBRARY } from "../../blocks/library.js";
import { version } from "../../package.json";
import { InputError, IntersampleError, quote } from "../errors.js";
import { createFile } from "../node/files.js";
import { catalogue, catalogueText } from "../report/catalogue.js";
import { printable } from "../report/text.js";
import { readScenario } from "../scenario/run.js";
import { suggest } from "../suggest.js";
import { runCommand } from "./run.js";
import { STARTER } from "./starter.js";

const BAD_INPUT = 2;
const NOT_COMPLETED = 3;

function blocksCommand(type: string | undefined, flags: { readonly json?: boolean }): void {
  const entries = catalogue(LIBRARY.filter((each) => type === undefined || each.type === type));
  if (type !== undefined && entries.length === 0) {
    throw new InputError(
      `unknown type ${quote(type)}. ${suggest(
        type,
        LIBRARY.map((each) => each.type),
      )}`,
    );
  }
  process.stdout.write(flags.json ? `${JSON.stringify(entries)}\n` : catalogueText(entries));
}

function initCommand(file: string | undefined, flags: { readonly json?: boolean }): void {
  const isJson = flags.json || file?.toLowerCase().endsWith(".json");
  const text = isJson ? `${JSON.stringify(readScenario(STARTER), undefined, 2)}\n` : STARTER;
  if (file === undefined) {
    process.stdout.write(text);
    return;
  }
  createFile(file, text);
  process.stderr.write(printable(`Wrote ${file}. Simulate it with: intersample run ${file}\n`));
}

const program = new Command("intersample")
  .description("Simulates sampled-data control loops, exactly, between their samples.")
  .version(version)
  .exitOverride();

program
  .command("run")
  .description("simulate a scenario file")
  .argument("<file>", "a YAML or JSON scenario")
  .option(
    "--set <name=value>",
    "give a parameter another value; may be repeated",
    (value, earlier: string[] = []) => [...earlier, value],
  )
  .option("--csv <file>", "write the recorded signals")
  .option("--json", "print the result as JSON")
  .action(runCommand);

program
  .command("blocks")
  .description("list the block types and their parameters")
  .argument("[type]", "only this type")
  .option("--json", "print the list as JSON")
  .action(blocksCommand);

program
  .command("init")
  .description("print a starter scenario, or write it to a new file")
  .argument("[file]", "the file to create")
  .option("--json", "give it as JSON")
  .action(initCommand);

// A reader such as `head` may close the pipe early, which is no fault.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  program.parse();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  } else {
    const text = error instanceof IntersampleError ? error.message : `unexpected fault: ${inspect(error)}`;
    process.stderr.write(printable(`error: ${text}\n`));
    process.exitCode = error instanceof InputError ? BAD_INPUT : NOT_COMPLETED;
  }
}
