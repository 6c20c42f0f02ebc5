import { Matrix } from "ml-matrix";
import type { Diagram } from "../diagram/diagram.js";
import { compile, type Plan } from "../diagram/plan.js";
import { type Op, targetsOf } from "../diagram/program.js";
import { fieldReader } from "../expression/parameters.js";
import { frameOf } from "../lift/frame.js";
import { LinearPlan } from "../lift/linear-plan.js";
import { liftPeriodic } from "../lti/periodic.js";
import { mul } from "../numerics/dense.js";
import { range } from "../numerics/matrix.js";
import { RUN_FIELDS, type RunOptions, type RunSettings } from "../simulate/options.js";
import type { Recording } from "../simulate/recording.js";
import type { Run } from "../simulate/run.js";
import { complete, startRecording } from "../simulate/simulate.js";
import { type Rational, toSeconds } from "../time/rational.js";

export interface Disagreement {
  /** The largest difference from the exact flow, as a share of that channel's largest value. */
  readonly relative: number;
  /** The same difference in the signal's units, and where it lies. */
  readonly absolute: number;
  readonly signal: string;
  readonly time: number;
  /** How many values were compared. */
  readonly compared: number;
}

export interface CrossCheck {
  /** The larger relative disagreement of the two. */
  readonly largest: number;
  /** On the recording grid. */
  readonly odex: Disagreement;
  /** At every tick; null if there is no whole frame to compare. */
  readonly lifted: Disagreement | null;
}

const readOptions = fieldReader(RUN_FIELDS, "option");

/** Runs a linear diagram by its exact flow, by odex and by its lifted recursion, and compares them. */
export function crossCheck(diagram: Diagram, options: RunOptions): CrossCheck {
  return crossCheckPlan(compile(diagram), readOptions(options));
}

export function crossCheckPlan(plan: Plan, settings: RunSettings): CrossCheck {
  const recording = startRecording(
    plan,
    { ...settings, solver: "auto" },
    { slots: range(plan.initial.length) },
  );
  const forms = [...recording.readers.values()].flatMap(({ sources }) => sources.forms);
  // Linear sources stay in the model as states; the ticks of any other source are its inputs.
  const isPlayed = ({ kind, block }: Op): boolean =>
    kind === "call" && plan.blocks.get(block)?.inputChannels.length === 0;
  const linear = new LinearPlan(
    plan,
    forms,
    [],
    targetsOf(plan.agenda.periodic.flatMap(({ ops }) => ops.filter(isPlayed))),
  );
  const exact = complete(recording);
  const lifted = compareLifted(linear, recording, exact);

  const numerical = complete(startRecording(plan, { ...settings, solver: "odex" }));
  const tally = new Tally(exact);
  for (const [k, { signal, channel }] of tally.channels.entries()) {
    const [wanted, got] = [exact, numerical].map((run) => run.signal(signal).channel(channel));
    for (const [i, time] of exact.time.entries()) tally.add(k, time, wanted[i], got[i]);
  }
  const odex = tally.worst();
  return { largest: Math.max(odex.relative, lifted?.relative ?? 0), odex, lifted };
}

/** The recursion runs on by itself, and takes the simulation's state only after a step or other one-off event. */
function compareLifted(
  linear: LinearPlan,
  { plan, engine, readers }: Recording,
  run: Run,
): Disagreement | null {
  const { agenda } = plan;
  const frame = frameOf(agenda, []);
  if (!frame) return null;
  const tally = new Tally(run);
  const system = linear.over(frame);
  const readings = system.ticks.flatMap(({ time }) =>
    tally.channels.map((_, channel) => ({ channel, time })),
  );
  const { A, B, C, D, inputs } = liftPeriodic(system, readings);
  const { history } = engine;
  const rowAt = (time: Rational): number => history.table.find(toSeconds(time));
  let x: Matrix | undefined;
  for (
    let start = frame.start;
    toSeconds(start.add(frame.length)) <= run.end;
    start = start.add(frame.length)
  ) {
    const end = start.add(frame.length);
    if (agenda.once.some(({ time, ops }) => ops.length > 0 && time.gte(start) && time.lt(end))) {
      x = undefined;
      continue;
    }
    x ??= columnOf(linear.states.map((slot) => history.before(rowAt(start), slot)));
    const u = columnOf(
      inputs.map(({ channel, time }) => history.after(rowAt(start.add(time)), linear.inputs[channel])),
    );
    const y = mul(C, x).add(mul(D, u));
    for (const [k, { time }] of system.ticks.entries()) {
      const seconds = toSeconds(start.add(time));
      const wanted = [...readers.values()].flatMap((reader) =>
        reader.read(history.table.find(seconds), seconds),
      );
      for (const [i, value] of wanted.entries())
        tally.add(i, seconds, value, y.get(k * wanted.length + i, 0));
    }
    x = mul(A, x).add(mul(B, u));
  }
  const worst = tally.worst();
  return worst.compared > 0 ? worst : null;
}

function columnOf(values: readonly number[]): Matrix {
  return Matrix.from1DArray(values.length, 1, values);
}

/** A channel that is only rounding beside the others is judged against this share of them. */
const FAINTEST = 1e-6;

class Tally {
  readonly channels: readonly {
    signal: string;
    channel: number;
    peak: number;
    absolute: number;
    time: number;
  }[];
  private compared = 0;

  constructor(run: Run) {
    this.channels = run.signals.flatMap((signal) =>
      range(run.signal(signal).width).map((channel) => {
        const peak = run
          .signal(signal)
          .channel(channel)
          .reduce((most, value) => Math.max(most, Math.abs(value)), 0);
        return { signal, channel, peak, absolute: 0, time: 0 };
      }),
    );
  }

  add(index: number, time: number, wanted: number, got: number): void {
    const own = this.channels[index];
    const gap = Number.isNaN(got) ? Number.POSITIVE_INFINITY : Math.abs(got - wanted);
    own.peak = Math.max(own.peak, Math.abs(wanted));
    if (gap > own.absolute) [own.absolute, own.time] = [gap, time];
    this.compared++;
  }

  worst(): Disagreement {
    const floor = FAINTEST * Math.max(...this.channels.map(({ peak }) => peak), 0) || 1;
    const [worst = { relative: 0, absolute: 0, signal: "", time: 0 }] = this.channels
      .map(({ signal, peak, absolute, time }) => ({
        relative: absolute / Math.max(peak, floor),
        absolute,
        signal,
        time,
      }))
      .sort((a, b) => b.relative - a.relative);
    return { ...worst, compared: this.compared };
  }
}
