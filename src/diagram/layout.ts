import { within } from "../errors.js";
import { range } from "../numerics/matrix.js";
import type { Behaviour, Endpoint } from "./block.js";
import { keyOfPort } from "./diagram.js";
import { type Equations, equationsOf } from "./equations.js";
import type { FlatDiagram } from "./flatten.js";
import { channelCount, inferWidths } from "./widths.js";

export interface PlacedBlock extends Equations {
  readonly path: string;
  readonly behaviour: Behaviour;
  readonly inputChannels: readonly number[];
}

/** Every block's equations, over one state vector and one numbering of output channels. */
export interface Layout {
  /** In the order in which their output channels are numbered. */
  readonly blocks: readonly PlacedBlock[];
  /** Each slot's value just before time 0, and the block that it belongs to. */
  readonly initial: number[];
  readonly owners: string[];
  channelsOf(output: Endpoint): readonly number[];
}

export function layOut(diagram: FlatDiagram): Layout {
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

  // UNIT_SLOT and TIME_SLOT come first.
  const initial = [1, 0];
  const owners = ["", ""];
  const blocks = [...diagram.leaves].map(([block, leaf]) =>
    within({ block, type: leaf.type }, (): PlacedBlock => {
      const inputChannels = Object.keys(leaf.inputs).flatMap((port) =>
        channelsOf(diagram.wires.get(keyOfPort({ block, port }))?.from),
      );
      const behaviour = leaf.behaviour(widths.get(block) ?? {});
      const equations = equationsOf(behaviour, {
        block,
        inputs: inputChannels.map((channel) => ~channel),
        outputCount: Object.keys(leaf.outputs).flatMap((port) => channelsOf({ block, port })).length,
        allocate: (values) =>
          values.map((value) => {
            owners.push(block);
            return initial.push(value) - 1;
          }),
      });
      return { path: block, behaviour, inputChannels, ...equations };
    }),
  );
  return { blocks, initial, owners, channelsOf };
}
