import { range } from "../numerics/matrix.js";
import { uniformAt } from "../numerics/random.js";
import { Table } from "../simulate/table.js";
import type { SweepRow } from "./runner.js";

export interface PassRate {
  readonly passed: number;
  readonly rate: number;
  /** Wilson's 95 percent interval for the rate. It has meaning where the runs are random draws. */
  readonly interval: readonly [number, number];
}

export interface CheckSummary extends PassRate {
  readonly check: string;
  /** Of the runs that were completed; null if none was. */
  readonly quantiles: Readonly<Record<"min" | "p05" | "median" | "p95" | "max", number>> | null;
  /** The completed run that is least within the limits, or with no limits the one of greatest value. */
  readonly worst: (RunReference & { readonly value: number }) | null;
}

export interface RunReference {
  readonly run: number;
  readonly parameters: Readonly<Record<string, number>>;
  readonly seed: number;
}

export interface SweepSummary extends PassRate {
  /** Whether every run passes every check. */
  readonly ok: boolean;
  readonly runs: number;
  /** Runs that could not be completed. They count as failing every check. */
  readonly errors: number;
  readonly firstError: (RunReference & { readonly error: string }) | null;
  readonly checks: readonly CheckSummary[];
}

const Z = 1.959963984540054;

function passRate(passed: number, runs: number): PassRate {
  const rate = passed / runs;
  const centre = (passed + Z ** 2 / 2) / (runs + Z ** 2);
  const half = (Z * Math.sqrt(passed * (1 - rate) + Z ** 2 / 4)) / (runs + Z ** 2);
  return { passed, rate, interval: [passed === 0 ? 0 : centre - half, passed === runs ? 1 : centre + half] };
}

/** Beyond this many runs the inner quantiles come from a random sample of about this size. */
const MOST_KEPT = 20_000;

/** Sums a sweep up in bounded memory. */
export class Statistics {
  /** For some runs: 1 for a pass or else 0, the parameters, and the values, which are NaN if there are none. */
  private readonly kept: Table;
  private runs = 0;
  private passed = 0;
  private errors = 0;
  private firstError: SweepRow | undefined;
  private readonly checks: { passed: number; min: number; max: number; worst?: SweepRow }[];

  constructor(
    private readonly names: readonly string[],
    private readonly labels: readonly string[],
    private readonly total: number,
  ) {
    this.kept = new Table(1 + names.length + labels.length, 0);
    this.checks = labels.map(() => ({
      passed: 0,
      min: Number.POSITIVE_INFINITY,
      max: Number.NEGATIVE_INFINITY,
    }));
  }

  add(row: SweepRow): void {
    const { values, room, pass, error } = row;
    this.runs++;
    if (pass) this.passed++;
    if (error !== undefined && this.errors++ === 0) this.firstError = row;
    if (uniformAt(1, row.run) * this.total < MOST_KEPT) this.keep(row);
    for (const [k, value] of values.entries()) {
      const own = this.checks[k];
      if (room[k] >= 0) own.passed++;
      [own.min, own.max] = [Math.min(own.min, value), Math.max(own.max, value)];
      const { worst } = own;
      if (!worst || room[k] < worst.room[k] || (room[k] === worst.room[k] && value > worst.values[k]))
        own.worst = row;
    }
  }

  private keep({ pass, parameters, values }: SweepRow): void {
    const { kept } = this;
    const base = kept.reserve();
    kept.data.fill(Number.NaN, base, base + kept.stride).set([Number(pass), ...parameters, ...values], base);
    kept.rows++;
  }

  /** The runs that the quantiles and the map are drawn from. */
  get sample(): Pick<SweepRow, "parameters" | "pass">[] {
    const { data, rows, stride } = this.kept;
    return range(rows).map((row) => ({
      pass: data[row * stride] === 1,
      parameters: this.names.map((_, k) => data[row * stride + 1 + k]),
    }));
  }

  private sortedValues(check: number): Float64Array {
    const { data, rows, stride } = this.kept;
    const column = 1 + this.names.length + check;
    return new Float64Array(rows)
      .map((_, row) => data[row * stride + column])
      .filter((value) => !Number.isNaN(value))
      .sort();
  }

  summary(): SweepSummary {
    const { runs, passed, errors, firstError } = this;
    const refer = ({ run, parameters, seed }: SweepRow): RunReference => ({
      run,
      parameters: Object.fromEntries(this.names.map((name, k) => [name, parameters[k]])),
      seed,
    });
    const checks = this.checks.map(({ passed, min, max, worst }, k): CheckSummary => {
      const sorted = this.sortedValues(k);
      const at = (share: number): number => {
        const place = share * (sorted.length - 1);
        const [low = min, high = max] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
        if (low === high || !Number.isFinite(low)) return low;
        return low + (place % 1) * (high - low);
      };
      return {
        check: this.labels[k],
        ...passRate(passed, runs),
        quantiles: worst ? { min, p05: at(0.05), median: at(0.5), p95: at(0.95), max } : null,
        worst: worst ? { ...refer(worst), value: worst.values[k] } : null,
      };
    });
    return {
      ok: passed === runs,
      runs,
      ...passRate(passed, runs),
      errors,
      firstError: firstError ? { ...refer(firstError), error: firstError.error ?? "" } : null,
      checks,
    };
  }
}
