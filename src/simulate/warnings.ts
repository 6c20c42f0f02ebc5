import type { Behaviour } from "../diagram/block.js";
import { type Plan, withSources } from "../diagram/plan.js";
import { keysRead } from "../diagram/program.js";
import { quote } from "../errors.js";
import { positionsOf } from "../lists.js";
import type { NumericalFlow } from "./numerical-flow.js";
import type { RunSettings } from "./options.js";

/** A state has about six good digits if it gets this far above its absolute tolerance. */
const RESOLVED = 1e6;

/** The ways in which numerical integration may be wrong although every step passed its error test. */
export function warningsOf(
  plan: Plan,
  numerical: NumericalFlow,
  { tolerance, maxStep }: RunSettings,
): string[] {
  const clearance = Math.min(RESOLVED, 0.5 / tolerance);
  const components = positionsOf(numerical.flow.numerical);
  const followed = withSources(plan, [...new Set(plan.moving.values())].flatMap(keysRead));
  const driving = new Set([...followed].flatMap((slot) => (plan.varying.has(slot) ? plan.owners[slot] : [])));
  const switchesUnseen = (block: string, behaviour: Behaviour): boolean | undefined => {
    if (behaviour.kind === "channelwise")
      return behaviour.switches && !behaviour.segment && driving.has(block);
    return (
      behaviour.kind === "function" &&
      (behaviour.switches?.derivative || (behaviour.switches?.output && driving.has(block)))
    );
  };
  const warnings: string[] = [];
  for (const [block, { states, behaviour }] of plan.blocks) {
    const own = states.flatMap((slot) => components.get(slot) ?? []);
    const peak = own.reduce((largest, i) => Math.max(largest, numerical.peaks[i]), 0);
    if (peak > 0 && own.every((i) => numerical.peaks[i] < clearance * numerical.absolute[i])) {
      warnings.push(
        `block ${quote(block)}: its states never exceed ${peak.toPrecision(2)}, so few of their digits may be right. ` +
          `If that size matters, set absoluteTolerance to ${(peak * tolerance).toPrecision(1)}.`,
      );
    }
    if (switchesUnseen(block, behaviour) && maxStep === undefined) {
      warnings.push(
        `block ${quote(block)}: its equations have a jump or a corner, and the solver may step over a brief one. ` +
          "Set maxStep below the shortest time between switches.",
      );
    }
  }
  return warnings;
}
