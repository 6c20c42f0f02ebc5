import { gather } from "../lists.js";
import type { BlockFunction, Segment } from "./block.js";
import type { Form } from "./form.js";

/** Slots that every state vector starts with. */
export const UNIT_SLOT = 0;
export const TIME_SLOT = 1;

interface Assignment {
  /** The path of the block that it comes from. */
  readonly block: string;
  readonly targets: readonly number[];
  /** Set if it may be dropped where another op of the same instant has its target. */
  readonly yields?: boolean;
}

export interface LinearOp extends Assignment {
  readonly kind: "linear";
  readonly form: Form;
}

export interface MapOp extends Assignment {
  readonly kind: "map";
  readonly form: Form;
  readonly map: (u: number) => number;
  readonly segment?: (u: number) => Segment;
  readonly isStair?: boolean;
}

/** `targets[i]` becomes `result[picks[i]]`. What the block said it would not use is passed as NaN. */
export interface CallOp extends Assignment {
  readonly kind: "call";
  readonly call: BlockFunction;
  readonly usesTime: boolean;
  readonly x: readonly Form[];
  readonly u: readonly (Form | undefined)[];
  readonly resultSize: number;
  readonly picks: readonly number[];
  /** Set if its one result is the sum of x[i] * u[i], where each x[i] is one held slot. */
  readonly isBlend?: boolean;
  /** For reactions: whether u is to be followed by its rates and earlier values, and the states that logic sets. */
  readonly usesRates?: boolean;
  readonly owned?: readonly number[];
}

export type Op = LinearOp | MapOp | CallOp;

/**
 * A simultaneous assignment to slots of the state vector. An op reads old values, and the new values
 * of earlier ops. Nothing is stored until all have run, and nothing at all if one is not finite.
 */
export type Program = readonly Op[];

export function linearOp(block: string, target: number, form: Form): LinearOp {
  return { kind: "linear", block, targets: [target], form };
}

export function formsOf(op: Op): Form[] {
  return op.kind === "call" ? [...op.x, ...op.u.filter((form) => form !== undefined)] : [op.form];
}

export function keysRead(op: Op): number[] {
  if (op.kind !== "call") return [...op.form.keys()];
  const keys: number[] = [];
  for (const form of formsOf(op)) for (const key of form.keys()) keys.push(key);
  return keys;
}

export function targetsOf(program: Program): number[] {
  return gather(program, (op) => op.targets);
}

export function withForms<T extends Op>(op: T, change: (form: Form) => Form): T {
  if (op.kind !== "call") return { ...op, form: change(op.form) };
  return { ...op, x: op.x.map(change), u: op.u.map((form) => form && change(form)) };
}

/** The op that writes each slot. */
export function byTarget(ops: readonly Op[]): Map<number, Op> {
  const writers = new Map<number, Op>();
  for (const op of ops) for (const target of op.targets) writers.set(target, op);
  return writers;
}

export interface CallBuffers {
  readonly x: Float64Array;
  readonly u: Float64Array;
  readonly result: Float64Array;
}

/**
 * NaN-filled, so that an undeclared input cannot pass for a number. Kernels blank `result` again
 * before each call, so that an entry left unwritten cannot either.
 */
export function buffersFor(op: CallOp): CallBuffers {
  const blank = (size: number): Float64Array => new Float64Array(size).fill(Number.NaN);
  return { x: blank(op.x.length), u: blank(op.u.length), result: blank(op.resultSize) };
}
