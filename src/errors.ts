/** The base of every error that Intersample throws on purpose. */
export class IntersampleError extends Error {
  override name = "IntersampleError";
}

export type FieldPath = readonly (string | number)[];

/** Where a fault lies. Each layer fills in the parts that it knows. */
export interface Place {
  readonly file?: string;
  readonly line?: number;
  /** The block's name; inside subsystems its path, such as `axis/motor`. */
  readonly block?: string;
  readonly type?: string;
  readonly port?: string;
  readonly field?: FieldPath;
}

/** The model, scenario or options are wrong; the command exits with status 2. */
export class InputError extends IntersampleError {
  override name = "InputError";

  constructor(
    readonly reason: string,
    readonly place: Place = {},
  ) {
    super([...describePlace(place), reason].join(": "));
  }
}

/** The input is well formed, but the design or equation has no sound solution; the command exits with status 3. */
export class DesignError extends IntersampleError {
  override name = "DesignError";

  constructor(
    readonly reason: string,
    readonly place: Place = {},
  ) {
    super([...describePlace(place), reason].join(": "));
  }
}

function describePlace({ file, line, block, type, field }: Place): string[] {
  const parts: string[] = [];
  if (file !== undefined) parts.push(line === undefined ? file : `${file}:${line}`);
  else if (line !== undefined) parts.push(`line ${line}`);
  if (block !== undefined) parts.push(`block ${quote(block)}${type === undefined ? "" : ` (${type})`}`);
  else if (type !== undefined) parts.push(type);
  if (field?.length) {
    const steps = field.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`));
    parts.push(steps.join("").replace(/^\./, ""));
  }
  return parts;
}

/** Adds `outer` to the place of an input error. Fields nest; otherwise what the error knew wins. */
export function placed(error: InputError, outer: Place): InputError {
  const field = [...(outer.field ?? []), ...(error.place.field ?? [])];
  return new InputError(error.reason, { ...outer, ...error.place, field });
}

export function placedIfInput(error: unknown, outer: Place): unknown {
  return error instanceof InputError ? placed(error, outer) : error;
}

/** Runs `action`, and tells any input error where it happened. */
export function within<T>(outer: Place, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw placedIfInput(error, outer);
  }
}

/** Whether a fault has been traced to the line of a block, which whatever named that block must not claim. */
export function liesInBlock({ place }: InputError): boolean {
  return place.block !== undefined && place.line !== undefined;
}

export function inField<T>(field: string | number, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw placedIfInput(error, { field: [field] });
  }
}

const LONGEST_QUOTE = 120;

/** Quotes users' text so that control characters cannot reach a terminal. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text);
}

export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (value === null || value === undefined) return "nothing";
  if (Array.isArray(value)) return value.length === 0 ? "an empty list" : "a list";
  if (typeof value === "object") return "a mapping";
  return typeof value === "function" ? "a function" : String(value);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
