import type { BlockBody, Segment } from "../../src/diagram/block.js";
import { identity } from "../../src/numerics/matrix.js";

/** A map of each channel that is linear on each of its segments. If `hasIdeal`, it passes its input when ideal. */
export function segmented(
  map: (u: number) => number,
  segment: (u: number) => Segment,
  { isStair = false, hasIdeal = false } = {},
): BlockBody<"in", "out"> {
  return {
    inputs: { in: "n" },
    outputs: { out: "n" },
    behaviour: () => ({ kind: "channelwise", map, switches: true, segment, isStair }),
    ...(hasIdeal ? { ideal: passThrough } : {}),
  };
}

export const passThrough: NonNullable<BlockBody["ideal"]> = ({ n = 1 }) => ({
  kind: "linear",
  D: identity(n),
});

export function flat(low: number, high: number, offset: number): Segment {
  return { low, high, slope: 0, offset };
}

/** Thresholds are computed, and inputs snapped to them, so a level's segment reaches this share beyond each. */
const THRESHOLD_SLACK = 16 * Number.EPSILON;

export function level(low: number, high: number, offset: number): Segment {
  return flat(low - THRESHOLD_SLACK * Math.abs(low), high + THRESHOLD_SLACK * Math.abs(high), offset);
}

export function mirrored({ low, high, slope, offset }: Segment): Segment {
  return { low: -high, high: -low, slope, offset: 0 - offset };
}
