import type { Endpoint } from "../diagram/block.js";
import { compileFlat } from "../diagram/plan.js";
import { keysRead } from "../diagram/program.js";
import { param } from "../expression/parameters.js";
import type { Rational } from "../time/rational.js";
import { type Frame, frameOf } from "./frame.js";
import { LinearPlan } from "./linear-plan.js";
import { flatOf, portLeaf, type Region, signalName } from "./region.js";

export const IDEAL = { ideal: param.flag("Whether to take quantizers and saturations as ideal.", false) };

/** A region as a linear periodic system, from its ports to some outputs. */
export interface View {
  readonly linear: LinearPlan;
  /** Undefined if nothing is clocked. */
  readonly frame: Frame | undefined;
  /** What each input is. `isDelayed` means that a delay carries it as part of a continuous signal. */
  readonly inputs: readonly (Endpoint & {
    readonly signal: string;
    readonly channel: number;
    readonly isDelayed: boolean;
  })[];
}

export function viewOf(region: Region, outputs: readonly Endpoint[], asked?: Rational): View {
  let plan = compileFlat(flatOf([...region.leaves, ...region.ports], region.wires));
  const [slowest] = [...plan.agenda.clocks.values()].sort((a, b) => b.period.compare(a.period));
  const isDelay = (block: string): boolean => plan.blocks.get(block)?.behaviour.kind === "delay";
  if (slowest && [...region.leaves.keys()].some(isDelay)) {
    const ports = [...region.ports].map(([block, leaf]) => [block, portLeaf(leaf.outputs, slowest)] as const);
    plan = compileFlat(flatOf([...region.leaves, ...ports], region.wires));
  }
  const { periodic, once } = plan.agenda;
  const delayed = new Set(
    [...periodic, ...once].flatMap(({ ops }) => ops.filter((op) => isDelay(op.block)).flatMap(keysRead)),
  );
  const inputs = [...region.ports].flatMap(([block, leaf]) =>
    Object.keys(leaf.outputs).flatMap((port) =>
      plan.formsOf({ block, port }).map((form, channel) => {
        const [slot] = form.keys();
        return {
          block,
          port,
          signal: signalName(plan.diagram, { block, port }),
          channel,
          slot,
          isDelayed: delayed.has(~slot),
        };
      }),
    ),
  );
  const linear = new LinearPlan(
    plan,
    outputs.flatMap((output) => plan.formsOf(output)),
    inputs.map(({ slot }) => slot),
  );
  const events = once.flatMap(({ time, ops }) => (ops.length > 0 ? time : []));
  return { linear, inputs, frame: frameOf(plan.agenda, events, asked) };
}
