import { Attachment } from "../attachment.js";
import { type BlockHandle, type Source, signalParam, type Target } from "../diagram/diagram.js";
import type { Plan } from "../diagram/plan.js";
import { InputError, inField, quote } from "../errors.js";
import { type Checked, fieldReader, type Numeric, param, readMapping } from "../expression/parameters.js";
import type { Time } from "../expression/read.js";
import { builtInName, withKeysOf } from "../expression/spelling.js";
import type { PathOptions } from "../lift/path.js";
import { mapped } from "../lists.js";
import type { RunSettings } from "../simulate/options.js";
import { endOf } from "../simulate/recording.js";
import type { RecordedRun } from "../simulate/run.js";
import { type RecordedSignal, requireChannel } from "../simulate/signal.js";
import { suggest } from "../suggest.js";
import { sameStatedTime } from "../time/align.js";
import { MEASURE_NAMES, type Measurement, measureSignal, WINDOW } from "./measure.js";
import type { MeasureName } from "./measures.js";
import { MODEL_MEASURES } from "./model-checks.js";

interface Limits {
  readonly min?: Numeric;
  readonly max?: Numeric;
}

export interface SignalCheck extends Limits {
  readonly signal: Source | Target;
  readonly measure: MeasureName;
  /** Measures the signal minus this one. */
  readonly against?: Source | Target;
  readonly channel?: Numeric;
  readonly from?: Time;
  readonly to?: Time;
  readonly target?: Numeric;
  readonly band?: Numeric;
  readonly absoluteBand?: Numeric;
  readonly clock?: BlockHandle | string;
}

export interface ModelCheck extends Limits, Partial<PathOptions> {
  readonly measure: keyof typeof MODEL_MEASURES;
  /** For a margin, the signal at which to break the loop. */
  readonly at?: Source | Target;
}

/** A requirement. With neither `min` nor `max` it only reports its value, except that `stable` must be so. */
export type Check = SignalCheck | ModelCheck;

export interface CheckResult {
  /** Null for a check on the lifted model. */
  readonly signal: string | null;
  readonly measure: string;
  readonly value: number;
  readonly atSamples: number | null;
  readonly pass: boolean;
  readonly min?: number;
  readonly max?: number;
  /** When the value occurs, if one point decides it. */
  readonly time?: number;
  /** What it is taken of, in a few words. */
  readonly subject: string;
}

export function withinLimits(value: number, { min, max }: Pick<CheckResult, "min" | "max">): boolean {
  return value >= (min ?? Number.NEGATIVE_INFINITY) && value <= (max ?? Number.POSITIVE_INFINITY);
}

/** Whether a check fails although its samples alone would have passed. */
export function isHiddenFailure(result: CheckResult): boolean {
  return !result.pass && result.atSamples !== null && withinLimits(result.atSamples, result);
}

/** Where on which signal a check was taken, for drawing it. */
export interface CheckWindow extends Omit<Checked<typeof WINDOW>, "from" | "to"> {
  readonly signal: RecordedSignal;
  readonly from: number;
  readonly to: number;
  readonly isDifference: boolean;
}

const windows = new Attachment<CheckResult, CheckWindow>();

export function windowOf(result: CheckResult): CheckWindow | undefined {
  return windows.get(result);
}

/** A check that fits its diagram. */
export interface PreparedCheck {
  /** The signals that the run must keep for it. */
  readonly watched: readonly string[];
  readonly warnings: readonly string[];
  /** A brief result may leave `atSamples` null, and cannot be drawn. */
  judge(run: RecordedRun, isBrief: boolean): CheckResult;
}

const ALL_NAMES = [...MEASURE_NAMES, ...(Object.keys(MODEL_MEASURES) as ModelCheck["measure"][])];

export const COMMON_FIELDS = {
  measure: param.choice(...ALL_NAMES)("What to measure."),
  min: param.number("The least value that passes.").optional(),
  max: param.number("The greatest value that passes.").optional(),
};

export const SIGNAL_FIELDS = {
  signal: signalParam("The signal to measure."),
  against: signalParam("A signal to subtract from it first.").optional(),
  ...WINDOW,
};

const readCommon = fieldReader(COMMON_FIELDS, "field");
const readSignalCheck = fieldReader({ ...COMMON_FIELDS, ...SIGNAL_FIELDS }, "field");

const ALL_FIELDS: object = Object.assign(
  {},
  COMMON_FIELDS,
  SIGNAL_FIELDS,
  ...Object.values(MODEL_MEASURES).map(({ fields }) => fields),
);

/** A check with its keys and its measure in their usual letter case. */
export function withBuiltInNames(check: unknown): Record<string, unknown> {
  const given = withKeysOf(ALL_FIELDS, readMapping(check));
  const measure = typeof given.measure === "string" ? builtInName(given.measure, ALL_NAMES) : undefined;
  return measure === undefined ? given : { ...given, measure };
}

/** A check whose fields are sound, still to be fitted to a diagram. */
export type ReadCheck = (plan: Plan, settings: RunSettings) => PreparedCheck;

export function readCheck(check: unknown): ReadCheck {
  const given = withBuiltInNames(check);
  const { measure, ...limits } = readCommon({ measure: given.measure, min: given.min, max: given.max });
  if (limits.min !== undefined && limits.max !== undefined && limits.min > limits.max) {
    throw new InputError(`is ${limits.min}, above max, ${limits.max}, so nothing could pass. Swap them.`, {
      field: ["min"],
    });
  }
  if (measure === "stable" && limits.max === undefined) limits.min ??= 1;
  const stated = Object.fromEntries(Object.entries(limits).filter(([, limit]) => limit !== undefined));
  const verdict = (
    signal: string | null,
    subject: string,
    { value, atSamples, ...rest }: Measurement,
  ): CheckResult => ({
    signal,
    measure,
    value,
    atSamples,
    pass: withinLimits(value, limits),
    ...stated,
    ...rest,
    subject,
  });

  const name = MEASURE_NAMES.find((each) => each === measure);
  if (name === undefined) {
    const { fields, prepare } = MODEL_MEASURES[measure as ModelCheck["measure"]];
    const read: Record<string, unknown> = fieldReader({ ...COMMON_FIELDS, ...fields }, "field")(given);

    const subject = read.at
      ? `loop at ${read.at}`
      : read.input
        ? `${read.input} to ${read.output}`
        : `${read.output ?? "diagram"}`;
    return (plan, settings) => {
      const { value, warnings } = prepare(plan, read, settings);
      return {
        watched: [],
        warnings,
        judge: () => verdict(null, subject, { value: value(), atSamples: null }),
      };
    };
  }

  const { signal, against, ...window } = readSignalCheck(given);
  const watched = against === undefined ? [signal] : [signal, against];
  return (plan, settings) => {
    const widths = mapped(watched, (each, k) => {
      const { length } = inField(k === 0 ? "signal" : "against", () => plan.signal(each)).forms;
      inField("channel", () => requireChannel(each, length, window.channel));
      return length;
    });
    requireWithinRun(window, plan, endOf(plan, settings.until));
    const channel = widths[0] > 1 ? `[${window.channel}]` : "";
    const subject = mapped(watched, (each) => each + channel).join(" - ");
    const judge = (run: RecordedRun, isBrief: boolean): CheckResult => {
      const own = run.watched(signal);
      const other = against === undefined ? undefined : run.watched(against);
      const result = verdict(signal, subject, measureSignal(own, name, window, other, !isBrief));
      if (isBrief) return result;
      const [from, to] = [own.secondsOf(window.from), own.secondsOf(window.to ?? run.end)];
      windows.set(result, { ...window, signal: own, from, to, isDifference: other !== undefined });
      return result;
    };
    return { watched, warnings: [], judge };
  };
}

function requireWithinRun(window: Checked<typeof WINDOW>, plan: Plan, until: number): void {
  for (const field of ["from", "to"] as const) {
    const time = window[field] ? endOf(plan, window[field]) : 0;
    if (time <= until || sameStatedTime(time, until)) continue;
    throw new InputError(`t = ${time} is after the end of the run, ${until}. Lower it, or raise "until".`, {
      field: [field],
    });
  }
  const { clocks } = plan.agenda;
  if (window.clock === undefined || clocks.has(window.clock)) return;
  throw new InputError(
    `there is no clocked block ${quote(window.clock)}. ${suggest(window.clock, clocks.keys())}`,
    { field: ["clock"] },
  );
}
