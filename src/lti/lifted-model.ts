import type { Dynamics } from "../numerics/quadratic-flow.js";
import { rowsOfDynamics } from "./dynamics.js";
import { Model } from "./model.js";

/** One entry of a lifted input or output. */
export interface Label {
  readonly signal: string;
  readonly channel: number;
  /** Seconds into the frame. */
  readonly time: number;
  /** Set if it is the value just before that time. */
  readonly side?: "before";
}

export interface LiftedFacts {
  readonly frame: number;
  /** When the first frame begins: the first tick, or a later one once every clock and delay has started. */
  readonly start: number;
  /** The state then, if that is time 0. */
  readonly x0?: readonly number[];
  /** The columns of B and D, and the rows of C and D, by time and then by signal and channel. */
  readonly inputLabels: readonly Label[];
  readonly outputLabels: readonly Label[];
  /** Each state is the one at `index` among those of `block`. */
  readonly stateLabels: readonly { readonly block: string; readonly index: number }[];
  /** Where the model departs from the diagram, or may mislead. */
  readonly warnings: readonly string[];
}

/** A periodic system seen once per frame. It is a discrete model whose period is the frame. */
export class LiftedModel extends Model implements LiftedFacts {
  declare readonly frame: number;
  declare readonly start: number;
  declare readonly x0?: readonly number[];
  declare readonly inputLabels: readonly Label[];
  declare readonly outputLabels: readonly Label[];
  declare readonly stateLabels: LiftedFacts["stateLabels"];
  declare readonly warnings: readonly string[];

  constructor(dynamics: Dynamics, facts: LiftedFacts) {
    super(rowsOfDynamics(dynamics), facts.frame);
    Object.assign(this, facts);
  }
}
