import { bitTrueController, periodicController } from "../../blocks/index.js";
import { type ArithmeticSpec, MODES } from "../../blocks/wordlength/arithmetic.js";
import { asPeriodic, periodicOf } from "../../blocks/wordlength/routine.js";
import { defineMethod } from "../design/method.js";
import type { Block } from "../diagram/block.js";
import type { Diagram } from "../diagram/diagram.js";
import { DesignError, InputError } from "../errors.js";
import { type Checked, param } from "../expression/parameters.js";
import { readNumber } from "../expression/read.js";
import { Model } from "../lti/model.js";
import { type CheckedController, readController } from "../lti/periodic-controller.js";
import { finestFraction, LONGEST_WORD } from "../numerics/fixed-point.js";
import { readList } from "../numerics/matrix.js";
import { checkpoint, type SearchControl, stageOf } from "../numerics/search.js";
import { SimulationError } from "../simulate/failure.js";
import { readFunction } from "../simulate/options.js";
import type { Check, CheckResult } from "../validate/checks.js";
import { withBuiltInNames } from "../validate/checks.js";
import { type Verdict, verify } from "../validate/verify.js";
import { type Peaks, peakMeter } from "./peak-meter.js";
import { type AnyController, peakScaled, realizationsOf } from "./realizations.js";
import { requireFit, TRIAL_LOOP, trialLoop } from "./trial-loop.js";

const SHORTEST = 2;

function checkedOf(controller: unknown): CheckedController {
  return controller instanceof Model ? asPeriodic(controller) : readController(controller);
}

/** A check on the lifted model judges the loop with its coefficients rounded. */
function readCheck(value: unknown): Check {
  const check = withBuiltInNames(value);
  const isLifted = check.signal === undefined && check.measure !== "cross-check";
  return (isLifted ? { ideal: true, ...check } : check) as unknown as Check;
}

type LoopBuilder = (controller: Block<"in1" | "in2", "out">) => Diagram;

const PARAMETERS = {
  ...TRIAL_LOOP,
  controller: param.custom<AnyController, AnyController>("model or mapping", (value) => {
    checkedOf(value);
    return value as AnyController;
  })("A discrete model or a periodic controller, which carries its own sign."),
  checks: param.custom<readonly Check[], Check[]>("list of checks", (value) => readList(value, readCheck))(
    "What the loop must do.",
  ),
  until: param.duration("The end of each run, in seconds."),
  loop: param
    .custom<LoopBuilder, LoopBuilder>(
      "function",
      (value) => readFunction(value) as LoopBuilder,
    )("Builds a diagram around a controller block, in place of the usual loop.")
    .optional(),
  ...MODES,
  headroom: param.positive("Each signal's format holds this multiple of its peak without rounding.", 2),
  longest: param.count(LONGEST_WORD)("The longest word to try.", LONGEST_WORD),
  seed: param.custom<number | string, number>("number", readNumber)("Seeds the search for a realization.", 1),
};

type Parameters = Checked<typeof PARAMETERS>;

export interface ShortestWord {
  /** The length of coefficients and signals, sign included. */
  readonly bits: number;
  /** Passing is not monotone. From here on every word that was tried passes; null if the longest fails. */
  readonly safeBits: number | null;
  readonly realization: string;
  /** For the `bit-true-controller` block, and for `exportC`. */
  readonly controller: AnyController;
  readonly arithmetic: ArithmeticSpec;
  readonly checks: readonly CheckResult[];
  /** Every realization, with its shortest word that passes, if any. */
  readonly scan: readonly { readonly realization: string; readonly bits: number | null }[];
  readonly warnings: readonly string[];
}

interface Candidate {
  readonly realization: string;
  readonly controller: AnyController;
  readonly peaks: Peaks;
}

/** Runs the user's checks on a block that stands for the controller. A loop that runs away gives its error. */
type Judge = (block: Block) => Verdict | SimulationError;

function judgeOf(given: Parameters, checks: readonly Check[]): Judge {
  const { loop, until, controller } = given;
  const exact = periodicController({
    controller: controller instanceof Model ? periodicOf(controller) : controller,
  });
  if (!loop) requireFit(given.plant, exact);
  const needsExact = given.checks.some((check) => Object.values(check).includes("exact"));
  return (block) => {
    const diagram = loop?.(block as Block<"in1" | "in2", "out">);
    const usual = (): Diagram => trialLoop(given, block, needsExact ? exact : undefined);
    try {
      return verify(diagram ?? usual(), { until, every: until, record: [], checks });
    } catch (error) {
      if (error instanceof SimulationError) return error;
      throw error;
    }
  };
}

function describeFailures({ checks }: Verdict): string {
  const failed = checks.filter(({ pass }) => !pass);
  return failed.map(({ measure, subject, value }) => `${measure} of ${subject} is ${value}`).join(", ");
}

function failsUnrounded(how: string): DesignError {
  return new DesignError(
    `the loop fails before any rounding: ${how}. Check that the controller carries its own sign, or relax the checks.`,
  );
}

function peaksOf(controller: AnyController, judge: Judge, mustPass = false): Peaks {
  const meter = peakMeter(checkedOf(controller));
  const verdict = judge(meter.block);
  if (verdict instanceof SimulationError) throw failsUnrounded(`its run breaks off at t = ${verdict.time}`);
  if (mustPass && !verdict.ok) throw failsUnrounded(describeFailures(verdict));
  const peaks = meter.peaksIn(verdict.run);
  if (!peaks)
    throw new InputError("its diagram does not hold the block that it was given. Add that block.", {
      field: ["loop"],
    });
  if (peaks.output > 0) return peaks;
  throw new InputError("the controller's output stays 0, so nothing is tested. Give a reference or a load.");
}

function arithmeticOf(
  { headroom, rounding, overflow }: Parameters,
  peaks: Peaks,
  bits: number,
): ArithmeticSpec {
  const holding = (peak: number) => ({ bits, fraction: finestFraction([headroom * peak], bits, "floor") });
  return {
    coefficient: { bits },
    signal: holding(Math.max(0, ...peaks.states)),
    input: holding(peaks.input),
    output: holding(peaks.output),
    rounding,
    overflow,
  };
}

/** The results of the checks, if they pass with no overflow. */
function passing(judge: Judge, block: Block): readonly CheckResult[] | undefined {
  const verdict = judge(block);
  if (verdict instanceof SimulationError || !verdict.ok) return undefined;
  return Object.values(verdict.run.counters).some(({ overflows }) => overflows > 0)
    ? undefined
    : verdict.checks;
}

type Pass = Pick<ShortestWord, "bits" | "arithmetic" | "checks">;

/** No length is skipped, since a word can fail where a shorter one passes. */
function scanWords(
  candidates: readonly Candidate[],
  longest: number,
  tryWord: (candidate: Candidate, bits: number) => Pass | undefined,
  control: SearchControl,
): { best: Omit<ShortestWord, "scan" | "warnings">; scan: ShortestWord["scan"] } {
  const firsts = candidates.map((candidate, index) => {
    for (let bits = SHORTEST; bits <= longest; bits++) {
      checkpoint(stageOf(control, 0, 2), (index + bits / longest) / candidates.length);
      const pass = tryWord(candidate, bits);
      if (pass) return { candidate, pass };
    }
    return { candidate };
  });
  const least = Math.min(...firsts.map(({ pass }) => pass?.bits ?? Number.POSITIVE_INFINITY));
  const winners = firsts.flatMap(({ candidate, pass }) => (pass?.bits === least ? { candidate, pass } : []));
  if (winners.length === 0) {
    throw new DesignError(
      `no word of up to ${longest} bits passes without overflow. Relax the checks, or raise headroom or longest.`,
    );
  }
  const [{ candidate, pass, safe }] = winners
    .map((winner, index) => {
      let safe = longest + 1;
      for (; safe > least && tryWord(winner.candidate, safe - 1); safe--)
        checkpoint(stageOf(control, 1, 2), (index + 1 - (safe - 1) / longest) / winners.length);
      return { ...winner, safe };
    })
    .sort((a, b) => a.safe - b.safe);
  checkpoint(control, 1);
  const { realization, controller } = candidate;
  return {
    best: { ...pass, safeBits: safe > longest ? null : safe, realization, controller },
    scan: firsts.map((each) => ({ realization: each.candidate.realization, bits: each.pass?.bits ?? null })),
  };
}

export const shortestWord = defineMethod({
  method: "shortest-word",
  summary:
    "The shortest word, and the realization, that pass checks in bit-true simulation. Gives bits, controller, arithmetic, scan.",
  parameters: PARAMETERS,
  design(given, control): ShortestWord {
    const atLeast = (field: "headroom" | "longest", least: number): void => {
      if (given[field] < least)
        throw new InputError(`must be at least ${least}. Raise it.`, { field: [field] });
    };
    atLeast("headroom", 1);
    atLeast("longest", SHORTEST);
    if (given.checks.length === 0)
      throw new InputError("the list is empty. Say what the loop must do.", { field: ["checks"] });
    // A slow instability can outlast the run.
    const stable = given.loop ? [] : [readCheck({ measure: "stable", output: "plant" })];
    const judge = judgeOf(given, [...given.checks, ...stable]);
    // Most words fail on a signal, which is much quicker to find than a margin.
    const onSignals = given.checks.filter((check) => "signal" in check);
    const screen = judgeOf(given, onSignals);
    peaksOf(given.controller, judge, true);

    const warnings: string[] = [];
    const realizations = realizationsOf(
      given.plant,
      given.controller,
      given.seed,
      stageOf(control, 0, 2),
      warnings,
    );
    const candidates = [...realizations].flatMap(([realization, controller]): Candidate[] => {
      const own = { realization, controller, peaks: peaksOf(controller, screen) };
      const scaled = peakScaled(controller, own.peaks.states);
      if (!scaled) return [own];
      return [
        own,
        { realization: `${realization}, scaled`, controller: scaled, peaks: peaksOf(scaled, screen) },
      ];
    });

    const tryWord = ({ controller, peaks }: Candidate, bits: number): Pass | undefined => {
      const arithmetic = arithmeticOf(given, peaks, bits);
      const block = bitTrueController({ controller, arithmetic });
      const checks = passing(screen, block) && passing(judge, block);
      return checks && { bits, arithmetic, checks };
    };
    const { best, scan } = scanWords(candidates, given.longest, tryWord, stageOf(control, 1, 2));
    if (best.safeBits !== best.bits) {
      warnings.push(
        `${best.bits} bits pass, but some longer words fail, so this may be luck in the rounding. See safeBits.`,
      );
    }
    return { ...best, scan, warnings };
  },
});
