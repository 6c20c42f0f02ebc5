import { dirname, resolve } from "node:path";
import { InputError, quote } from "../errors.js";
import { readBytes } from "./files.js";
import type { OutputGuard } from "./output-guard.js";

/** Reads the files that the scenario `file` names, by paths from its own folder. */
export function readerBeside(file: string, guard?: OutputGuard): (path: string) => Uint8Array {
  return (path) => {
    const whole = resolve(dirname(file), path);
    try {
      const bytes = readBytes(whole);
      guard?.protect(whole);
      return bytes;
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${quote(path)}: ${error.reason}`) : error;
    }
  };
}
