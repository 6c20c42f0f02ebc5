import { resolve } from "node:path";
import { InputError } from "../errors.js";
import { checkOutput } from "./files.js";

/** Refuses, before any is written, outputs that would replace an input or each other. */
export class OutputGuard {
  private readonly outputs: readonly string[];

  constructor(inputs: readonly string[], outputs: readonly (string | undefined)[]) {
    this.outputs = outputs.filter((output) => output !== undefined);
    const paths = this.outputs.map((output) => resolve(output));
    const twice = this.outputs.find((_, k) => paths.indexOf(paths[k]) < k);
    if (twice !== undefined)
      throw new InputError("two outputs name the same file. Give each its own.", { file: twice });
    for (const input of inputs) this.protect(input);
  }

  protect(input: string): void {
    for (const output of this.outputs) checkOutput(output, input);
  }
}
