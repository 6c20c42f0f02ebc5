import { Matrix } from "ml-matrix";
import { InputError, inField } from "../../errors.js";
import { type Checked, exactlyOne, param } from "../../expression/parameters.js";
import { dynamicsOf, modelParam, requireContinuous } from "../../lti/dynamics.js";
import { type HoldSpec, holdInputs, holdParam } from "../../lti/hold-spec.js";
import { heldPlant, shapesFor } from "../../lti/lift-plant.js";
import { channelsUsed } from "../../lti/periodic.js";
import { type ExactSchedule, ratesParam, readSchedule, slotsOf } from "../../lti/schedule.js";
import { above, beside, columnsOf, eye, frobenius, part, rowsOf, sub } from "../../numerics/dense.js";
import { range, WIDEST_SIGNAL } from "../../numerics/matrix.js";
import type { Dynamics } from "../../numerics/quadratic-flow.js";
import { keyOf } from "../../time/align.js";
import { type Rational, toSeconds, ZERO } from "../../time/rational.js";
import { GeneralizedModel } from "./generalized-plant.js";

const countParam = param.count(WIDEST_SIGNAL);

export const PLANT = {
  plant: modelParam("The generalised plant, from disturbances and controls to errors and measurements."),
  controls: countParam("How many of its last inputs are controls; generalized-plant sets it.").optional(),
  measurements: countParam("How many of its last outputs are measured; likewise.").optional(),
};

export const HOLD = { hold: holdParam("What turns the updates into the controls.", "zoh") };

export const SAMPLED_PLANT = {
  ...PLANT,
  period: param.duration("Seconds between samples, for one rate.").optional(),
  frame: param.duration("The seconds after which the schedule repeats, for several rates.").optional(),
  samples: ratesParam("When each measurement is sampled in a frame; by default once.").optional(),
  updates: ratesParam("When each control is updated in a frame; by default once.").optional(),
  ...HOLD,
};

/** x' = A x + B1 w + B2 u, z = C1 x + D11 w + D12 u and y = C2 x. */
export type Partition = Readonly<Record<"A" | "B1" | "B2" | "C1" | "D11" | "D12" | "C2", Matrix>>;

export function readPlant(given: Checked<typeof PLANT>): Partition {
  const { plant } = given;
  const { A, B, C, D } = dynamicsOf(inField("plant", () => requireContinuous(plant)));
  const others = (field: "controls" | "measurements", all: number, noun: string, other: string): number => {
    const count = given[field] ?? (plant instanceof GeneralizedModel ? plant[field] : undefined);
    if (count !== undefined && count < all) return all - count;
    const fault =
      count === undefined
        ? `is missing. Say how many of the plant's last ${noun} are ${field}`
        : `is ${count}, which leaves none of the plant's ${all} ${noun} as ${other}. Lower it`;
    throw new InputError(`${fault}, or build the plant with generalized-plant.`, { field: [field] });
  };
  const w = others("controls", D.columns, "inputs", "a disturbance");
  const z = others("measurements", D.rows, "outputs", "an error");
  const [direct] = channelsUsed(part(D, z, D.rows - z));
  if (direct !== undefined) {
    const [output] = channelsUsed(part(D, z, D.rows - z, direct, 1).transpose());
    const fault =
      direct < w
        ? `disturbance ${direct} reaches the sampler of measurement ${output} unfiltered (D21 is not zero), so every norm is infinite`
        : `control ${direct - w} passes straight to the sampler of measurement ${output} (D22 is not zero), which is not supported`;
    throw new InputError(
      `${fault}. Add an anti-aliasing filter, such as 1/(0.01*s + 1), to that measurement.`,
      {
        field: ["plant"],
      },
    );
  }
  if (frobenius(part(C, z, D.rows - z)) === 0)
    throw new InputError("no state reaches the measurements. Check the last rows of C.", {
      field: ["plant"],
    });
  return {
    A,
    B1: part(B, 0, A.rows, 0, w),
    B2: part(B, 0, A.rows, w),
    C1: part(C, 0, z),
    D11: part(D, 0, z, 0, w),
    D12: part(D, 0, z, w),
    C2: part(C, z, D.rows - z),
  };
}

/** An instant and the flow after it: `sensor` x is sampled, x becomes jump x + load v, and `length` passes. */
export interface Stage {
  readonly time: Rational;
  readonly sensor: Matrix;
  readonly jump: Matrix;
  readonly load: Matrix;
  readonly length: Rational;
}

/** The times of the lifted updates and samples, which are the rows and columns of a controller's D. */
export interface Nest {
  readonly rowTimes: readonly number[];
  readonly columnTimes: readonly number[];
}

/** A generalised plant behind its holds, over one frame. */
export interface SampledProblem {
  readonly plant: Partition;
  readonly timing: ExactSchedule;
  readonly hold: HoldSpec | readonly HoldSpec[];
  /** From w to z between the instants. Its state is the plant's and then the holds'. */
  readonly flow: Dynamics;
  readonly stages: readonly Stage[];
  /** The states that outlive a frame: the plant's, and those of holds that do not restart at time 0. */
  readonly carried: readonly number[];
  readonly nest: Nest;
}

export function readProblem(given: Checked<typeof SAMPLED_PLANT>): SampledProblem {
  const { period, frame, samples, updates, hold } = given;
  const plant = readPlant(given);
  if (exactlyOne({ period, frame }) === "period" && (samples ?? updates) !== undefined) {
    throw new InputError("is for one rate. With samples or updates, give the frame instead.", {
      field: ["period"],
    });
  }
  return problemOf(plant, { frame: frame ?? period, samples, updates }, hold);
}

/** The entries that the closed loop's jumps may have together, as in the block that runs the controller. */
const MOST_ENTRIES = 5e7;

export function problemOf(plant: Partition, schedule: unknown, hold: unknown): SampledProblem {
  const inputs = inField("hold", () => holdInputs(hold, plant.B2.columns));
  const timing = readSchedule(schedule, { inputs, outputs: plant.C2.rows });
  const [reads, writes] = (["samples", "updates"] as const).map((field) => {
    const slots = slotsOf(timing[field]).map(({ channel, phase }) => ({
      channel,
      time: phase.mul(timing.frame),
    }));
    if (slots.length > 0) return slots;
    throw new InputError("there are none, so there is no loop. Give a channel at least one.", {
      field: [field],
    });
  });
  const n = plant.A.rows;
  const instants = new Set([...reads, ...writes].map(({ time }) => keyOf(time))).size;
  if (instants * (2 * n + reads.length + writes.length) ** 2 > MOST_ENTRIES) {
    throw new InputError(
      `a frame has ${reads.length} samples and ${writes.length} updates, too many to design for. Shorten it, or lower the rates.`,
    );
  }

  const held = heldPlant(
    { A: plant.A, B: plant.B2, C: plant.C1, D: plant.D12 },
    timing,
    shapesFor(hold, timing),
  );
  // The hold of a control that is never updated stays at zero, and must not count as an integrator.
  const restarted = held.ticks.flatMap(({ A }) => channelsUsed(sub(A, eye(A.rows)).transpose()));
  const kept = range(held.A.rows).filter((i) => i < n || restarted.includes(i));
  const sensors = beside(plant.C2, new Matrix(plant.C2.rows, kept.length - n));
  const all = [ZERO, ...[...reads, ...held.ticks].map(({ time }) => time)];
  const times = [...new Map(all.map((time) => [keyOf(time), time])).values()].sort((a, b) => a.compare(b));
  const stages = times.map((time, k): Stage => {
    const tick = held.ticks.find((each) => each.time.equals(time));
    const due = reads.filter((read) => read.time.equals(time)).map(({ channel }) => channel);
    return {
      time,
      sensor: rowsOf(sensors, due),
      jump: tick?.A.selection(kept, kept) ?? eye(kept.length),
      load: tick ? rowsOf(tick.after, kept) : new Matrix(kept.length, writes.length),
      length: (times[k + 1] ?? timing.frame).sub(time),
    };
  });
  return {
    plant,
    timing,
    hold: hold as SampledProblem["hold"],
    flow: {
      A: held.A.selection(kept, kept),
      B: above(plant.B1, new Matrix(kept.length - n, plant.B1.columns)),
      C: columnsOf(held.C, kept),
      D: plant.D11,
    },
    stages,
    carried: channelsUsed(stages[0].jump),
    nest: {
      rowTimes: writes.map(({ time }) => toSeconds(time)),
      columnTimes: reads.map(({ time }) => toSeconds(time)),
    },
  };
}
