import { describeValue, InputError, inField } from "../errors.js";
import { type Rows, range, readRows, requireSize } from "../numerics/matrix.js";
import type { BlockFunction, Feedthrough } from "./block.js";
import { type Form, single } from "./form.js";
import type { CallOp } from "./program.js";

/** A block's place in the diagram. */
export interface Site {
  readonly block: string;
  /** A key for each input channel. */
  readonly inputs: readonly number[];
  readonly outputCount: number;
  /** Reserves consecutive slots that start at `initial`. */
  allocate(initial: readonly number[]): number[];
}

export function requireFunction<F>(name: string, value: F | undefined): F {
  if (typeof value === "function") return value;
  throw new InputError(`expected a function, but got ${describeValue(value)}.`, { field: [name] });
}

export function sized(name: string, rows: Rows | undefined, height: number, width: number): Rows {
  if (rows === undefined) return [];
  if (isSound(rows, height, width)) return rows;
  return inField(name, () => {
    requireSize(rows, height, width, "from the block's states and ports");
    return readRows(rows);
  });
}

/** Spares the usual matrix the copies that a full reading makes. */
function isSound(rows: Rows, height: number, width: number): boolean {
  if (!Array.isArray(rows) || rows.length !== height) return false;
  for (let i = 0; i < height; i++) {
    const row = rows[i];
    if (!Array.isArray(row) || row.length !== width) return false;
    for (let j = 0; j < width; j++) if (!Number.isFinite(row[j])) return false;
  }
  return true;
}

/** A call that reads every input and writes its whole result to `targets`. */
export function callOp(
  site: Site,
  call: BlockFunction,
  states: readonly number[],
  targets: readonly number[],
): CallOp {
  const [x, u] = [states.map(single), site.inputs.map(single)];
  const resultSize = targets.length;
  return {
    kind: "call",
    block: site.block,
    call,
    usesTime: true,
    x,
    u,
    targets,
    resultSize,
    picks: range(resultSize),
  };
}

/** Splits an output call by the inputs that each channel uses, so that an apparent loop is none. */
export function splitByFeedthrough(whole: CallOp, feedthrough: Feedthrough = true): CallOp[] {
  const rows =
    typeof feedthrough === "boolean" ? whole.picks.map(() => whole.u.map(() => feedthrough)) : feedthrough;
  const sizes = rows.map((row) => row.map(Number));
  sized("feedthrough", sizes, whole.picks.length, whole.u.length);
  const groups = new Map<string, number[]>();
  for (const [i, row] of sizes.entries()) groups.set(String(row), [...(groups.get(String(row)) ?? []), i]);
  return [...groups.values()].map((members) => ({
    ...whole,
    picks: members.map((i) => whole.picks[i]),
    targets: members.map((i) => whole.targets[i]),
    u: whole.u.map((form, j) => (rows[members[0]][j] ? form : undefined)),
  }));
}

const blend: BlockFunction = (_t, x, u, result) => {
  result[0] = 0;
  for (let i = 0; i < x.length; i++) result[0] += x[i] * u[i];
};

/** The sum of some forms, each times a held slot. */
export function blendOp(block: string, target: number, terms: readonly (readonly [number, Form])[]): CallOp {
  const [x, u] = [terms.map(([gate]) => single(gate)), terms.map(([, form]) => form)];
  return {
    kind: "call",
    block,
    call: blend,
    isBlend: true,
    usesTime: false,
    x,
    u,
    targets: [target],
    resultSize: 1,
    picks: [0],
  };
}
