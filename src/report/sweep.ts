import { counted } from "../errors.js";
import { range } from "../numerics/matrix.js";
import type { Boundary } from "../sweep/boundary.js";
import type { SweepRow } from "../sweep/runner.js";
import type { PassRate, RunReference, SweepSummary } from "../sweep/statistics.js";
import { textCells } from "./csv.js";
import { paragraphs, short, table } from "./text.js";
import { valueText } from "./verdict.js";

export function sweepHeader(names: readonly string[], labels: readonly string[]): string {
  const own = (name: string): string => (names.includes(name) ? `${name} (sweep)` : name);
  return `${textCells([own("run"), ...names, own("seed"), ...labels, own("pass"), own("error")])}\n`;
}

/** "-Infinity" would be read as a formula, and a number beyond the largest double reads back as infinite. */
function numberCell(value: number | undefined): string {
  // Unlike `String`, this puts no copy in V8's cache of number texts, which would fill the old heap.
  if (Number.isFinite(value)) return JSON.stringify(value);
  return value === Number.NEGATIVE_INFINITY ? "-1e999" : String(value ?? "");
}

export function sweepLine({ run, parameters, seed, values, pass, error }: SweepRow, checks: number): string {
  const numbers = [run, ...parameters, seed, ...range(checks).map((k) => values[k])].map(numberCell);
  return `${numbers.join(",")},${pass},${error === undefined ? "" : textCells([error])}\n`;
}

function rateText({ passed, rate, interval }: PassRate): string {
  const percent = (share: number): string => `${short(100 * share, 4)}%`;
  return `${passed} (${percent(rate)}, interval ${interval.map(percent).join(" to ")})`;
}

export function sweepHeadline({ runs, ok, passed, errors }: SweepSummary): string {
  const verdict = ok
    ? `All ${counted(runs, "run")} pass`
    : `${runs - passed} of ${counted(runs, "run")} fail`;
  return `${verdict}${errors > 0 ? `; ${errors} could not be completed` : ""}.`;
}

export function sweepTable(summary: SweepSummary): string[][] {
  const { checks } = summary;
  const rows = checks.map((check) => [
    check.check,
    rateText(check),
    ...(check.quantiles ? Object.values(check.quantiles).map(valueText) : new Array(5).fill("-")),
  ]);
  if (checks.length > 1) rows.push(["all together", rateText(summary), ...new Array(5).fill("")]);
  return [["check", "passes, with 95% interval", "min", "5%", "median", "95%", "max"], ...rows];
}

/** Each notable run, and the command that repeats it. */
export function notableRuns(
  { checks, firstError }: SweepSummary,
  commandFor: (run: RunReference) => string,
): [string, string][] {
  const worst = checks.flatMap(({ check, worst }): [string, string][] =>
    worst ? [[`Worst ${check}: ${valueText(worst.value)}, in run ${worst.run}`, commandFor(worst)]] : [],
  );
  return firstError
    ? [...worst, [`First error, in run ${firstError.run}: ${firstError.error}`, commandFor(firstError)]]
    : worst;
}

export function sweepText(
  title: string | undefined,
  summary: SweepSummary,
  commandFor: (run: RunReference) => string,
): string {
  return paragraphs([
    title ? [title] : [],
    summary.checks.length > 0 ? table(sweepTable(summary)) : [],
    notableRuns(summary, commandFor).flatMap(([what, command]) => [what, `  ${command}`]),
    [sweepHeadline(summary)],
  ]);
}

export function boundaryText(
  { parameter, value, isAtEnd, passing, limitedBy }: Boundary,
  find: string,
): string {
  if (value === null)
    return paragraphs([
      [`No scanned value of ${parameter} passes every check. Widen the range, or scan more points.`],
    ]);
  const stretches = passing.map(([low, high]) => `${short(low, 6)} to ${short(high, 6)}`).join(", ");
  return paragraphs([
    [
      `The ${find} ${parameter} at which every check passes is ${value}.`,
      isAtEnd
        ? "That is the end of the range, so the boundary may lie beyond it."
        : `Beyond it, this fails: ${limitedBy.join("; ")}`,
      `Scanned values that pass: ${stretches}.${passing.length > 1 ? " Values between these stretches fail." : ""}`,
    ],
  ]);
}
