import { InputError, inField } from "../../src/errors.js";
import { param } from "../../src/expression/parameters.js";
import { currentScope } from "../../src/expression/read.js";
import { builtInName } from "../../src/expression/spelling.js";
import type { HoldShape } from "../../src/lti/hold-shape.js";
import { isOptions, Model } from "../../src/lti/model.js";
import {
  type CheckedController,
  type PeriodicController,
  readController,
} from "../../src/lti/periodic-controller.js";
import { type Rows, range, requireSize } from "../../src/numerics/matrix.js";
import { commonDenominator, numeratorOver, type Rational, ratio } from "../../src/time/rational.js";
import { spread } from "../common.js";

/** A discrete model as the periodic controller with one instant. */
export function periodicOf({ A, B, C, D, period, inputs, outputs }: Model): PeriodicController {
  if (period === undefined)
    throw new InputError("the model is continuous. Give it a period, or discretize it first.");
  const [samples, updates] = [inputs, outputs].map((count) => range(count).map(() => 1));
  return { schedule: { frame: period, samples, updates }, A, B, C, D };
}

export function asPeriodic(model: Model): CheckedController {
  return readController(periodicOf(model));
}

export const controllerParam = param.custom<Model | PeriodicController, CheckedController>(
  "model or mapping",
  (value) => {
    const isPeriodic = isOptions(value) && builtInName("type", Object.keys(value)) === undefined;
    const given = isPeriodic ? value : (currentScope().model?.(value) ?? value);
    return given instanceof Model ? asPeriodic(given) : readController(given);
  },
);

export function startingAt(controller: CheckedController, x0?: readonly number[]): CheckedController {
  return x0 ? { ...controller, x0: spread("x0", x0, controller.x0.length, "state") } : controller;
}

/** The registers are the states, and then the samples of one frame. */
export interface Term {
  readonly register: number;
  readonly gain: number;
}

/** What a timer's tick does: it samples, then updates outputs, then, last in the frame, moves the states on. */
export interface Step<Sum> {
  readonly tick: number;
  /** The register takes the input `channel`, less the input `minus` if there is one. */
  readonly reads: readonly { readonly register: number; readonly channel: number; readonly minus?: number }[];
  readonly writes: readonly { readonly channel: number; readonly sum: Sum }[];
  readonly next: readonly Sum[];
}

/** A controller as a processor runs it, from one timer. */
export interface Routine<Sum = readonly Term[]> {
  readonly period: Rational;
  readonly ticks: number;
  readonly measurements: number;
  readonly references: number;
  readonly outputs: number;
  readonly registers: number;
  readonly x0: readonly number[];
  readonly steps: readonly Step<Sum>[];
}

/** Beyond this a timer would spend nearly all its ticks waiting. */
const MOST_TICKS = 10_000;

function isZeroOrder({ inputs, outputs, pieces }: HoldShape): boolean {
  const [{ H, F, G }] = pieces;
  const isIdentity = (rows: Rows): boolean =>
    rows.length === inputs && rows.every((row, i) => row.every((entry, j) => entry === Number(i === j)));
  const isLevel = pieces.length === 1 && F.every((row) => row.every((entry) => entry === 0));
  return inputs === outputs && isLevel && isIdentity(H) && isIdentity(G);
}

/** Half the columns, if the second half is the reference's and mirrors the first. */
function requireMirrored({ reads, timing, references }: CheckedController, rows: Rows): number {
  const half = reads.length / 2;
  const mirrors = (j: number): boolean =>
    reads[j].phase.equals(reads[half + j].phase) &&
    reads[j].channel + references.length === reads[half + j].channel &&
    rows.every((row) => row[j] === -row[half + j]);
  if (references.length === timing.samples.length && Number.isInteger(half) && range(half).every(mirrors))
    return half;
  throw new InputError(
    "the controller does not act on reference minus measurement alone. Remove this, or form the error with a sum block.",
    { field: ["arithmetic", "difference"] },
  );
}

function requireSplit({ D, reads, writes }: CheckedController, split: Rows): void {
  requireSize(split, D.length, reads.length, "the size of D");
  if (split.every((row, i) => row.every((gain, j) => gain === 0 || reads[j].phase.lte(writes[i].phase))))
    return;
  throw new InputError("it makes an update use a later sample. Make those entries 0.");
}

export function routineOf(
  controller: CheckedController,
  { difference, split }: { readonly difference?: boolean; readonly split?: Rows } = {},
): Routine {
  const { A, B, C, D, timing, reads, writes, x0 } = controller;
  if (!controller.shapes.every(isZeroOrder)) {
    throw new InputError(
      "a processor's output is level between updates. Remove the shaped hold, and wire it as a block of its own after the controller.",
      { field: ["controller", "hold"] },
    );
  }
  const ticks = commonDenominator([...reads, ...writes].map(({ phase }) => phase));
  if (ticks > MOST_TICKS) {
    throw new InputError(
      `one timer would need ${ticks} ticks per frame to meet its times, and ${MOST_TICKS} is the most. Move the times to a coarser grid.`,
      { field: ["controller", "schedule"] },
    );
  }
  if (split) inField("arithmetic", () => inField("split", () => requireSplit(controller, split)));
  const first = difference ? requireMirrored(controller, [...B, ...D, ...(split ?? [])]) : 0;

  const n = x0.length;
  const tickOf = ({ phase }: { readonly phase: Rational }): number => Number(numeratorOver(ticks, phase));
  const termsOf = (onStates: readonly number[], ...onSamples: (readonly number[])[]): Term[] =>
    [
      ...onStates.map((gain, register) => ({ register, gain })),
      ...onSamples.flatMap((row) => row.slice(first).map((gain, j) => ({ register: n + j, gain }))),
    ].filter(({ gain }) => gain !== 0);
  const samples = reads.slice(first).map((read, j) => ({
    tick: tickOf(read),
    register: n + j,
    channel: read.channel,
    minus: difference ? reads[j].channel : undefined,
  }));
  const updates = writes.map((write, i) => {
    const own = split?.[i] ?? [];
    const rest = D[i].map((gain, j) => gain - (own[j] ?? 0));
    return { tick: tickOf(write), channel: write.channel, sum: termsOf(C[i], own, rest) };
  });
  const busy = [...new Set([0, ...[...samples, ...updates].map(({ tick }) => tick)])].sort((a, b) => a - b);
  return {
    period: timing.frame.div(ratio(ticks)),
    ticks: Number(ticks),
    measurements: timing.samples.length,
    references: controller.references.length,
    outputs: timing.updates.length,
    registers: n + samples.length,
    x0,
    steps: busy.map((tick) => ({
      tick,
      reads: samples.filter((each) => each.tick === tick),
      writes: updates.filter((each) => each.tick === tick),
      next: tick === busy.at(-1) ? range(n).map((i) => termsOf(A[i], B[i])) : [],
    })),
  };
}

export function sumsOf<Sum>({ steps }: Routine<Sum>): Sum[] {
  return steps.flatMap(({ writes, next }) => [...writes.map(({ sum }) => sum), ...next]);
}

export function mapSums<From, To>(
  routine: Routine<From>,
  change: (sum: From, target: "output" | "state") => To,
): Routine<To> {
  const steps = routine.steps.map((step) => ({
    ...step,
    writes: step.writes.map(({ channel, sum }) => ({ channel, sum: change(sum, "output") })),
    next: step.next.map((sum) => change(sum, "state")),
  }));
  return { ...routine, steps };
}
