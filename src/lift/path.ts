import type { Matrix } from "ml-matrix";
import { keyOfPort, type Source, signalsParam, type Target } from "../diagram/diagram.js";
import { type FlatDiagram, findSignal } from "../diagram/flatten.js";
import { InputError, quote, within } from "../errors.js";
import type { Checked } from "../expression/parameters.js";
import type { PeriodicSystem } from "../lti/periodic.js";
import { columnsOf } from "../numerics/dense.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import type { Rational } from "../time/rational.js";
import { connectedTo, isSource, regionOf } from "./region.js";
import { IDEAL, viewOf } from "./view.js";

type Signals = Source | Target | readonly (Source | Target)[];

export interface PathOptions {
  /** The source that stands for the continuous input, or several. Its own waveform does not matter. */
  readonly input: Signals;
  readonly output: Signals;
  /** Takes quantizers and saturations as ideal. */
  readonly ideal?: boolean;
}

export const PATH = {
  input: signalsParam("The sources that stand for the continuous input."),
  output: signalsParam("The signals that make up the output."),
  ...IDEAL,
};

/** The blocks between some sources and some signals, as one linear system. */
export interface Path {
  readonly flow: Dynamics;
  /** Undefined if none of them is clocked. */
  readonly periodic: (PeriodicSystem & { readonly start: Rational }) | undefined;
  /** The block that owns each state. */
  readonly owners: readonly string[];
  readonly warnings: readonly string[];
}

export function pathOf(diagram: FlatDiagram, { input, output, ideal }: Checked<typeof PATH>): Path {
  const find = (field: string, names: readonly string[]) => {
    if (names.length === 0) throw new InputError("the list is empty. Name a signal.", { field: [field] });
    return names.map((name) => within({ field: [field] }, () => findSignal(diagram, name)));
  };
  const [sources, outputs] = [find("input", input), find("output", output)];
  const refuse = (k: number, reason: string): InputError =>
    new InputError(`${quote(input[k])} ${reason}`, { field: ["input"] });
  const inner = sources.findIndex(({ block }) => !isSource(diagram, block));
  if (inner >= 0)
    throw refuse(
      inner,
      "is not a source. Add a constant 0 to that signal with a sum, and name the constant.",
    );

  const [starts, ends] = [sources, outputs].map((list) => list.map(({ block }) => block));
  const downstream = connectedTo(diagram, starts, "downstream");
  const members = [...connectedTo(diagram, ends, "upstream")].filter((block) => downstream.has(block));
  const region = regionOf(diagram, members, [...starts, ...ends], ideal);
  const { linear, frame, inputs } = viewOf(region, outputs);
  const columns = sources.flatMap((source, k) => {
    const own = inputs.flatMap((each, j) => (keyOfPort(each) === keyOfPort(source) ? j : []));
    const delayedCopy = [...region.ports.keys()].some(
      (block) => downstream.has(block) && !starts.includes(block) && isSource(diagram, block),
    );
    if (!delayedCopy && !own.some((j) => inputs[j].isDelayed)) return own;
    throw refuse(
      k,
      "reaches a delay without being sampled, and no finite model holds that. Move the delay behind a sampler or a hold.",
    );
  });
  const pick = (matrix: Matrix): Matrix => columnsOf(matrix, columns);
  const flow = { ...linear.flow, B: pick(linear.flow.B), D: pick(linear.flow.D) };
  const ticks =
    frame &&
    linear.over(frame).ticks.map((tick) => ({ ...tick, after: pick(tick.after), before: pick(tick.before) }));
  return {
    flow,
    periodic: frame && ticks && { ...flow, ticks, frame: frame.length, start: frame.start },
    owners: linear.states.map((slot) => linear.plan.owners[slot]),
    warnings: region.warnings,
  };
}
