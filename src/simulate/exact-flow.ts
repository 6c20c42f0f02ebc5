import type { Matrix } from "ml-matrix";
import { type LinearGroup, statesOf } from "../diagram/flow.js";
import type { Plan } from "../diagram/plan.js";
import type { Program } from "../diagram/program.js";
import { within } from "../errors.js";
import { gather, mapped } from "../lists.js";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import { type Exponential, exponential } from "../numerics/expm.js";
import { range } from "../numerics/matrix.js";
import { Propagator } from "../numerics/propagator.js";
import type { Backend, Kernel } from "./backend.js";
import { overflowError, type SimulationError } from "./failure.js";
import { transition } from "./transition.js";

/** A group's equations for one setting of its gates. */
export class Variant {
  readonly propagator: Propagator;
  private knownModes: readonly Complex[] | undefined;

  constructor(
    private readonly matrix: Matrix,
    private readonly stateCount: number,
  ) {
    this.propagator = new Propagator(matrix);
  }

  /** The eigenvalues of its states. */
  get modes(): readonly Complex[] {
    const own = range(this.stateCount);
    this.knownModes ??= eigenvalues(this.matrix.selection(own, own));
    return this.knownModes;
  }
}

const MOST_VARIANTS = 256;

/** Carries one linear group over any time. */
export class GroupFlow {
  private readonly values: Float64Array;
  private readonly variants = new Map<string, Variant>();
  private latest: { readonly gates: readonly number[]; readonly variant: Variant };
  private step: { readonly time: number; readonly flow: Exponential } | undefined;

  constructor(readonly group: LinearGroup) {
    this.latest = { gates: [], variant: new Variant(group.matrix, group.stateCount) };
    this.values = new Float64Array(group.slots.length);
  }

  get exponentials(): number {
    return [...new Set([this.latest.variant, ...this.variants.values()])].reduce(
      (count, { propagator }) => count + propagator.exponentials,
      0,
    );
  }

  /** The exponential of its first variant. The latest is kept, since the grid's step is often a gap too. */
  over(time: number): Exponential {
    if (this.step?.time !== time) this.step = { time, flow: exponential(this.group.matrix, time) };
    return this.step.flow;
  }

  variantAt(state: Float64Array): Variant {
    const { group, latest, variants } = this;
    let isSame = true;
    for (let i = 0; i < group.gates.length; i++)
      if (state[group.gates[i]] !== latest.gates[i]) isSame = false;
    if (isSame) return latest.variant;
    const gates = group.gates.map((slot) => state[slot]);
    if (variants.size >= MOST_VARIANTS) variants.clear();
    const variant = variants.get(String(gates)) ?? new Variant(group.matrixAt(state), group.stateCount);
    variants.set(String(gates), variant);
    this.latest = { gates, variant };
    return variant;
  }

  /** Gives false, and changes nothing, if the states overflow. */
  advance(state: Float64Array, time: number): boolean {
    const { values } = this;
    const { slots, stateCount } = this.group;
    for (let i = 0; i < slots.length; i++) values[i] = state[slots[i]];
    this.variantAt(state).propagator.advance(values, time);
    for (let i = 0; i < stateCount; i++) if (!Number.isFinite(values[i])) return false;
    for (let i = 0; i < stateCount; i++) state[slots[i]] = values[i];
    return true;
  }

  /** Bisects for the last time at which the states are finite, and names the largest one then. */
  locateOverflow(
    state: Float64Array,
    start: number,
    span: number,
    owners: readonly string[],
  ): SimulationError {
    let [finite, overflowed, last] = [0, span, state];
    while (overflowed - finite > Number.EPSILON * overflowed && overflowed > Number.MIN_VALUE) {
      const middle = (finite + overflowed) / 2;
      const trial = state.slice();
      if (this.advance(trial, middle)) [finite, last] = [middle, trial];
      else overflowed = middle;
    }
    const states = statesOf(this.group);
    const largest = states.reduce((a, b) => (Math.abs(last[b]) > Math.abs(last[a]) ? b : a));
    return overflowError(start + finite, owners[largest]);
  }
}

/** Unrelated clocks give endless distinct gaps; only so many are remembered, and so many get a kernel. */
const MOST_GAPS = 4096;
const MOST_KERNELS = 256;

/** Advances all linear groups from instant to instant. A gap that recurs gets a kernel of its own. */
export class ExactFlow {
  readonly groups: readonly GroupFlow[];
  /** The latest gap, and its kernel if it has one. */
  gap = Number.NaN;
  kernel: Kernel | undefined;
  private readonly isGated: boolean;
  private readonly kernels = new Map<number, Kernel | undefined>();
  private readonly programs = new Map<number, Program>();

  constructor(
    private readonly plan: Plan,
    groups: readonly LinearGroup[],
    private readonly backend: Backend,
  ) {
    this.isGated = groups.some(({ gates }) => gates.length > 0);
    this.groups = mapped(groups, (group) =>
      within({ block: plan.owners[group.slots[0]] }, () => new GroupFlow(group)),
    );
  }

  get exponentials(): number {
    return this.groups.reduce((count, { exponentials }) => count + exponentials + this.programs.size, 0);
  }

  advance(state: Float64Array, start: number, gap: number): void {
    if (gap === 0) return;
    this.kernel = this.kernelFor(gap);
    this.gap = gap;
    if (!this.kernel?.(state)) this.advanceEach(state, start, gap);
  }

  /** What the kernel of `gap` runs, if it has one. */
  programFor(gap: number): Program | undefined {
    return this.programs.get(gap);
  }

  /** Advances by the propagators, as the readers of a run do. */
  advanceEach(state: Float64Array, start: number, gap: number): void {
    let earliest: SimulationError | undefined;
    for (const group of this.groups) {
      if (group.advance(state, gap)) continue;
      const error = group.locateOverflow(state, start, gap, this.plan.owners);
      if (!earliest || error.time < earliest.time) earliest = error;
    }
    if (earliest) throw earliest;
  }

  private kernelFor(gap: number): Kernel | undefined {
    const known = this.kernels.get(gap);
    if (known || this.isGated || this.programs.size === MOST_KERNELS) return known;
    if (!this.kernels.has(gap)) {
      if (this.kernels.size < MOST_GAPS) this.kernels.set(gap, undefined);
      return undefined;
    }
    const program = gather(this.groups, (flow) => transition(this.plan, flow.group, flow.over(gap)));
    const kernel = this.backend.kernel(program);
    this.kernels.set(gap, kernel);
    this.programs.set(gap, program);
    return kernel;
  }
}
