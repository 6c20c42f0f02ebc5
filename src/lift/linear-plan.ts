import { Matrix } from "ml-matrix";
import { type Form, single, substitute } from "../diagram/form.js";
import { compileInstant } from "../diagram/instant.js";
import type { Plan } from "../diagram/plan.js";
import { linearOp, type Op, TIME_SLOT, targetsOf, UNIT_SLOT } from "../diagram/program.js";
import { InputError, placed } from "../errors.js";
import { positionsOf } from "../lists.js";
import type { PeriodicSystem, Tick } from "../lti/periodic.js";
import { range } from "../numerics/matrix.js";
import type { Dynamics } from "../numerics/quadratic-flow.js";
import { keyOf } from "../time/align.js";
import type { Rational } from "../time/rational.js";
import { distinctTimes, type Frame, ticksWithin } from "./frame.js";
import { notLinear } from "./region.js";

/** Dense matrices of this order take minutes to analyse. */
const MOST_STATES = 2500;

/** A plan as matrices. Its inputs are the `ports`, which are read afresh at every instant, then the `played` slots. */
export class LinearPlan {
  /** The slot of each state. */
  readonly states: readonly number[];
  readonly inputs: readonly number[];
  readonly flow: Dynamics;

  constructor(
    readonly plan: Plan,
    outputs: readonly Form[],
    private readonly ports: readonly number[],
    /** Slots that a source writes at its own ticks, and that hold their value in between. */
    played: readonly number[] = [],
  ) {
    const skipped = new Set([UNIT_SLOT, TIME_SLOT, ...ports]);
    this.states = range(plan.initial.length).filter((slot) => !skipped.has(slot));
    this.inputs = [...ports, ...played];
    if (this.states.length > MOST_STATES) {
      throw new InputError(
        `the diagram has over ${MOST_STATES} states, too many to lift. Lift a part of it, or shorten its delays.`,
      );
    }
    for (const { block } of plan.transports) {
      throw new InputError(
        "it delays a loop with no sampler in it, or spans too many ticks, so there is no finite lifted model. Sample the loop, or shorten the delay.",
        { block, type: "delay" },
      );
    }
    const { guards, logic } = plan.reactions;
    for (const op of [
      ...plan.varying.values(),
      ...plan.heldEvaluations,
      ...logic,
      ...guards.map(({ probe }) => probe),
    ])
      this.formOf(op);
    const rates = this.states.map((slot) => {
      const op = plan.moving.get(slot);
      return op ? this.formOf(op) : new Map();
    });
    const present = this.inputs.map((slot, j) => (j < ports.length ? slot : Number.NaN));
    this.flow = {
      A: matrixOf(rates, this.states),
      B: matrixOf(rates, present),
      C: matrixOf(outputs, this.states),
      D: matrixOf(outputs, present),
    };
  }

  over(frame: Frame): PeriodicSystem {
    const { periodic } = this.plan.agenda;
    const due = new Map<string, number[]>();
    const times = periodic.flatMap(({ clock }, index) =>
      ticksWithin(frame, clock).map((time) => {
        due.set(keyOf(time), [...(due.get(keyOf(time)) ?? []), index]);
        return time;
      }),
    );
    const jumps = new Map<string, Omit<Tick, "time">>();
    const tickAt = (time: Rational): Tick => {
      const clocks = due.get(keyOf(time)) ?? [];
      const jump = jumps.get(String(clocks)) ?? this.jumpOf(clocks.flatMap((index) => periodic[index].ops));
      jumps.set(String(clocks), jump);
      return { ...jump, time };
    };
    return { ...this.flow, frame: frame.length, ticks: distinctTimes(times).map(tickAt) };
  }

  private jumpOf(due: readonly Op[]): Omit<Tick, "time"> {
    const { plan, states, inputs, ports } = this;
    // An input's value after the instant comes from a slot beyond the plan's own.
    const incoming = inputs.map((_, j) => plan.initial.length + j);
    const written = new Set([...ports, ...targetsOf(due)]);
    const ops = [
      ...due.filter((op) => !inputs.includes(op.targets[0])),
      ...inputs.flatMap((slot, j) =>
        written.has(slot) ? linearOp(plan.owners[slot], slot, single(incoming[j])) : [],
      ),
    ];
    const values = new Map<number, Form>();
    for (const op of compileInstant(plan, ops, false).program) {
      values.set(
        op.targets[0],
        substitute(this.formOf(op), (key) => (key < 0 ? values.get(~key) : undefined)),
      );
    }
    const rows = states.map((slot) => values.get(slot) ?? single(slot));
    const earlier = inputs.map((slot, j) => (j < ports.length ? slot : Number.NaN));
    return { A: matrixOf(rows, states), after: matrixOf(rows, incoming), before: matrixOf(rows, earlier) };
  }

  private formOf(op: Op): Form {
    if (op.kind === "linear" && !op.form.has(UNIT_SLOT)) return op.form;
    throw placed(notLinear(false), { block: op.block, type: this.plan.diagram.leaves.get(op.block)?.type });
  }
}

function matrixOf(forms: readonly Form[], keys: readonly number[]): Matrix {
  const columns = positionsOf(keys);
  const matrix = new Matrix(forms.length, keys.length);
  for (const [i, form] of forms.entries()) {
    for (const [key, weight] of form) {
      const j = columns.get(key);
      if (j !== undefined) matrix.set(i, j, weight);
    }
  }
  return matrix;
}
