import type { Agenda } from "../diagram/agenda.js";
import type { Diagram } from "../diagram/diagram.js";
import { compile, type Plan } from "../diagram/plan.js";
import { InputError } from "../errors.js";
import { fieldReader, param } from "../expression/parameters.js";
import { SimulationError } from "./failure.js";
import { RUN_FIELDS, type RunOptions, type RunSettings, readFunction } from "./options.js";
import { endOf, Recording, type Watched } from "./recording.js";
import { RecordedRun, type Run, workOf } from "./run.js";

/** Hears the share of the run that is done, from 0 to 1. */
export type ProgressListener = (fraction: number) => void;

export interface SimulateOptions extends RunOptions {
  readonly onProgress?: ProgressListener;
}

/** The doubles that the history or the grid of one run may hold: 2 GB each. */
const MOST_VALUES = 2.5e8;
/** Minutes of work; a run that is heading for more is almost surely stiff or chattering. */
const MOST_SOLVER_STEPS = 1e7;
const USE_STREAM = "or use stream(), which keeps nothing";

export const readSimulateOptions = fieldReader(
  { ...RUN_FIELDS, onProgress: param.custom("function", readFunction)("Hears the progress.").optional() },
  "option",
);

/** Simulates a diagram from time 0. Throws a `SimulationError`, with the run so far, if it cannot finish. */
export function simulate(diagram: Diagram, options: SimulateOptions): Run {
  const settings = readSimulateOptions(options);
  return complete(startRecording(compile(diagram), settings), options.onProgress);
}

/** No more instants than the clocks have ticks, nor than the finest grid that they all lie on has points. */
function mostTicks({ periodic, quantum }: Agenda, until: number): number {
  const ticks = periodic.reduce((total, { clock }) => total + clock.countThrough(until), 0);
  return Math.min(ticks, Math.ceil(until / quantum) + 1);
}

/** Sets a run up, and refuses one that would not fit in memory. */
export function startRecording(plan: Plan, settings: RunSettings, watched: Watched = {}): Recording {
  const until = endOf(plan, settings.until);
  const rowsFor = (stride: number): number => {
    for (const [block, clock] of plan.agenda.clocks) {
      const ticks = clock.countThrough(until);
      if (ticks * stride <= MOST_VALUES) continue;
      throw new InputError(
        `it would tick ${ticks.toPrecision(3)} times by t = ${until}, too often to keep. Lengthen its period, shorten the run, ${USE_STREAM}.`,
        { block },
      );
    }
    return (
      Math.min(mostTicks(plan.agenda, until), Math.floor(MOST_VALUES / stride)) + plan.agenda.once.length
    );
  };
  const recording = new Recording(plan, settings, { rowsFor, mostSteps: MOST_SOLVER_STEPS }, watched);
  const { count } = recording.grid;
  const channels = [...recording.readers.values()].reduce((total, reader) => total + reader.width, 1);
  if (count * channels > MOST_VALUES) {
    const reason = `the grid has ${count.toPrecision(3)} points, too many to keep. Raise "every", record fewer signals, ${USE_STREAM}.`;
    throw new InputError(reason, { field: ["every"] });
  }
  return recording;
}

export function complete(recording: Recording, onProgress?: ProgressListener): RecordedRun {
  const { engine, until } = recording;
  while (!engine.stopped) {
    engine.advance(until);
    if (!engine.stopped && engine.storedValues > MOST_VALUES) {
      engine.failure = new SimulationError(
        `the run is too long to keep. Shorten it, record fewer signals, ${USE_STREAM}.`,
        engine.known,
      );
    }
    onProgress?.(engine.known / until);
  }
  const work = workOf(recording);
  const points = recording.read(0, recording.decidedPoints);
  const run = new RecordedRun(recording, points, work);
  const failure = points.failure ?? engine.failure;
  if (failure) throw Object.assign(failure, { run });
  return run;
}
