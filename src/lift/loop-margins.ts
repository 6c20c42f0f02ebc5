import type { Endpoint } from "../diagram/block.js";
import {
  type Diagram,
  keyOfPort,
  netlistOf,
  type Source,
  signalParam,
  type Target,
} from "../diagram/diagram.js";
import { type FlatDiagram, findSignal, flatten } from "../diagram/flatten.js";
import { InputError, IntersampleError, inField, quote } from "../errors.js";
import { fieldReader } from "../expression/parameters.js";
import { type Margins, NO_MARGINS } from "../lti/margins.js";
import { eye, realForm } from "../numerics/dense.js";
import { findRoot } from "../numerics/scalar-search.js";
import { boundaryWidth, clearance, unstableAmong } from "../numerics/stability.js";
import { type Poles, polesOf } from "./poles.js";
import { connectedTo, type Region, regionOf, type Settled } from "./region.js";
import { IDEAL, viewOf } from "./view.js";

const readOptions = fieldReader(
  { at: signalParam("The signal at which to break the loop."), ...IDEAL },
  "option",
);

/** Gains are followed this far; a loop that is still stable has no limit that way. */
const HIGHEST_GAIN = 1e9;
const LOWEST_GAIN = 1e-7;

/**
 * The margins of the whole loop against a gain, or a turn of phase, put into the signal `at`. All its
 * channels get the same. Frequencies are as seen once per frame, so at most pi / frame.
 */
export function loopMargins(
  diagram: Diagram,
  options: { readonly at: Source | Target; readonly ideal?: boolean },
): Margins & { readonly warnings: readonly string[] } {
  const { at, ideal } = readOptions(options);
  const loop = new BrokenLoop(flatten(netlistOf(diagram)), at, ideal);
  const { warnings } = loop;
  if (!loop.isStable) return { ...NO_MARGINS, warnings };
  const [upper, lower, turn] = [loop.upper(), loop.lower(), loop.turn()];
  return {
    stable: true,
    gainMargin: upper.margin,
    lowerGainMargin: lower.margin,
    phaseMargin: turn.margin,
    phaseCrossover: upper.omega,
    lowerPhaseCrossover: lower.omega,
    gainCrossover: turn.omega,
    warnings,
  };
}

interface Limit {
  readonly margin: number;
  readonly omega?: number;
}

/** No block of a user's has a name that starts with a slash. */
const INSERTED = "/inserted";

/** The blocks on the loops through one signal, lifted anew for each gain that is tried there. */
export class BrokenLoop {
  readonly isStable: boolean;
  readonly warnings: readonly string[];
  private readonly region: Region;
  private readonly cut: Endpoint;

  constructor(diagram: FlatDiagram, at: string, ideal: boolean) {
    this.cut = inField("at", () => findSignal(diagram, at));
    const readers = [...diagram.wires.values()]
      .filter(({ from }) => this.isCut(from))
      .map(({ to }) => to.block);
    const downstream = connectedTo(diagram, readers, "downstream");
    const members = [...connectedTo(diagram, [this.cut.block], "upstream")].filter((block) =>
      downstream.has(block),
    );
    if (members.length === 0) {
      throw new InputError(
        `signal ${quote(at)} lies on no feedback loop. Name one that does, such as the plant's input.`,
        { field: ["at"] },
      );
    }
    this.region = regionOf(diagram, members, [], ideal);
    this.warnings = this.region.warnings;
    const { poles, domain } = polesOf(viewOf(this.region, []));
    this.isStable = unstableAmong(poles, domain).length === 0;
  }

  upper(): Limit {
    return this.gainLimit(HIGHEST_GAIN, Number.POSITIVE_INFINITY);
  }

  lower(): Limit {
    return this.gainLimit(LOWEST_GAIN, 0);
  }

  turn(): Limit {
    const found = firstInstability(
      (angle) => this.polesWith(Math.cos(angle), Math.sin(angle)),
      Math.PI,
      0.15,
    );
    return { margin: ((found?.at ?? Number.POSITIVE_INFINITY) * 180) / Math.PI, omega: found?.omega };
  }

  private gainLimit(farthest: number, otherwise: number): Limit {
    const found = firstInstability(
      (logarithm) => this.polesWith(Math.exp(logarithm)),
      Math.log(farthest),
      0.4,
    );
    return { margin: found ? Math.exp(found.at) : otherwise, omega: found?.omega };
  }

  private isCut(output: Endpoint): boolean {
    return keyOfPort(output) === keyOfPort(this.cut);
  }

  /** A complex gain joins two copies of the loop, which carry the real and the imaginary part. */
  private polesWith(re: number, im?: number): Poles | undefined {
    const { region, cut } = this;
    const width = region.leaves.get(cut.block)?.outputs[cut.port] ?? 0;
    const parts = im === undefined ? ["re"] : ["re", "im"];
    const D = (im === undefined ? eye(width, re) : realForm(eye(width, re), eye(width, im))).to2DArray();
    const sides = Object.fromEntries(parts.map((part) => [part, width]));
    const gain: Settled = {
      type: "gain",
      inputs: sides,
      outputs: sides,
      behaviour: () => ({ kind: "linear", D }),
    };
    const copies = (blocks: Region["leaves"]): [string, Settled][] =>
      parts.flatMap((part) =>
        [...blocks].map(([block, leaf]): [string, Settled] => [`${part}/${block}`, leaf]),
      );
    const wires = parts.flatMap((part) => {
      const own = ({ block, port }: Endpoint): Endpoint => ({ block: `${part}/${block}`, port });
      const inserted = { block: INSERTED, port: part };
      const others = region.wires.map(({ from, to }) => ({
        from: this.isCut(from) ? inserted : own(from),
        to: own(to),
      }));
      return [{ from: own(cut), to: inserted }, ...others];
    });
    const leaves = new Map([...copies(region.leaves), [INSERTED, gain]]);
    try {
      return polesOf(viewOf({ leaves, ports: new Map(copies(region.ports)), wires, warnings: [] }, []));
    } catch (error) {
      // The loop lifts at a gain of 1, so here it has become singular or overflows: it is not stable.
      if (error instanceof IntersampleError) return undefined;
      throw error;
    }
  }
}

/** A step may change a pole's distance from the boundary by this share, unless it is the shortest. */
const LARGEST_CHANGE = 0.6;
const SHORTEST_STEP = 2 ** -6;

/**
 * Follows the poles from 0 towards `end`, and locates where the first one leaves the stable region.
 * Steps shrink as any pole nears the boundary, so that a brief excursion is not stepped over.
 */
function firstInstability(
  polesAt: (x: number) => Poles | undefined,
  end: number,
  longestStep: number,
): { at: number; omega: number | undefined } | undefined {
  const survey = (x: number): { gaps: number[]; noise: number; omega?: number } => {
    const found = polesAt(x);
    if (!found) return { gaps: [Number.NEGATIVE_INFINITY], noise: 0 };
    const { domain, frequencyOf } = found;
    const poles = found.poles.toSorted((a, b) => clearance(a, domain) - clearance(b, domain));
    const gaps = [...poles.map((pole) => clearance(pole, domain)), ...(poles.length === 0 ? [1] : [])];
    return {
      gaps,
      noise: boundaryWidth(poles, domain),
      omega: poles.length > 0 ? frequencyOf(poles[0]) : undefined,
    };
  };
  let [x, lastStable, here] = [0, 0, survey(0)];
  for (let share = 0.5; x !== end; ) {
    const next = Math.sign(end) * Math.min(Math.abs(x) + share * longestStep, Math.abs(end));
    const there = survey(next);
    const change = Math.max(
      ...here.gaps
        .slice(0, there.gaps.length)
        .map((gap, i) => Math.abs(there.gaps[i] - gap) / (Math.max(gap, there.gaps[i]) + 100 * here.noise)),
    );
    if (change > LARGEST_CHANGE && share > SHORTEST_STEP) {
      share /= 2;
      continue;
    }
    if (there.gaps[0] < -there.noise) {
      const at = findRoot((trial) => survey(trial).gaps[0], lastStable, next, 1e-13);
      return { at, omega: survey(at).omega };
    }
    if (there.gaps[0] > 0) lastStable = next;
    if (change < 0.6 * LARGEST_CHANGE) share = Math.min(2 * share, 1);
    [x, here] = [next, there];
  }
  return undefined;
}
