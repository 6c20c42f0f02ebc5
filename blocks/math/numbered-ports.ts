import type { Block, Width } from "../../src/diagram/block.js";
import type { BlockType } from "../../src/diagram/define.js";

export const MOST_PORTS = 4096;

/** `in1`, `in2`, ... with the given widths. */
export function numberedPorts(prefix: "in" | "out", widths: readonly Width[]): Record<string, Width> {
  return Object.fromEntries(widths.map((width, index) => [`${prefix}${index + 1}`, width]));
}

/** 1 | 2 | ... | Count, or any number if the compiler cannot tell the count. */
export type UpTo<Count, Seen extends unknown[] = [], Found = never> = number extends Count
  ? number
  : Seen["length"] extends Count
    ? Found
    : Seen["length"] extends 64
      ? number
      : UpTo<Count, [...Seen, 0], Found | [...Seen, 0]["length"]>;

export type LengthOf<Text extends string, Seen extends unknown[] = []> = string extends Text
  ? number
  : Text extends `${string}${infer Rest}`
    ? LengthOf<Rest, [...Seen, 0]>
    : Seen["length"];

/** Gives a block type a signature that names its ports from its argument. */
export function withSignature<Signature>(
  type: BlockType & ((argument: never) => Block),
): BlockType & Signature {
  return type as BlockType & Signature;
}
