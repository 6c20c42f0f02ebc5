import { InputError, quote } from "../errors.js";
import type { Block, BlockBody, Endpoint, Netlist } from "./block.js";
import { findPort, keyOfPort, portsOf, requirePort, splitAddress, unknownBlock } from "./diagram.js";

export type Leaf = BlockBody & { readonly type: string };

export interface FlatWire {
  readonly from: Endpoint;
  readonly to: Endpoint;
}

/** A diagram with its subsystems opened; blocks inside one are called `outer/inner`. */
export interface FlatDiagram {
  /** In order of name, which is why the order of adding blocks cannot change a single bit. */
  readonly leaves: ReadonlyMap<string, Leaf>;
  /** The leaves and the subsystems. */
  readonly blocks: ReadonlyMap<string, Block>;
  /** A wire per input of every leaf, keyed `block.port`. */
  readonly wires: ReadonlyMap<string, FlatWire>;
}

export const MOST_BLOCKS = 100_000;

export function flatten(top: Netlist): FlatDiagram {
  const blocks = new Map<string, Block>();
  const leaves = new Map<string, Leaf>();
  const wires = new Map<string, FlatWire>();

  const open = (netlist: Netlist, prefix: string, outside: ReadonlyMap<string, Endpoint>): void => {
    const named: { name: string; block: Block }[] = [];
    netlist.blocks.forEach((block, name) => void named.push({ name, block }));
    named.sort((a, b) => (a.name < b.name ? -1 : 1));
    for (const { name, block } of named) blocks.set(prefix + name, block);
    if (blocks.size > MOST_BLOCKS) {
      throw new InputError(`the diagram has over ${MOST_BLOCKS} blocks. Merge linear parts into ss blocks.`);
    }
    for (const { name, block } of named) {
      const path = prefix + name;
      const drivers = new Map<string, Endpoint>();
      for (const port of portsOf(block, "input")) {
        const local = netlist.drivers.get(keyOfPort({ block: name, port }));
        const driver = local ? leafPort(blocks, prefix + local.block, local.port, "out") : outside.get(name);
        if (!driver) {
          throw new InputError(
            `input ${quote(port)} is not wired. Connect a signal to ${quote(`${name}.${port}`)}; a constant will do.`,
            { block: path, type: block.type },
          );
        }
        drivers.set(port, driver);
      }
      if ("contents" in block) {
        open(block.contents, `${path}/`, drivers);
        continue;
      }
      leaves.set(path, block);
      drivers.forEach((from, port) => void wires.set(`${path}.${port}`, { from, to: { block: path, port } }));
    }
  };
  open(top, "", new Map());
  return { blocks, leaves, wires };
}

/** A subsystem's port is a port of the boundary block of that name. */
function leafPort(blocks: ReadonlyMap<string, Block>, path: string, port: string, inner: string): Endpoint {
  const block = blocks.get(path);
  return block && "contents" in block ? { block: `${path}/${port}`, port: inner } : { block: path, port };
}

/** The output that carries the signal called `name`. An input's name stands for whatever drives it. */
export function findSignal({ blocks, wires }: FlatDiagram, name: string): Endpoint {
  const { block: path, port } = splitAddress(name);
  const block = blocks.get(path);
  if (!block) throw unknownBlock(path, blocks.keys());
  const input = findPort(block, "input", port);
  const wire = input === undefined ? undefined : wires.get(keyOfPort(leafPort(blocks, path, input, "in")));
  return wire?.from ?? leafPort(blocks, path, requirePort(path, block, "output", port), "out");
}

/** The outputs of all blocks outside subsystems. */
export function topLevelSignals({ blocks }: FlatDiagram): string[] {
  return [...blocks].flatMap(([path, block]) => {
    const ports = path.includes("/") ? [] : portsOf(block, "output");
    return ports.length === 1 ? [path] : ports.map((port) => `${path}.${port}`);
  });
}
