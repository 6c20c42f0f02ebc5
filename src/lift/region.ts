import type { Behaviour, Endpoint, Periodic } from "../diagram/block.js";
import { keyOfPort } from "../diagram/diagram.js";
import type { FlatDiagram, FlatWire, Leaf } from "../diagram/flatten.js";
import { channelCount, inferWidths } from "../diagram/widths.js";
import { InputError, quote, within } from "../errors.js";
import { reachable } from "../numerics/graph.js";
import { identity, zeros } from "../numerics/matrix.js";

/** A leaf whose widths and behaviour are settled, so that it can stand in a part of its diagram. */
export interface Settled extends Leaf {
  readonly inputs: Readonly<Record<string, number>>;
  readonly outputs: Readonly<Record<string, number>>;
  behaviour(): Behaviour;
}

/** Some blocks of a diagram, all linear. Each other block that feeds them stands in as a port. */
export interface Region {
  readonly leaves: ReadonlyMap<string, Settled>;
  readonly ports: ReadonlyMap<string, Settled>;
  readonly wires: readonly FlatWire[];
  readonly warnings: readonly string[];
}

/** The blocks that `starts` feed, or that feed them, directly or not; themselves included. */
export function connectedTo(
  { wires }: FlatDiagram,
  starts: readonly string[],
  direction: "upstream" | "downstream",
): Set<string> {
  const next = new Map<string, string[]>();
  for (const { from, to } of wires.values()) {
    const [near, far] = direction === "upstream" ? [to.block, from.block] : [from.block, to.block];
    if (!next.get(near)?.push(far)) next.set(near, [far]);
  }
  return reachable(starts, (block) => next.get(block) ?? []);
}

/** Blocks with no input, and delays of them. */
export function isSource(diagram: FlatDiagram, block: string): boolean {
  const chain = reachable([block], (each) =>
    diagram.leaves.get(each)?.type === "delay" ? [diagram.wires.get(`${each}.in`)?.from.block ?? each] : [],
  );
  return Object.keys(diagram.leaves.get([...chain][chain.size - 1])?.inputs ?? {}).length === 0;
}

/** The region of the `members` that are not sources. `read` are the blocks whose outputs are wanted. */
export function regionOf(
  diagram: FlatDiagram,
  members: Iterable<string>,
  read: readonly string[],
  ideal: boolean,
): Region {
  const widths = inferWidths(diagram);
  const kept = new Set([...members].filter((block) => !isSource(diagram, block)));
  const wires = [...diagram.wires.values()].filter(({ to }) => kept.has(to.block));
  const needed = new Set([...read, ...wires.map(({ from }) => from.block)]);
  const [leaves, ports] = [new Map<string, Settled>(), new Map<string, Settled>()];
  const idealised: string[] = [];
  for (const [block, leaf] of diagram.leaves) {
    const symbols = widths.get(block) ?? {};
    const counts = (side: "inputs" | "outputs"): Record<string, number> =>
      Object.fromEntries(
        Object.entries(leaf[side]).map(([port, width]) => [port, channelCount(width, symbols)]),
      );
    if (!kept.has(block)) {
      if (needed.has(block)) ports.set(block, portLeaf(counts("outputs")));
      continue;
    }
    const behaviour = within({ block, type: leaf.type }, () => {
      const own = leaf.behaviour(symbols);
      if (isLinear(own)) return own;
      if (!ideal || !leaf.ideal) throw notLinear(leaf.ideal !== undefined);
      idealised.push(`${quote(block)} (${leaf.type})`);
      return leaf.ideal(symbols);
    });
    leaves.set(block, {
      type: leaf.type,
      inputs: counts("inputs"),
      outputs: counts("outputs"),
      behaviour: () => behaviour,
    });
  }
  const warnings =
    idealised.length > 0
      ? [`taken as ideal, so with no rounding of signals and no limits: ${idealised.join(", ")}.`]
      : [];
  return { leaves, ports, wires, warnings };
}

export function isLinear(behaviour: Behaviour): boolean {
  if (behaviour.kind === "parallel") return behaviour.parts.every(isLinear);
  return (
    behaviour.kind === "delay" ||
    (behaviour.kind === "linear" && !behaviour.events && !behaviour.logic && !behaviour.gated)
  );
}

export function notLinear(hasIdeal: boolean): InputError {
  const remedy = hasIdeal
    ? 'Remove it, or set the option "ideal" to take it as ideal.'
    : "Replace it by a linear model, as linearize gives.";
  return new InputError(`it is not linear, so the diagram has no lifted model. ${remedy}`);
}

/** A state for each channel, which lifting overwrites. `clock` tells a delay how often to read it. */
export function portLeaf(outputs: Readonly<Record<string, number>>, clock?: Periodic): Settled {
  const n = Object.values(outputs).reduce((a, b) => a + b, 0);
  const jumps = clock ? [{ when: clock, A: zeros(n, n) }] : [];
  return {
    type: "port",
    inputs: {},
    outputs,
    behaviour: () => ({ kind: "linear", x0: zeros(1, n)[0], C: identity(n), jumps }),
  };
}

export function flatOf(leaves: Iterable<readonly [string, Leaf]>, wires: readonly FlatWire[]): FlatDiagram {
  const named = new Map(leaves);
  return { leaves: named, blocks: named, wires: new Map(wires.map((wire) => [keyOfPort(wire.to), wire])) };
}

/** How a scenario would name an output. */
export function signalName({ leaves }: FlatDiagram, output: Endpoint): string {
  return Object.keys(leaves.get(output.block)?.outputs ?? {}).length > 1 ? keyOfPort(output) : output.block;
}
