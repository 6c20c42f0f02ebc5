import type { Time } from "../expression/read.js";
import type { Model } from "../lti/model.js";
import type { Rows } from "../numerics/matrix.js";

/**
 * The channels of a port: a count, a symbol such as "n" that the wiring decides (ports of one block
 * with the same symbol are equally wide), or a list of symbols that add up.
 */
export type Width = number | string | readonly string[];

export interface Ports<In extends string = string, Out extends string = string> {
  readonly inputs: Readonly<Record<In, Width>>;
  readonly outputs: Readonly<Record<Out, Width>>;
}

export interface BlockBody<In extends string = string, Out extends string = string> extends Ports<In, Out> {
  /** What the block does, given the value of each width symbol. */
  behaviour(widths: Readonly<Record<string, number>>): Behaviour;
  /** The linear model that it runs, if it is one, so that a design can name the block as its plant. */
  readonly model?: Model;
  /** For a nonlinear block, what it would do with no rounding of signals and no limits. Lifting may use that instead. */
  ideal?(widths: Readonly<Record<string, number>>): LinearBehaviour;
}

/** Immutable, so one block can stand in many places and many runs. */
export type Block<In extends string = string, Out extends string = string> = { readonly type: string } & (
  | BlockBody<In, Out>
  | (Ports<In, Out> & { readonly contents: Netlist })
);

export interface Endpoint {
  readonly block: string;
  readonly port: string;
}

/** Blocks by name, and what drives each input, keyed `block.port`. */
export interface Netlist {
  readonly blocks: ReadonlyMap<string, Block>;
  readonly drivers: ReadonlyMap<string, Endpoint>;
}

/** In every behaviour, u stacks the channels of all inputs in port order, and y those of all outputs. */
export type Behaviour =
  | LinearBehaviour
  | ChannelwiseBehaviour
  | FunctionBehaviour
  | DiscreteBehaviour
  | DelayBehaviour
  | ParallelBehaviour;

/** x' = A x + B u and y = C x + D u, with jumps of x at given times. A matrix left out is zero. */
export interface LinearBehaviour extends Reactive {
  readonly kind: "linear";
  /** The state just before time 0. Its length is the number of states. */
  readonly x0?: readonly number[];
  readonly A?: Rows;
  readonly B?: Rows;
  readonly C?: Rows;
  readonly D?: Rows;
  /** Further terms, each times the state at index `gate`. Only logic and resets may change that, so the flow stays exact. */
  readonly gated?: readonly {
    readonly gate: number;
    readonly A?: Rows;
    readonly B?: Rows;
    readonly C?: Rows;
    readonly D?: Rows;
  }[];
  /** The first periodic jump is the block's clock. */
  readonly jumps?: readonly Jump[];
  /** For a source: rewrites x from its closed form at every so many instants, so rounding cannot pile up. */
  readonly refresh?: { readonly every: number; apply(t: number, x: Float64Array): void };
  /** How many leading states `stream()` overwrites with the latest value of a live input. */
  readonly liveStates?: number;
}

/** Ticks at offset + (k + phase) * period, for k = 0, 1, ... */
export interface Periodic {
  readonly period: Time;
  readonly offset?: Time;
  readonly phase?: Time;
}

/** x becomes A x + B u + add. A defaults to the identity. */
export interface Jump {
  readonly when: Periodic | { readonly at: Time };
  readonly A?: Rows;
  readonly B?: Rows;
  readonly add?: readonly number[];
  /** Whether u is read after everything else due at the instant (the default) or before it. */
  readonly side?: "before" | "after";
}

/** y[i] = map(u[i]). */
export interface ChannelwiseBehaviour {
  readonly kind: "channelwise";
  map(u: number): number;
  /** Set it if the map has jumps or corners, which an integrator must not step across. */
  readonly switches?: boolean;
  /** For a piecewise-linear map, the segment that holds u. Its ends are then located as events, where that matters. */
  segment?(u: number): Segment;
  /** Set it if every segment is flat. */
  readonly isStair?: boolean;
}

/** y = slope * u + offset while low <= u <= high. Any u beyond those must get another segment. */
export interface Segment {
  readonly low: number;
  readonly high: number;
  readonly slope: number;
  readonly offset: number;
}

/** Writes every entry of `result`. It must be pure, and must not keep or change `x` and `u`. */
export type BlockFunction = (t: number, x: Float64Array, u: Float64Array, result: Float64Array) => void;

/** Whether y depends directly on u: for all channels, or as a row per output channel. Default: true. */
export type Feedthrough = boolean | readonly (readonly boolean[])[];

/** x' = derivative(t, x, u) and y = output(t, x, u), or y = C x if `output` is a matrix C. */
export interface FunctionBehaviour extends Reactive {
  readonly kind: "function";
  readonly x0?: readonly number[];
  readonly derivative?: BlockFunction;
  readonly output: BlockFunction | Rows;
  readonly feedthrough?: Feedthrough;
  /** False lets `output` of a held input count as held, which keeps a loop on the exact path. */
  readonly usesTime?: boolean;
  /** Which of the two functions has jumps or corners. */
  readonly switches?: { readonly output?: boolean; readonly derivative?: boolean };
}

/** At each tick y becomes output(t, x, u) and is held, and x becomes update(t, x, u). */
export interface DiscreteBehaviour extends Pick<Reactive, "randomKey"> {
  readonly kind: "discrete";
  readonly clock: Periodic;
  readonly x0?: readonly number[];
  /** y before the first tick. Default: zeros. */
  readonly initial?: readonly number[];
  readonly output: BlockFunction;
  readonly update?: BlockFunction;
  /** The states that count something, such as overflows, by name. A run reports their final values. */
  readonly counters?: Readonly<Record<string, number>>;
  readonly feedthrough?: Feedthrough;
}

/** y(t) = u(t - time), and `initial` until then. */
export interface DelayBehaviour {
  readonly kind: "delay";
  readonly time: Time;
  readonly initial: readonly number[];
}

/** A behaviour for each channel. Part i has channel i of every input, and gives channel i of the one output. */
export interface ParallelBehaviour {
  readonly kind: "parallel";
  readonly parts: readonly Behaviour[];
}

/** What a block with states may do at times that it does not know beforehand. */
export interface Reactive {
  readonly events?: readonly StateEvent[];
  readonly logic?: Logic;
  /** Lets those see u, then its rates of change, and then its values just before the instant. */
  readonly usesRates?: boolean;
  /** The index of a state that a run sets to a whole number made from its seed and the block's name. */
  readonly randomKey?: number;
}

export interface StateEvent {
  /** Should be smooth between instants. */
  guard(t: number, x: Float64Array, u: Float64Array): number;
  /** Which crossing of zero fires it (default: both); or `positive`, whenever the guard is above zero. */
  readonly direction?: "rising" | "falling" | "both" | "positive";
  /** It fires only if this holds then. */
  enabled?(t: number, x: Float64Array, u: Float64Array): boolean;
  /** Changes the entries of `result`, which starts as x, that are to jump. */
  readonly reset?: BlockFunction;
  /** False spares the search where the guard's inputs are held. */
  readonly usesTime?: boolean;
}

/** Runs at every instant, in the order of data flow, so a switch passes a sample on with no hidden delay. */
export interface Logic {
  /** Changes entries of `result`, which starts as x. Running it again at the same instant must change nothing more. */
  readonly apply: BlockFunction;
  /** The indices of the states that it sets; by default all. It sees the others as the instant's jumps leave them. */
  readonly states?: readonly number[];
  /** Which inputs each of those depends on. */
  readonly feedthrough?: Feedthrough;
  /** The index of a state that holds the next time at which it must run. */
  readonly timer?: number;
  /** The index of a state whose every change counts as an event of the block. */
  readonly reported?: number;
}
