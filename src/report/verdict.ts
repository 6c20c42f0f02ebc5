import { counted } from "../errors.js";
import { type CheckResult, isHiddenFailure } from "../validate/checks.js";
import { short, table } from "./text.js";

export function limitsText({ min, max }: CheckResult): string {
  if (min !== undefined && max !== undefined) {
    // A narrow band needs more digits, or its two ends would read the same.
    const digits = [6, 9, 12].find((count) => short(min, count) !== short(max, count)) ?? 15;
    return `${short(min, digits)} to ${short(max, digits)}`;
  }
  if (min !== undefined) return `at least ${short(min, 6)}`;
  return max === undefined ? "none" : `at most ${short(max, 6)}`;
}

export function valueText(value: number | null): string {
  if (value === null) return "-";
  return Number.isFinite(value) ? short(value, 6) : "infinite";
}

export function headline(checks: readonly CheckResult[]): string {
  const failed = checks.filter(({ pass }) => !pass).length;
  if (checks.length === 1) return failed === 0 ? "The check passes." : "The check fails.";
  return failed === 0
    ? `All ${checks.length} checks pass.`
    : `${failed} of ${counted(checks.length, "check")} ${failed === 1 ? "fails" : "fail"}.`;
}

export function hiddenFailureText({ measure, subject, value, atSamples }: CheckResult): string {
  return `The samples alone would have passed ${measure} of ${subject}: they show ${valueText(atSamples)}, but it is ${valueText(value)}.`;
}

/** Each check beside its limits and what the samples show, and then the verdict. */
export function verdictLines(checks: readonly CheckResult[]): string[] {
  if (checks.length === 0) return [];
  const rows = checks.map((check) => [
    check.pass ? "pass" : "FAIL",
    `${check.measure} of ${check.subject}`,
    valueText(check.value) + (check.time === undefined ? "" : ` at ${short(check.time, 6)}`),
    valueText(check.atSamples),
    limitsText(check),
  ]);
  return [
    ...table([["", "check", "value", "samples only", "limit"], ...rows]),
    ...checks.filter(isHiddenFailure).map(hiddenFailureText),
    headline(checks),
  ];
}
