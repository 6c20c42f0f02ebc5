#!/usr/bin/env node
import { inspect } from "node:util";
import { Command, CommanderError } from "commander";
import { LIBRARY } from "../../blocks/library.js";
import { version } from "../../package.json";
import { METHODS } from "../design/library.js";
import { InputError, IntersampleError, quote } from "../errors.js";
import { createFile } from "../node/files.js";
import { catalogue, catalogueText } from "../report/catalogue.js";
import { printable } from "../report/text.js";
import { readScenario } from "../scenario/built.js";
import { suggest } from "../suggest.js";
import { addExportCommand } from "./export.js";
import { liftCommand } from "./lift.js";
import { runCommand } from "./run.js";
import { STARTER } from "./starter.js";

const BAD_INPUT = 2;
const NOT_COMPLETED = 3;

function listCommand(all: Parameters<typeof catalogue>[0], noun: string) {
  return (name: string | undefined, flags: { readonly json?: boolean }): void => {
    const known = catalogue(all);
    const entries = known.filter((each) => name === undefined || each.name === name);
    if (name !== undefined && entries.length === 0) {
      throw new InputError(
        `unknown ${noun} ${quote(name)}. ${suggest(
          name,
          known.map((each) => each.name),
        )}`,
      );
    }
    process.stdout.write(flags.json ? `${JSON.stringify(entries)}\n` : catalogueText(entries));
  };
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

function scenarioCommand(name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .argument("<file>", "a YAML or JSON scenario")
    .option(
      "--set <name=value>",
      "give a parameter another value; may be repeated",
      (value, earlier: string[] = []) => [...earlier, value],
    )
    .option("--json", "print the result as JSON");
}

scenarioCommand("run", "simulate a scenario file and judge its checks")
  .option("--csv <file>", "write the recorded signals")
  .action(runCommand);

scenarioCommand("lift", "give the exact discrete model of a linear scenario, from frame to frame")
  .option("--times <list>", "take the outputs at these times in the frame, as in 0,T/2")
  .option("--frame <time>", "use this multiple of the clocks' common period")
  .option("--ideal", "take quantizers and saturations as ideal")
  .action(liftCommand);

addExportCommand(scenarioCommand);

program
  .command("blocks")
  .description("list the block types and their parameters")
  .argument("[type]", "only this type")
  .option("--json", "print the list as JSON")
  .action(listCommand(LIBRARY, "type"));

program
  .command("methods")
  .description("list the design methods and their parameters")
  .argument("[method]", "only this method")
  .option("--json", "print the list as JSON")
  .action(listCommand(METHODS, "method"));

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
