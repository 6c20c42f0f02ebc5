import { dirname, resolve } from "node:path";
import { InputError, quote } from "../errors.js";
import { readTextFile } from "./files.js";

/** Reads the files that the scenario `file` names, by paths from its own folder. */
export function readerBeside(file: string): (path: string) => string {
  return (path) => {
    try {
      return readTextFile(resolve(dirname(file), path));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(
        `${quote(path)}${error.place.line ? `, line ${error.place.line}` : ""}: ${error.reason}`,
      );
    }
  };
}
