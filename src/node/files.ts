import {
  closeSync,
  existsSync,
  openSync,
  readSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { InputError, within } from "../errors.js";
import { decodeText } from "../expression/decode.js";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder. Check the path.",
  ENOTDIR: "part of the path is not a folder. Check the path.",
  EISDIR: "it is a folder. Name a file.",
  EACCES: "permission is denied. Check its owner and mode.",
  EEXIST: "it exists already. Choose another name, or remove it first.",
  ENOSPC: "the disk is full. Free some space.",
};

export function onFile<T>(file: string, verb: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof Error && "code" in error)) throw error;
    throw new InputError(`cannot ${verb} it: ${CAUSES[String(error.code)] ?? error.message}`, { file });
  }
}

/** Far more than any scenario or table needs; a larger file is a mistake, or a device that never ends. */
const LARGEST_FILE = 64 * 2 ** 20;
const CHUNK = 2 ** 16;

export function readBytes(file: string): Uint8Array {
  return onFile(file, "read", () => {
    const descriptor = openSync(file, "r");
    try {
      const chunks: Uint8Array[] = [];
      for (let total = 0; total <= LARGEST_FILE; ) {
        const chunk = Buffer.allocUnsafe(CHUNK);
        const count = readSync(descriptor, chunk);
        if (count === 0) return Buffer.concat(chunks);
        chunks.push(chunk.subarray(0, count));
        total += count;
      }
      throw new InputError(
        `it is larger than ${LARGEST_FILE / 2 ** 20} MB. Check that it is the right file, or thin it out.`,
        { file },
      );
    } finally {
      closeSync(descriptor);
    }
  });
}

export function readTextFile(file: string): string {
  return within({ file }, () => decodeText(readBytes(file)));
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
    throw new InputError(
      "this is the scenario itself, or another input. Choose another name for the output.",
      { file },
    );
  }
}
