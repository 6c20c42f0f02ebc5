import { gather, sameItems } from "../lists.js";
import { range } from "../numerics/matrix.js";
import type { Endpoint } from "./block.js";
import { hasSamePorts, keyOfPort } from "./diagram.js";
import type { FlatDiagram } from "./flatten.js";
import { channelCount, inferWidths, type SymbolValues } from "./widths.js";

/** A leaf's widths, and the output channels that feed it. */
export interface Connection {
  readonly widths: SymbolValues;
  readonly inputChannels: readonly number[];
  readonly outputCount: number;
}

/** A number for every output channel of a diagram. It depends on nothing but ports and wires. */
export interface Numbering {
  /** One for each leaf, in their order. */
  readonly connections: readonly Connection[];
  channelsOf(output: Endpoint): readonly number[];
}

export function numberChannels(diagram: FlatDiagram): Numbering {
  const widths = inferWidths(diagram);
  const portChannels = new Map<string, number[]>();
  let channelTotal = 0;
  for (const [block, leaf] of diagram.leaves) {
    for (const [port, width] of Object.entries(leaf.outputs)) {
      const count = channelCount(width, widths.get(block) ?? {});
      portChannels.set(keyOfPort({ block, port }), range(count, channelTotal));
      channelTotal += count;
    }
  }
  const channelsOf = (output?: Endpoint): number[] => (output && portChannels.get(keyOfPort(output))) ?? [];
  const connections = [...diagram.leaves].map(([block, leaf]) => ({
    widths: widths.get(block) ?? {},
    inputChannels: gather(Object.keys(leaf.inputs), (port) =>
      channelsOf(diagram.wires.get(keyOfPort({ block, port }))?.from),
    ),
    outputCount: gather(Object.keys(leaf.outputs), (port) => channelsOf({ block, port })).length,
  }));
  return { connections, channelsOf };
}

/** Whether one numbering serves both. */
export function isWiredAlike(a: FlatDiagram, b: FlatDiagram): boolean {
  return (
    sameItems([...a.leaves.keys()], [...b.leaves.keys()]) &&
    sameItems([...a.leaves.values()], [...b.leaves.values()], hasSamePorts) &&
    sameItems(
      [...a.wires.values()],
      [...b.wires.values()],
      ({ from }, other) => from.block === other.from.block && from.port === other.from.port,
    )
  );
}
