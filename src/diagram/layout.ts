import { within } from "../errors.js";
import { mapped } from "../lists.js";
import type { Behaviour } from "./block.js";
import { type Equations, equationsOf } from "./equations.js";
import type { FlatDiagram, Leaf } from "./flatten.js";
import { type Connection, isWiredAlike, type Numbering, numberChannels } from "./numbering.js";
import { NO_REACTIONS } from "./reactions.js";

export interface PlacedBlock extends Equations {
  readonly path: string;
  readonly leaf: Leaf;
  readonly behaviour: Behaviour;
  readonly inputChannels: readonly number[];
  /** Its slots are consecutive: these are their values just before time 0. */
  readonly firstSlot: number;
  readonly initial: readonly number[];
}

/** Every block's equations, over one state vector and one numbering of output channels. */
export interface Layout {
  readonly diagram: FlatDiagram;
  readonly numbering: Numbering;
  /** In the order in which their output channels are numbered. */
  readonly blocks: readonly PlacedBlock[];
}

/** The values of UNIT_SLOT and TIME_SLOT, which come first. */
export const FIRST_VALUES = [1, 0];

/** Takes from `earlier` whatever would come out the same. */
export function layOut(diagram: FlatDiagram, earlier?: Layout): Layout {
  const alike = earlier && isWiredAlike(diagram, earlier.diagram) ? earlier : undefined;
  const numbering = alike?.numbering ?? numberChannels(diagram);
  const blocks: PlacedBlock[] = [];
  let firstSlot = FIRST_VALUES.length;
  diagram.leaves.forEach((leaf, path) => {
    const known = alike?.blocks[blocks.length];
    const block =
      known?.leaf === leaf && known.firstSlot === firstSlot && isInert(known)
        ? known
        : within({ block: path, type: leaf.type }, () =>
            place(path, leaf, numbering.connections[blocks.length], firstSlot),
          );
    blocks.push(block);
    firstSlot += block.initial.length;
  });
  return { diagram, numbering, blocks };
}

/** Other behaviours hold functions, which may keep something from the run that they have served. */
function isInert({ behaviour, reactions }: PlacedBlock): boolean {
  return behaviour.kind === "linear" && reactions === NO_REACTIONS;
}

function place(path: string, leaf: Leaf, connection: Connection, firstSlot: number): PlacedBlock {
  const { widths, inputChannels, outputCount } = connection;
  const initial: number[] = [];
  const behaviour = leaf.behaviour(widths);
  const { states, outputs, evaluations, derivatives, ticks, reactions, delay } = equationsOf(behaviour, {
    block: path,
    inputs: mapped(inputChannels, (channel) => ~channel),
    outputCount,
    allocate: (values) => mapped(values, (value) => firstSlot + initial.push(value) - 1),
  });
  return {
    path,
    leaf,
    behaviour,
    inputChannels,
    firstSlot,
    initial,
    states,
    outputs,
    evaluations,
    derivatives,
    ticks,
    reactions,
    delay,
  };
}
