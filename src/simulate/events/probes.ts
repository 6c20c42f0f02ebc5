import { readsTime } from "../../diagram/draft.js";
import { statesOf } from "../../diagram/flow.js";
import { renamed } from "../../diagram/form.js";
import { readingNewValues } from "../../diagram/instant.js";
import { evaluationsFor, type Plan, withSources } from "../../diagram/plan.js";
import { keysRead, TIME_SLOT, withForms } from "../../diagram/program.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import type { Backend } from "../backend.js";
import { CheckedKernel } from "../checked-kernel.js";
import type { GroupFlow } from "../exact-flow.js";
import type { NumericalFlow } from "../numerical-flow.js";

/** Evaluates the guards and the inputs of delays anywhere in the current stretch, without moving the run. */
export class Probes {
  /** A state vector in which each probe's slots hold its latest results. */
  readonly values: Float64Array;
  /** Whether any of them changes between instants. */
  readonly varies: boolean;
  /** Whether any follows a state that is integrated numerically. */
  readonly isIntegrated: boolean;
  private readonly kernel: CheckedKernel;
  private readonly groups: readonly GroupFlow[];
  private readonly flowing: readonly number[];
  private start = 0;

  constructor(
    plan: Plan,
    private readonly state: Float64Array,
    groups: readonly GroupFlow[],
    private readonly numerical: NumericalFlow | undefined,
    backend: Backend,
  ) {
    const probes = [...new Set([...plan.reactions.guards, ...plan.transports].map(({ probe }) => probe))];
    const read = withSources(plan, probes.flatMap(keysRead));
    const atNewValues = probes.map((op) => withForms(op, (form) => renamed(form, (slot) => ~slot)));
    this.kernel = new CheckedKernel(readingNewValues(evaluationsFor(plan, read), atNewValues), backend);
    this.groups = groups.filter(({ group }) => statesOf(group).some((slot) => read.has(slot)));
    this.flowing = this.groups.flatMap(({ group }) => statesOf(group));
    this.isIntegrated = numerical?.flow.numerical.some((slot) => read.has(slot)) ?? false;
    this.varies =
      probes.some(readsTime) || [...read].some((slot) => plan.moving.has(slot) || plan.varying.has(slot));
    this.values = new Float64Array(state.length);
  }

  /** The modes of the exact flows that they follow, in the present stretch. */
  modes(): Complex[] {
    return this.groups.flatMap((group) => group.variantAt(this.state).modes);
  }

  /** Evaluates them on the run's state as it is, at `time`, which also begins a stretch. */
  readNow(time: number): void {
    this.start = time;
    this.values.set(this.state);
    this.values[TIME_SLOT] = time;
    this.kernel.run(this.values);
  }

  /** A numerical state is read from the solver's latest step. Gives false if an exact state overflows by then. */
  readAfter(elapsed: number): boolean {
    const { values, state } = this;
    for (const slot of this.flowing) values[slot] = state[slot];
    for (const group of this.groups) if (!group.advance(values, elapsed)) return false;
    if (this.isIntegrated) this.numerical?.interpolate(elapsed, values);
    values[TIME_SLOT] = this.start + elapsed;
    this.kernel.run(values);
    return true;
  }
}
