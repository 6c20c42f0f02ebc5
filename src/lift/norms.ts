import { type Diagram, netlistOf } from "../diagram/diagram.js";
import { flatten } from "../diagram/flatten.js";
import { InputError } from "../errors.js";
import { fieldReader } from "../expression/parameters.js";
import { modelOf } from "../lti/dynamics.js";
import { h2Norm, hInfinityNorm } from "../lti/norms.js";
import { channelsUsed } from "../lti/periodic.js";
import { periodicH2Norm, periodicInducedNorm } from "../lti/periodic-norms.js";
import { beside } from "../numerics/dense.js";
import { PATH, type Path, type PathOptions, pathOf } from "./path.js";

const readOptions = fieldReader(PATH, "option");

/** The RMS of `output`, between the samples too, under unit white noise at `input`. Infinity if unstable. */
export function sampledH2Norm(diagram: Diagram, options: PathOptions): number {
  return normOf(pathOf(flatten(netlistOf(diagram)), readOptions(options)), "h2");
}

/** The largest gain in energy from the continuous `input` to the continuous `output`. Infinity if unstable. */
export function inducedNorm(diagram: Diagram, options: PathOptions): number {
  return normOf(pathOf(flatten(netlistOf(diagram)), readOptions(options)), "induced");
}

export function normOf({ flow, periodic, owners }: Path, kind: "h2" | "induced"): number {
  if (!periodic) return (kind === "h2" ? h2Norm : hInfinityNorm)(modelOf(flow, undefined));
  const [state] = periodic.ticks.flatMap(({ after, before }) =>
    channelsUsed(beside(after, before).transpose()),
  );
  if (state !== undefined) {
    throw new InputError(
      "it samples the input with no filter in between, so the norm is infinite. Pass the input through a lag, such as 1/(0.01*s+1).",
      { block: owners[state] },
    );
  }
  return (kind === "h2" ? periodicH2Norm : periodicInducedNorm)(periodic);
}
