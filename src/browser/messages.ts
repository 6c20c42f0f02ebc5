import type { Details, Main } from "../report/page/shell.js";

/** A scenario and the files that it names, in base 64, or why one cannot be read. */
export interface Sources {
  readonly name: string;
  readonly text: string | { readonly error: string };
  readonly files: Readonly<Record<string, string | { readonly error: string }>>;
}

export interface RunRequest {
  readonly id: number;
  readonly part: "main" | "details";
  readonly sources: Sources;
  readonly set: Readonly<Record<string, number>>;
}

/** The part that was asked for, or why there is none. */
export interface RunReply {
  readonly id: number;
  readonly error?: string;
  /** The parameters as the file gives them, and as they are with `set`. */
  readonly parameters?: readonly {
    readonly name: string;
    readonly nominal: number;
    readonly value: number;
    readonly isDerived: boolean;
  }[];
  readonly main?: Main;
  readonly details?: Details;
}
