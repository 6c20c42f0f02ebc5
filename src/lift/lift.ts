import { Diagram, netlistOf, type Source, signalsParam, type Target } from "../diagram/diagram.js";
import { type FlatDiagram, findSignal, flatten, topLevelSignals } from "../diagram/flatten.js";
import type { Plan } from "../diagram/plan.js";
import { targetsOf } from "../diagram/program.js";
import { describeValue, InputError, inField, quote, within } from "../errors.js";
import { fieldReader, param } from "../expression/parameters.js";
import { readTime, type Time } from "../expression/read.js";
import { type HoldSpec, holdParam } from "../lti/hold-spec.js";
import { liftPlant } from "../lti/lift-plant.js";
import { LiftedModel } from "../lti/lifted-model.js";
import { Model } from "../lti/model.js";
import { pathologicalSampling } from "../lti/pathological.js";
import { channelsUsed, liftPeriodic, liveStates, restrictedTo } from "../lti/periodic.js";
import type { ScheduleSpec } from "../lti/schedule.js";
import { eigenvalues } from "../numerics/eigenvalues.js";
import { range, readOneOrMany } from "../numerics/matrix.js";
import { relativeTo } from "../time/align.js";
import { ONE, type Rational, toSeconds, ZERO } from "../time/rational.js";
import { distinctTimes, type Frame, ticksWithin } from "./frame.js";
import { regionOf } from "./region.js";
import { IDEAL, type View, viewOf } from "./view.js";

export interface LiftOptions {
  /** Default: the outputs of all blocks outside subsystems. */
  readonly outputs?: readonly (Source | Target)[];
  /** The seconds into the frame at which to take them; any will do. Default: every tick of a clocked block. */
  readonly times?: readonly Time[];
  /** A multiple of the clocks' common period. Default: that period. */
  readonly frame?: Time;
  /** Takes quantizers and saturations as ideal, with a warning. */
  readonly ideal?: boolean;
}

export const readLiftOptions = fieldReader(
  {
    outputs: signalsParam("The signals to put out.").optional(),
    times: param
      .custom("list of times", (value) => readOneOrMany(value, readTime))("When to take them.")
      .optional(),
    frame: param.duration("The length of the frame.").optional(),
    ...IDEAL,
  },
  "option",
);

const readPlantOptions = fieldReader({ hold: holdParam("The holds.", "zoh") }, "option");

/** The exact model, from frame to frame, of a linear periodic diagram; or of a plant under a schedule. */
export function lift(diagram: Diagram, options?: LiftOptions): LiftedModel;
export function lift(
  plant: Model,
  schedule: ScheduleSpec,
  options?: { readonly hold?: HoldSpec | readonly HoldSpec[] },
): LiftedModel;
export function lift(subject: unknown, second: unknown = {}, third: unknown = {}): LiftedModel {
  if (subject instanceof Diagram) return liftDiagram(flatten(netlistOf(subject)), readLiftOptions(second));
  if (subject instanceof Model)
    return within({ type: "lift" }, () => liftPlant(subject, second, readPlantOptions(third).hold));
  throw new InputError(`expected a Diagram, or a model and a schedule, but got ${describeValue(subject)}.`, {
    type: "lift",
  });
}

export function liftDiagram(diagram: FlatDiagram, options: ReturnType<typeof readLiftOptions>): LiftedModel {
  const names = options.outputs ?? topLevelSignals(diagram);
  if (diagram.leaves.size === 0) throw new InputError("the diagram has no blocks. Add one.");
  const outputs = names.map((name, i) => within({ field: ["outputs", i] }, () => findSignal(diagram, name)));
  const region = regionOf(
    diagram,
    diagram.leaves.keys(),
    outputs.map(({ block }) => block),
    options.ideal,
  );
  const view = viewOf(region, outputs, options.frame);
  const { linear, frame, inputs } = view;
  const { plan } = linear;
  if (!frame)
    throw new InputError('the diagram has no clock, so no frame. Add a sampler, or give the option "frame".');

  const channels = outputs.flatMap((output, i) =>
    plan.formsOf(output).map((_, channel) => ({ signal: names[i], channel })),
  );
  const times = options.times
    ? inField("times", () => timesWithin(frame, options.times ?? []))
    : tickTimes(plan, frame);
  const readings = times.flatMap((time) => channels.map((_, channel) => ({ channel, time })));
  const lifted = liftPeriodic(linear.over(frame), readings);
  const initial = linear.states.map((slot) => plan.initial[slot]);
  const live = liveStates(
    lifted,
    () => false,
    (state) => initial[state] === 0,
  );
  return new LiftedModel(restrictedTo(lifted, live), {
    frame: toSeconds(frame.length),
    start: toSeconds(frame.start),
    x0: frame.start.n === 0n ? live.map((state) => initial[state]) : undefined,
    inputLabels: lifted.inputs.map(({ channel, time, isBefore }) => ({
      signal: inputs[channel].signal,
      channel: inputs[channel].channel,
      time: toSeconds(time),
      ...(isBefore ? { side: "before" } : {}),
    })),
    outputLabels: readings.map(({ channel, time }) => ({ ...channels[channel], time: toSeconds(time) })),
    stateLabels: live.map((state) => {
      const slot = linear.states[state];
      const block = plan.owners[slot];
      return { block, index: range(slot).filter((other) => plan.owners[other] === block).length };
    }),
    warnings: [...region.warnings, ...heldSources(view), ...hiddenOscillations(view, frame)],
  });
}

function tickTimes({ agenda }: Plan, frame: Frame): Rational[] {
  return distinctTimes([
    ZERO,
    ...[...new Set(agenda.clocks.values())].flatMap((clock) => ticksWithin(frame, clock)),
  ]);
}

function timesWithin({ length }: Frame, times: readonly Rational[]): Rational[] {
  const phases = times.map((time) => relativeTo(length, time));
  if (phases.every((phase) => phase.lt(ONE))) return distinctTimes(phases.map((phase) => phase.mul(length)));
  throw new InputError(
    `each must be below the frame, ${toSeconds(length)} s. A later time belongs to the next frame.`,
  );
}

function heldSources({ linear, inputs }: View): string[] {
  const driving = channelsUsed(linear.flow.B);
  const signals = new Set(
    inputs.filter(({ isDelayed }, j) => isDelayed || driving.includes(j)).map(({ signal }) => signal),
  );
  return [...signals].map(
    (signal) =>
      `source ${quote(signal)} acts between ticks, and the model holds it over each frame. Poles, margins and norms are exact all the same.`,
  );
}

function hiddenOscillations({ linear }: View, frame: Frame): string[] {
  const { periodic, clocks } = linear.plan.agenda;
  const reset = new Set(periodic.flatMap(({ ops }) => targetsOf(ops)));
  const free = linear.states.flatMap((slot, state) => (reset.has(slot) ? [] : state));
  const periods = [toSeconds(frame.length), ...[...clocks.values()].map((clock) => clock.periodSeconds)];
  return pathologicalSampling(eigenvalues(linear.flow.A.selection(free, free)), periods);
}
