import { InputError, inField } from "../errors.js";
import { fieldReader, type Numeric, numbersParam, param } from "../expression/parameters.js";
import { readNumber } from "../expression/read.js";
import { type Rows, readOneOrMany, requireSize, zeros } from "../numerics/matrix.js";
import { toSeconds } from "../time/rational.js";
import type { HoldShape } from "./hold-shape.js";
import { type HoldSpec, holdParam } from "./hold-spec.js";
import { shapesFor } from "./lift-plant.js";
import type { StateSpace } from "./model.js";
import {
  type ExactSchedule,
  type Phases,
  type Rates,
  ratesParam,
  readPhases,
  readSchedule,
  type ScheduleSpec,
  type Slot,
  slotsOf,
} from "./schedule.js";

/**
 * Over one frame, x+ = A x + B s and v = C x + D s. Here s stacks the measurement's samples and then the
 * reference's, and v the updates, each by time and then channel. An update may use samples up to its own
 * time. The controller carries its own sign.
 */
export interface PeriodicController extends StateSpace {
  readonly schedule: ScheduleSpec;
  /** When each channel of the reference is sampled. Without it there is no reference. */
  readonly references?: Rates;
  /** What turns the updates into the output. Default: zero-order holds. */
  readonly hold?: HoldSpec | readonly HoldSpec[];
  /** The state in the first frame. Default: zeros. */
  readonly x0?: readonly Numeric[];
}

export interface CheckedController extends StateSpace {
  readonly timing: ExactSchedule;
  readonly references: Phases;
  readonly shapes: readonly HoldShape[];
  readonly x0: readonly number[];
  /** The entries of s, with the reference's channels numbered after the measurement's, and those of v. */
  readonly reads: readonly Slot[];
  readonly writes: readonly Slot[];
}

const readFields = fieldReader(
  {
    schedule: param.custom("mapping", (value) => readSchedule(value))("{frame, samples, updates}."),
    references: ratesParam("When the reference is sampled.").optional(),
    hold: holdParam("The holds.", "zoh"),
    A: param.matrix("States by states.", []),
    B: param.matrix("States by samples.", []),
    C: param.matrix("Updates by states.", []),
    D: param.matrix("Updates by samples.", []),
    x0: numbersParam("list", "list", (value) => readOneOrMany(value, readNumber))(
      "The first state.",
    ).optional(),
  },
  "field",
);

export function readController(value: unknown): CheckedController {
  const given = readFields(value);
  const timing = given.schedule;
  const references =
    given.references === undefined
      ? []
      : inField("references", () => readPhases(given.references, timing.frame));
  const reads = [
    ...slotsOf(timing.samples),
    ...slotsOf(references).map((slot) => ({ ...slot, channel: slot.channel + timing.samples.length })),
  ];
  const writes = slotsOf(timing.updates);
  const n = given.A.length;
  const sized = (field: keyof StateSpace, height: number, width: number, why: string): Rows => {
    const rows = given[field];
    if (rows.length === 0 && (field === "D" || height * width === 0)) return zeros(height, width);
    inField(field, () => requireSize(rows, height, width, why));
    return rows;
  };
  const matrices = {
    A: sized("A", n, n, "square"),
    B: sized("B", n, reads.length, "states by samples per frame"),
    C: sized("C", writes.length, n, "updates per frame by states"),
    D: sized("D", writes.length, reads.length, "updates by samples per frame"),
  };
  for (const [i, write] of writes.entries()) {
    const j = reads.findIndex((read, k) => matrices.D[i][k] !== 0 && read.phase.gt(write.phase));
    if (j < 0) continue;
    const [early, late] = [write, reads[j]].map(({ phase }) => toSeconds(phase.mul(timing.frame)));
    throw new InputError(
      `the controller is not causal: its update at ${early} s uses the sample at ${late} s. Make this entry 0. Rows and columns go by time, then channel.`,
      { field: ["D", i, j] },
    );
  }
  const x0 = given.x0 ?? zeros(1, n)[0];
  inField("x0", () => requireSize([x0], 1, n, "an entry per state"));
  return { ...matrices, timing, references, shapes: shapesFor(given.hold, timing), x0, reads, writes };
}
