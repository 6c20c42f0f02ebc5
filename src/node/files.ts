import {
  closeSync,
  existsSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { InputError } from "../errors.js";
import { csvPieces } from "../report/csv.js";
import type { Run } from "../simulate/run.js";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder. Check the path.",
  ENOTDIR: "part of the path is not a folder. Check the path.",
  EISDIR: "it is a folder. Name a file.",
  EACCES: "permission is denied. Check its owner and mode.",
  EEXIST: "it exists already. Choose another name, or remove it first.",
  ENOSPC: "the disk is full. Free some space.",
};

function onFile<T>(file: string, verb: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof Error && "code" in error)) throw error;
    throw new InputError(`cannot ${verb} it: ${CAUSES[String(error.code)] ?? error.message}`, { file });
  }
}

/** Reads UTF-8, or UTF-16 with a byte-order mark. */
export function readTextFile(file: string): string {
  const bytes = onFile(file, "read", () => readFileSync(file));
  const mark = bytes.subarray(0, 2).toString("hex");
  const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
  const text = new TextDecoder(encoding).decode(bytes);
  const flaw = text.search(/[\uFFFD\0]/);
  if (flaw < 0) return text;
  const line = text.slice(0, flaw).split("\n").length;
  throw new InputError("this is not UTF-8 text. Save the file as UTF-8.", { file, line });
}

export function createFile(file: string, text: string): void {
  onFile(file, "create", () => writeFileSync(file, text, { flag: "wx" }));
}

/** Writes beside the file and then renames, so that a failure leaves the old contents whole. */
export function replaceFile(file: string, pieces: Iterable<string>): void {
  const write = (path: string): void => {
    const descriptor = openSync(path, "w");
    try {
      for (const piece of pieces) writeFileSync(descriptor, piece);
    } finally {
      closeSync(descriptor);
    }
  };
  onFile(file, "write", () => {
    // A pipe or a device must be written to, not replaced.
    if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) return write(file);
    const target = existsSync(file) ? realpathSync(file) : file;
    const draft = `${target}.${process.pid}.tmp`;
    try {
      write(draft);
      renameSync(draft, target);
    } finally {
      rmSync(draft, { force: true });
    }
  });
}

/** Refuses, before any work is done, an output that would replace `input` or has no folder to go in. */
export function checkOutput(file: string, input: string): void {
  onFile(file, "write", () => statSync(dirname(file)));
  const [a, b] = [file, input].map((path) =>
    onFile(path, "open", () => statSync(path, { throwIfNoEntry: false })),
  );
  if (a?.isFile() && a.dev === b?.dev && a.ino === b.ino) {
    throw new InputError("this is the scenario itself. Choose another name for the output.", { file });
  }
}

/** Writes what `toCsv` gives, however long, and replaces the file only once it is complete. */
export function writeCsv(file: string, run: Run): void {
  replaceFile(file, csvPieces(run));
}
