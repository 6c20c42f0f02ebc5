#!/usr/bin/env node
import { inspect } from "node:util";
import { Command, CommanderError } from "commander";
import { version } from "../../package.json";
import { InputError, IntersampleError } from "../errors.js";
import { printable } from "../report/text.js";
import { BAD_INPUT, NOT_COMPLETED } from "./status.js";

const program = new Command("intersample")
  .description("Simulates sampled-data control loops, exactly, between their samples.")
  .version(version)
  .exitOverride();

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function command(name: string, description: string): Command {
  return program
    .command(name)
    .description(description)
    .option(
      "--blocks <module>",
      "load your own block types and methods from a JavaScript module; may be repeated",
      repeated,
    );
}

function scenarioCommand(name: string, description: string): Command {
  return command(name, description)
    .argument("<file>", "a YAML or JSON scenario")
    .option("--set <name=value>", "give a parameter another value; may be repeated", repeated)
    .option("--json", "print the result as JSON");
}

// Each command loads its own code, so that none waits for the others'.
scenarioCommand("run", "simulate a scenario file and judge its checks")
  .option(
    "--vary <name=value>",
    "as --set, but the designs that the sweep pins keep their nominal result",
    repeated,
  )
  .option("--seed <number>", "use this seed for noise, jitter and loss")
  .option("--csv <file>", "write the recorded signals")
  .option("--svg <file>", "write a figure of them")
  .option("--report <file>", "write a self-contained HTML report")
  .action(async (file, flags) => (await import("./run.js")).runCommand(file, flags));

scenarioCommand("lift", "give the exact discrete model of a linear scenario, from frame to frame")
  .option("--times <list>", "take the outputs at these times in the frame, as in 0,T/2")
  .option("--frame <time>", "use this multiple of the clocks' common period")
  .option("--ideal", "take quantizers and saturations as ideal")
  .action(async (file, flags) => (await import("./lift.js")).liftCommand(file, flags));

scenarioCommand("sweep", "judge a scenario's checks over its sweep, or find where they begin to fail")
  .option("--workers <count>", "threads to use; by default one per core")
  .option("--csv <file>", "write a row per run")
  .option("--report <file>", "write an HTML report with envelopes and a pass-fail map")
  .option("--resume", "continue the interrupted sweep that was writing the CSV")
  .option("--queue <address>", "hand the runs to workers on this Redis server")
  .option("--largest <name=from:to>", "find the largest value of a parameter at which all checks pass")
  .option("--smallest <name=from:to>", "find the smallest")
  .option("--points <count>", "values to scan for that before bisecting; by default 50")
  .action(async (file, flags) => (await import("./sweep.js")).sweepCommand(file, flags));

command("worker", "do the runs of sweeps from a queue")
  .requiredOption("--queue <address>", "the Redis server, as in redis://host:6379")
  .option("--workers <count>", "threads to use; by default one per core")
  .action(async (flags) => (await import("./sweep.js")).workerCommand(flags));

program
  .command("serve")
  .description("show a scenario as a live page, with a slider for each parameter")
  .argument("<file>", "a YAML or JSON scenario")
  .option("--port <port>", "the port on this machine; by default a free one")
  .action(async (file, flags) => (await import("./serve.js")).serveCommand(file, flags));

scenarioCommand("export", "write a scenario's controller as C99")
  .option("--block <name>", "the controller, if there are several")
  .option("--format <format>", "double, float or fixed; by default what the block computes in")
  .option("--name <name>", "what the C names start with; by default the block's name")
  .option("--out <file>", "write the source here instead of printing it")
  .option("--header <file>", "write a header too")
  .action(async (file, flags) => (await import("./export.js")).exportCommand(file, flags));

for (const [kind, things] of [
  ["blocks", "block types"],
  ["methods", "design methods"],
] as const) {
  command(kind, `list the ${things} and their parameters`)
    .argument("[name]", "only this one")
    .option("--json", "print the list as JSON")
    .action(async (name, flags) => (await import("./reference.js")).listCommand(kind, name, flags));
}

command("schema", "print the JSON Schema of scenario files")
  .option("--json", "it is JSON anyway")
  .action(async (flags) => (await import("./reference.js")).schemaCommand(flags));

program
  .command("init")
  .description("print a starter scenario, or write it to a new file")
  .argument("[file]", "the file to create")
  .option("--json", "give it as JSON")
  .action(async (file, flags) => (await import("./reference.js")).initCommand(file, flags));

// A reader such as `head` may close the pipe early, which is no fault.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  } else {
    const text = error instanceof IntersampleError ? error.message : `unexpected fault: ${inspect(error)}`;
    process.stderr.write(printable(`error: ${text}\n`));
    process.exitCode = error instanceof InputError ? BAD_INPUT : NOT_COMPLETED;
  }
}
