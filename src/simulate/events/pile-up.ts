import { SimulationError } from "../failure.js";

export function zenoError(time: number, block: string): SimulationError {
  return new SimulationError(
    "its events pile up so that time cannot advance: this is chattering, or Zeno behaviour. " +
      "Add hysteresis (a relay), smooth the switch (a saturation), or add a mode in which the motion comes to rest.",
    time,
    block,
  );
}

/** So many events in a row, each within this share of the time of the last, are a pile-up. */
const MOST_IN_A_ROW = 100;
const NO_PROGRESS = 1e-11;

/** The pace is judged over this many events, so that a brief burst passes. */
const PACE_WINDOW = 4000;

/** At this pace, doubling the time reached would take a billion events. */
const HOPELESS_INTERVAL = 1e-9;

/** Stops a run whose events come too fast for it ever to finish. */
export class PileUpWatch {
  private last = Number.NEGATIVE_INFINITY;
  private inARow = 0;
  private windowStart = 0;
  private inWindow = 0;

  constructor(
    private readonly until: number,
    private readonly mostEvents: number,
  ) {}

  note(time: number, block: string): void {
    this.inARow = time - this.last <= NO_PROGRESS * time ? this.inARow + 1 : 0;
    this.last = time;
    if (this.inARow > MOST_IN_A_ROW) throw zenoError(time, block);
    if (this.inWindow++ === 0) this.windowStart = time;
    if (this.inWindow <= PACE_WINDOW) return;
    this.inWindow = 0;
    const interval = (time - this.windowStart) / PACE_WINDOW;
    if (interval >= HOPELESS_INTERVAL * time && (this.until - time) / interval <= this.mostEvents) return;
    throw new SimulationError(
      `it switches every ${interval.toPrecision(2)} s, too often to finish: this is chattering, or Zeno behaviour. ` +
        "Add or widen its hysteresis, smooth the switch, or end the run sooner.",
      time,
      block,
    );
  }
}
