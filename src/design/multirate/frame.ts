import { Matrix } from "ml-matrix";
import { InputError, within } from "../../errors.js";
import { fieldReader, type Given, param } from "../../expression/parameters.js";
import { modelParam, rowsOfDynamics } from "../../lti/dynamics.js";
import type { HoldShape } from "../../lti/hold-shape.js";
import { heldPlant, liftDynamics, shapesFor } from "../../lti/lift-plant.js";
import type { StateSpace } from "../../lti/model.js";
import { perTime, walkFrame } from "../../lti/periodic.js";
import {
  type ExactSchedule,
  type Phases,
  ratesParam,
  readPhases,
  readSchedule,
  type ScheduleSpec,
  slotsOf,
} from "../../lti/schedule.js";
import { conditionNumber } from "../../numerics/decompose.js";
import { congruent, eye, mul, part, solveRight, sub } from "../../numerics/dense.js";
import { expm } from "../../numerics/expm.js";
import { type Rows, range } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { gramianIntegral } from "../../numerics/van-loan.js";
import { ONE, type Rational, ratio, toSeconds } from "../../time/rational.js";
import { readPlant } from "./plant.js";

/** The most updates or steps of a hold in a frame, as for any schedule. */
export const MOST_STEPS = 500;

export const frameParam = param.duration("The seconds after which the schedule repeats.");

/** A plant behind holds that all restart with the frame, so that its lifted state is the plant's own. */
export interface Driven {
  readonly plant: Dynamics;
  readonly frame: Rational;
  readonly updates: Phases;
  readonly shapes: readonly HoldShape[];
}

export function evenPhases(counts: readonly number[]): Phases {
  return readPhases(counts, ONE);
}

/** By default the holds are of order zero. */
export function driven(
  plant: Dynamics,
  frame: Rational,
  rates: unknown,
  shapes?: readonly HoldShape[],
): Driven {
  const inputs = shapes?.reduce((total, shape) => total + shape.inputs, 0) ?? plant.B.columns;
  const timing = readSchedule({ frame, updates: rates }, { inputs, outputs: 1 });
  if (timing.updates.some((own) => own[0]?.n !== 0n)) {
    throw new InputError("each input must be updated at time 0. Give counts of 1 or more, or times from 0.", {
      field: ["updates"],
    });
  }
  return { plant, frame, updates: timing.updates, shapes: shapes ?? shapesFor("zoh", timing) };
}

export function readSamples({ plant, frame }: Driven, samples: unknown): Phases {
  return readSchedule({ frame, samples }, { inputs: 1, outputs: plant.C.rows }).samples;
}

export function requireEveryOutput(drive: Driven, samples: unknown): void {
  if (samples === undefined || readSamples(drive, samples).every((own) => own.length > 0)) return;
  throw new InputError("each output must be sampled. Give counts of 1 or more, or drop the output.", {
    field: ["samples"],
  });
}

/** x+ = A x + B v, and the frame's samples are C x + D v. */
export function lifted({ plant, frame, updates, shapes }: Driven, samples: Phases = []): Dynamics {
  return liftDynamics(plant, { frame, samples, updates }, shapes);
}

/** With counts for the channels that are evenly spaced. */
export function scheduleOf({ frame, samples, updates }: ExactSchedule): ScheduleSpec {
  const rates = (phases: Phases): (number | number[])[] =>
    phases.map((own) =>
      own.every((phase, k) => phase.equals(ratio(k, own.length)))
        ? own.length
        : own.map((phase) => toSeconds(phase.mul(frame))),
    );
  return { frame: toSeconds(frame), samples: rates(samples), updates: rates(updates) };
}

/** The integral of [x; u]' weight [x; u] over a frame, as a form in the first state and the updates. */
export function frameCost({ plant, frame, updates, shapes }: Driven, weight: Matrix): Matrix {
  const [n, m, count] = [plant.A.rows, plant.B.columns, updates.flat().length];
  const both = eye(n + m);
  const exposed = { ...plant, C: part(both, 0, n + m, 0, n), D: part(both, 0, n + m, n) };
  const held = heldPlant(exposed, { frame, samples: [], updates }, shapes);
  const rate = congruent(weight, held.C);
  const over = perTime((time) => ({ step: expm(held.A, time), cost: gramianIntegral(held.A, rate, time) }));
  const total = new Matrix(n + count, n + count);
  const ofUpdates = part(eye(n + count), n, count);
  let state = new Matrix(held.A.rows, n + count).setSubMatrix(eye(n), 0, 0);
  walkFrame(
    held,
    (length) => {
      total.add(congruent(over(length).cost, state));
      state = mul(over(length).step, state);
    },
    (tick) => {
      state = mul(tick.A, state).add(mul(tick.after, ofUpdates));
    },
  );
  return total;
}

/** The mean of u'u over a frame, as a form in the updates. */
export function inputPower(drive: Driven): Matrix {
  const { rows: n, columns: m } = drive.plant.B;
  const cost = frameCost(drive, Matrix.diag(range(n + m).map((i) => Number(i >= n))));
  return part(cost, n, cost.rows - n, n).div(toSeconds(drive.frame));
}

/** For each update, whether each sample is taken by then. */
export function causalMask(updates: Phases, samples: Phases): boolean[][] {
  const reads = slotsOf(samples);
  return slotsOf(updates).map((write) => reads.map((read) => !read.phase.gt(write.phase)));
}

const LIFTING = {
  plant: modelParam("The continuous, strictly proper plant."),
  frame: frameParam,
  samples: ratesParam("When each output is sampled.", 1),
  updates: ratesParam("When each input is updated.", 1),
};

export interface MultiratePlant extends StateSpace {
  /** Updates by samples: where a gain from samples to updates of the same frame may be other than zero. */
  readonly causal: boolean[][];
  /** The samples as C x+ + D v, from the state at the frame's end. Absent if a mode dies within the frame. */
  readonly backward?: { readonly C: Rows; readonly D: Rows };
}

/** Running a frame backwards through a worse A than this would lose half the digits. */
const REVERSIBLE = 1e8;

/** x+ = A x + B v over a frame of held updates v, with the samples C x + D v; both go by time, then channel. */
export function liftMultiratePlant(options: Given<typeof LIFTING>): MultiratePlant {
  return within({ type: "liftMultiratePlant" }, () => {
    const given = fieldReader(LIFTING, "option")(options);
    const drive = driven(readPlant(given.plant), given.frame, given.updates);
    const samples = readSamples(drive, given.samples);
    const model = lifted(drive, samples);
    const C = conditionNumber(model.A) < REVERSIBLE ? solveRight(model.C, model.A) : undefined;
    return {
      ...rowsOfDynamics(model),
      causal: causalMask(drive.updates, samples),
      backward: C && { C: C.to2DArray(), D: sub(model.D, mul(C, model.B)).to2DArray() },
    };
  });
}
