import { counted, InputError, quote } from "../errors.js";
import { WIDEST_SIGNAL } from "../numerics/matrix.js";
import type { Width } from "./block.js";
import { keyOfPort } from "./diagram.js";
import type { FlatDiagram, FlatWire } from "./flatten.js";

export type SymbolValues = Readonly<Record<string, number>>;

type Terms = readonly (number | string)[];

function termsOf(width: Width | Terms): Terms {
  return typeof width === "object" ? width : [width];
}

/** A symbol that has no value yet counts for nothing. */
export function channelCount(width: Width | Terms, values: SymbolValues): number {
  return termsOf(width).reduce<number>(
    (sum, term) => sum + (typeof term === "number" ? term : (values[term] ?? 0)),
    0,
  );
}

/** One end of a wire. */
class End {
  constructor(
    readonly terms: Terms,
    readonly values: Record<string, number>,
  ) {}

  unknown(): string[] {
    return this.terms.filter((term): term is string => typeof term === "string" && !(term in this.values));
  }

  /** The channels that are accounted for. */
  known(): number {
    return channelCount(this.terms, this.values);
  }

  describe(): string {
    const open = this.unknown().length;
    if (open === 0) return counted(this.known(), "channel");
    return this.known() === 0 && open > 1
      ? `a multiple of ${open} channels`
      : `at least ${this.known() + open} channels`;
  }
}

/** The value of each block's width symbols. One that nothing decides is 1. */
export function inferWidths({ leaves, wires }: FlatDiagram): Map<string, SymbolValues> {
  const symbols = new Map(
    [...leaves.keys()].map((path) => [path, Object.create(null) as Record<string, number>]),
  );
  const end = (path: string, port: string, side: "inputs" | "outputs"): End =>
    new End(termsOf(leaves.get(path)?.[side][port] ?? 0), symbols.get(path) ?? {});
  const pending = new Set(
    [...wires.values()].map((wire) => ({
      wire,
      from: end(wire.from.block, wire.from.port, "outputs"),
      to: end(wire.to.block, wire.to.port, "inputs"),
    })),
  );

  const sweep = (forward: boolean): boolean => {
    const before = pending.size;
    for (const link of pending) {
      const [given, sought] = forward ? [link.from, link.to] : [link.to, link.from];
      const open = sought.unknown();
      if (given.unknown().length > 0 || new Set(open).size > 1) continue;
      const each = (given.known() - sought.known()) / open.length;
      const fits = open.length === 0 ? given.known() === sought.known() : Number.isInteger(each) && each >= 1;
      if (!fits || given.known() > WIDEST_SIGNAL) throw mismatch(link.wire, link.from, link.to, leaves);
      for (const symbol of open) sought.values[symbol] = each;
      pending.delete(link);
    }
    return pending.size < before;
  };

  while (pending.size > 0) {
    // Widths travel with the signals where they can, so a mismatch shows at the wire that causes it.
    if (sweep(true) || sweep(false)) continue;
    const open = [...pending]
      .flatMap(({ from, to }) => [from, to])
      .filter((side) => side.unknown().length > 0);
    const chosen = open.find((side) => side.terms.length > 1) ?? open[0];
    chosen.values[chosen.unknown()[0]] = 1;
  }
  for (const [path, leaf] of leaves) {
    for (const port of Object.keys(leaf.outputs)) {
      const loose = end(path, port, "outputs");
      for (const symbol of loose.unknown()) loose.values[symbol] = 1;
    }
  }
  return symbols;
}

function mismatch({ from, to }: FlatWire, giver: End, taker: End, leaves: FlatDiagram["leaves"]): InputError {
  const source = `${quote(keyOfPort(from))} gives ${giver.describe()}`;
  const reason =
    giver.known() > WIDEST_SIGNAL
      ? `${source}, and a wire carries at most ${WIDEST_SIGNAL}. Split the signal.`
      : `width mismatch: input ${quote(to.port)} takes ${taker.describe()}, but ${source}. ` +
        "Match them with a mux, a demux or a matrix gain.";
  return new InputError(reason, { block: to.block, type: leaves.get(to.block)?.type, port: to.port });
}
