import { DesignError, InputError, inField, quote, within } from "../../errors.js";
import { param, readMapping } from "../../expression/parameters.js";
import { plainSchedule, type Schedule, type ScheduleSpec } from "../../lti/schedule.js";
import { asList } from "../../numerics/matrix.js";
import { checkpoint, stageOf } from "../../numerics/search.js";
import { toSeconds } from "../../time/rational.js";
import { defineMethod } from "../method.js";
import { DEFAULT_MARGIN, verifiedDesign } from "./h-infinity.js";
import { optimalH2, requireFiniteH2 } from "./h2.js";
import { HOLD, PLANT, problemOf, readPlant } from "./problem.js";

export interface RankedSchedule {
  /** The least that any controller achieves on it. */
  readonly norm: number;
  /** That over the best candidate's. */
  readonly ratio: number;
  readonly samplesPerSecond: number;
  readonly updatesPerSecond: number;
}

export interface ScheduleRanking {
  /** The best candidate's name, and its times. */
  readonly best: string;
  readonly schedule: Schedule;
  /** The names, best first. A candidate with no design is left out, with a warning that says why. */
  readonly order: string[];
  readonly candidates: Record<string, RankedSchedule>;
  readonly warnings: string[];
}

const schedulesParam = param.custom<
  Readonly<Record<string, ScheduleSpec>> | readonly ScheduleSpec[],
  [string, unknown][]
>("mapping or list", (value) => {
  const entries = Object.entries(asList(value) ?? readMapping(value));
  if (entries.length > 0) return entries;
  throw new InputError("is empty. Name each candidate, as in {slow: {frame: 0.2}, fast: {frame: 0.1}}.");
});

export const rankSchedules = defineMethod({
  method: "rank-schedules",
  summary:
    "Orders candidate schedules by the least norm that a controller can achieve on each. Gives best, schedule, order, candidates.",
  parameters: {
    ...PLANT,
    schedules: schedulesParam("The candidates by name, each {frame, samples, updates}."),
    norm: param.choice("h2", "h-infinity")("The norm to compare.", "h2"),
    ...HOLD,
  },
  design(given, control): ScheduleRanking {
    const plant = readPlant(given);
    if (given.norm === "h2") requireFiniteH2(plant);
    const problems = given.schedules.map(([name, spec]) => ({
      name,
      problem: inField("schedules", () =>
        within({ field: [name] }, () => problemOf(plant, spec, given.hold)),
      ),
    }));
    const warnings: string[] = [];
    const ranked = problems
      .flatMap(({ name, problem }, k) => {
        const stage = stageOf(control, k, problems.length);
        checkpoint(stage, 0);
        try {
          const norm =
            given.norm === "h2"
              ? optimalH2(problem).norm
              : verifiedDesign(problem, { margin: DEFAULT_MARGIN }, stage).optimalLevel;
          return { name, problem, norm };
        } catch (error) {
          if (!(error instanceof DesignError) || control.signal?.aborted) throw error;
          warnings.push(`schedule ${quote(name)} is not ranked: ${error.reason}`);
          return [];
        }
      })
      .sort((a, b) => a.norm - b.norm);
    if (ranked.length === 0) throw new DesignError(`no candidate has a design; ${warnings[0]}`);
    const [best] = ranked;
    const candidates = ranked.map(({ name, norm, problem: { nest, timing } }): [string, RankedSchedule] => [
      name,
      {
        norm,
        ratio: norm === best.norm ? 1 : norm / best.norm,
        samplesPerSecond: nest.columnTimes.length / toSeconds(timing.frame),
        updatesPerSecond: nest.rowTimes.length / toSeconds(timing.frame),
      },
    ]);
    return {
      best: best.name,
      schedule: plainSchedule(best.problem.timing),
      order: ranked.map(({ name }) => name),
      candidates: Object.fromEntries(candidates),
      warnings,
    };
  },
});
