import type { Clock } from "./clock.js";
import { type Rational, ratio, SLACK, toSeconds, ZERO } from "./rational.js";

/** Two times that were each snapped by `toRational` may disagree by twice its slack, plus rounding. */
const ALIGNMENT_SLACK = 3 * SLACK;

/** p/q is simple while p * q stays below this; a chance match then has odds of a few in a million. */
const SIMPLE_RATIO = 1e9;

/** Whether two doubles can be spellings of the same stated time. */
export function sameStatedTime(a: number, b: number): boolean {
  return Math.abs(a - b) <= ALIGNMENT_SLACK * Math.min(Math.abs(a), Math.abs(b));
}

function simpleRatioNear(value: number): Rational | undefined {
  let [p, q, previousP, previousQ] = [1, 0, 0, 1];
  for (let rest = value; ; rest = 1 / (rest - Math.floor(rest))) {
    const whole = Math.floor(rest);
    [p, q, previousP, previousQ] = [whole * p + previousP, whole * q + previousQ, p, q];
    if (!(Math.max(p, 1) * q <= SIMPLE_RATIO)) return undefined;
    if (sameStatedTime(p / q, value)) return ratio(p, q);
  }
}

/** `time / unit`, as a simple fraction if it is within a few ulps of one. */
export function relativeTo(unit: Rational, time: Rational): Rational {
  return simpleRatioNear(toSeconds(time) / toSeconds(unit)) ?? time.div(unit);
}

/**
 * Restores relations that rounding broke: `7 * Ts` and `Ts`, snapped one by one, are unrelated
 * fractions. This is the only place where times are matched by a tolerance.
 */
export class TimeAligner {
  private readonly units: Rational[] = [];
  private readonly clocks: Clock[] = [];
  private readonly adopted = new Map<string, Rational>();

  /** Aligns `times` and lets later ones align to them. The simplest go first, so order is irrelevant. */
  adopt(times: readonly Rational[]): void {
    const simplestFirst = [...new Set(times)].sort((a, b) => Number(a.n * a.d - b.n * b.d) || a.compare(b));
    for (const time of simplestFirst) {
      const key = keyOf(time);
      if (this.adopted.has(key)) continue;
      const aligned = this.align(time);
      this.adopted.set(key, aligned);
      if (aligned.n !== 0n) this.units.push(aligned);
    }
  }

  addClock(clock: Clock): void {
    this.clocks.push(clock);
  }

  /** The tick, or else the simple multiple of an adopted time, that `time` stands for; or `time` itself. */
  align(time: Rational): Rational {
    if (time.n === 0n) return ZERO;
    const adopted = this.adopted.get(keyOf(time));
    if (adopted) return adopted;
    const seconds = toSeconds(time);
    return this.tickNear(seconds) ?? this.multipleNear(seconds) ?? time;
  }

  private tickNear(seconds: number): Rational | undefined {
    for (const clock of this.clocks) {
      const k = Math.round((seconds - clock.offsetSeconds) / clock.periodSeconds);
      if (k >= 0 && k <= SIMPLE_RATIO && sameStatedTime(clock.timeOf(k), seconds)) {
        return clock.offset.add(clock.period.mul(ratio(k)));
      }
    }
    return undefined;
  }

  private multipleNear(seconds: number): Rational | undefined {
    let best: { factor: Rational; unit: Rational } | undefined;
    for (const unit of this.units) {
      const factor = simpleRatioNear(seconds / toSeconds(unit));
      if (factor && (!best || factor.n * factor.d < best.factor.n * best.factor.d)) best = { factor, unit };
    }
    return best?.unit.mul(best.factor);
  }
}

export function keyOf(time: Rational): string {
  return `${time.s * time.n}/${time.d}`;
}

/** Whether `time` has come to `due`, or within rounding of it. */
export function isDue(time: number, due: number): boolean {
  return time >= due * (1 - ALIGNMENT_SLACK);
}
