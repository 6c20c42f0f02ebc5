import { DEGREE, fit, NODES, swing } from "../../numerics/chebyshev.js";
import { fittedPiece, linePiece } from "../../numerics/piecewise.js";
import type { DelayLine } from "./delay-line.js";
import { COINCIDENCE, type GuardWatch } from "./guard-watch.js";
import type { Probes } from "./probes.js";

/** A series is good if its last coefficients are this small a share of it. */
const RESOLVED = 1e-11;

/** A guard needs no good series where it stays this many times its last coefficients away from zero. */
const CLEARANCE = 100;

/** Where a probe has a corner or is mere noise, halving ends here, or after so many halves in all. */
const MOST_HALVINGS = 40;
const MOST_HALVES = 400;

/** Goes along a stretch, feeding the delay lines and looking for the first state event. */
export class Scanner {
  /** When the stretch starts, and how long it is if no event ends it. */
  start = 0;
  gap = 0;
  private readonly guardValues: readonly Float64Array[];
  private readonly lineValues: readonly Float64Array[];
  private readonly peaks: Float64Array;
  private halves = 0;

  constructor(
    private readonly probes: Probes,
    private readonly watches: readonly GuardWatch[],
    private readonly lines: readonly DelayLine[],
  ) {
    this.guardValues = watches.map(() => new Float64Array(NODES.length));
    this.lineValues = lines.map(() => new Float64Array(NODES.length));
    this.peaks = new Float64Array(watches.length + lines.length);
  }

  /** Gives the time into the stretch at which it must stop, if that lies between `from` and `to`. */
  scan(from: number, to: number): number | undefined {
    this.halves = 0;
    return this.scanPart(from, to, 0);
  }

  private scanPart(from: number, to: number, halvings: number): number | undefined {
    const { watches, lines, start } = this;
    // The exact flow itself reports an overflow, once it is taken that far.
    if (!this.sample(from, to)) return to;
    const surveys = this.guardValues.map((values) => ({ from, to, values, series: fit(values) }));
    const isRough = (series: readonly number[], index: number, isGuard: boolean): boolean => {
      const tail = swing(series, DEGREE - 3);
      if (Math.abs(series[0]) < 1e290) this.peaks[index] = Math.max(this.peaks[index], swing(series, 0));
      return (
        tail > RESOLVED * this.peaks[index] &&
        !(isGuard && Math.abs(series[0]) - swing(series) > CLEARANCE * tail)
      );
    };
    const roughLines = this.lineValues.map((values, i) => isRough(fit(values), watches.length + i, false));
    const middle = (from + to) / 2;
    const mayHalve =
      halvings < MOST_HALVINGS && this.halves < MOST_HALVES && start + from < start + middle && middle < to;
    if (
      mayHalve &&
      (surveys.some(({ series }, i) => isRough(series, i, true)) || roughLines.includes(true))
    ) {
      this.halves += halvings > 12 ? 1 : 0;
      return this.scanPart(from, middle, halvings + 1) ?? this.scanPart(middle, to, halvings + 1);
    }

    const roots = watches.map((watch, i) => watch.firstCrossing(surveys[i], start));
    const first = Math.min(...roots);
    const reach = COINCIDENCE * (start + Math.min(first, to));
    // Coincident events fire together, at the last of them, or with a tick that they all but meet.
    const isEnd = to === this.gap && first >= to - reach;
    const stop = isEnd || first > to ? to : Math.max(...roots.filter((root) => root <= first + reach));
    if (stop < to && lines.length > 0) this.sample(from, stop);
    for (const [i, line] of lines.entries()) {
      const values = this.lineValues[i];
      const [low, high] = [start + from, start + stop];
      line.push(
        roughLines[i] ? linePiece(low, high, values[0], values[DEGREE]) : fittedPiece(low, high, values),
      );
    }
    if (stop < to) this.probes.readAfter(stop);
    for (const [i, watch] of watches.entries()) {
      const value = stop < to ? watch.read() : surveys[i].values[DEGREE];
      watch.moveTo(surveys[i], stop, value, roots[i] <= stop, isEnd || first <= to ? reach : undefined);
    }
    return first <= to ? stop : undefined;
  }

  private sample(from: number, to: number): boolean {
    const { probes, watches, lines } = this;
    for (let j = 0; j <= DEGREE; j++) {
      if (!probes.readAfter(j === DEGREE ? to : from + NODES[j] * (to - from))) return false;
      for (let i = 0; i < watches.length; i++) this.guardValues[i][j] = watches[i].read();
      for (let i = 0; i < lines.length; i++)
        this.lineValues[i][j] = probes.values[lines[i].transport.probe.targets[0]];
    }
    return true;
  }
}
