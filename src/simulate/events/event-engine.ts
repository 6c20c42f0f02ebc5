import type { Flow } from "../../diagram/flow.js";
import type { Plan } from "../../diagram/plan.js";
import { joinResets } from "../../diagram/reactions.js";
import { InputError } from "../../errors.js";
import type { Complex } from "../../numerics/eigenvalues.js";
import { smoothSpan } from "../../numerics/time-scales.js";
import { isDue } from "../../time/align.js";
import { Engine, type EngineSettings, type Firing } from "../engine.js";
import { DelayLine } from "./delay-line.js";
import { GuardWatch } from "./guard-watch.js";
import { PileUpWatch, zenoError } from "./pile-up.js";
import { Probes } from "./probes.js";
import { Scanner } from "./scanner.js";

/** One call of `advance` scans about this many pieces, so that it returns within milliseconds. */
const PIECES_PER_BATCH = 128;

/** Events may set each other off this many times within one instant. */
const MOST_ROUNDS = 100;
const MOST_RESET_KERNELS = 1024;

/** After an event the first piece is this many times the last interval, and each further one this many times longer. */
const SPAN_GROWTH = 4;

/** The scheduler of a plan with state events, timers or queued delays, whose instants are not known beforehand. */
export class EventEngine extends Engine {
  private readonly probes: Probes;
  private readonly watches: readonly GuardWatch[];
  private readonly lines: readonly DelayLine[];
  private readonly scanner: Scanner;
  private readonly pileUp: PileUpWatch;
  private readonly resets = new Map<string, Firing>();
  private readonly reported: Float64Array;
  private readonly maxSpan: number;
  private modes: readonly Complex[] = [];
  private span: number;
  /** How far the current stretch has been scanned. */
  private scanned = 0;
  private isAfterTick = true;
  private lastFired: GuardWatch | undefined;
  /** The instant that the flow has reached; its time is Infinity at the end of the run. */
  private coming = { time: 0, isTick: true };

  constructor(plan: Plan, flow: Flow, settings: EngineSettings) {
    super(plan, flow, settings);
    const { until, mostSteps, tolerance, maxStep } = settings;
    this.probes = new Probes(plan, this.state, this.exact.groups, this.numerical, settings.backend);
    this.watches = plan.reactions.guards.map((guard) => new GuardWatch(guard, this.probes));
    this.lines = plan.transports.map((transport) => {
      if (transport.isHeld || until / transport.seconds <= mostSteps)
        return new DelayLine(transport, plan.initial[transport.incoming[0]], tolerance);
      throw new InputError(
        `no step can be longer than this delay, so the run would take ${(until / transport.seconds).toPrecision(2)} of them. Replace it by a lag, or shorten the run.`,
        { block: transport.block, type: "delay" },
      );
    });
    this.scanner = new Scanner(
      this.probes,
      this.watches,
      this.lines.filter(({ transport }) => !transport.isHeld),
    );
    this.pileUp = new PileUpWatch(until, mostSteps);
    this.reported = new Float64Array(plan.reactions.reported.length);
    this.maxSpan = maxStep;
    this.span = maxStep;
  }

  protected override runBatch(limit: number): boolean {
    for (let left = PIECES_PER_BATCH; left > 0; left--) {
      if (!this.hasFlowed && !this.flowOn()) continue;
      if (this.coming.time > this.until) {
        this.finished = true;
        break;
      }
      if (this.coming.time > limit) return left < PIECES_PER_BATCH;
      this.fireAt(this.coming.time, this.coming.isTick);
    }
    return true;
  }

  /** Does some of the current stretch, and gives true at its end. */
  private flowOn(): boolean {
    const { timeline, state, lastInstant, until, scanner, numerical } = this;
    let timer = Number.POSITIVE_INFINITY;
    for (const slot of this.plan.reactions.timers)
      if (!isDue(lastInstant, state[slot])) timer = Math.min(timer, state[slot]);
    for (const line of this.lines) if (line.due > lastInstant) timer = Math.min(timer, line.due);
    const planned = Math.min(timeline.time, until);
    const end = isDue(timer, planned) ? planned : timer;
    const isTick = end === timeline.time;
    const gap = isTick && this.isAfterTick ? timeline.gap : Math.max(end - lastInstant, 0);
    [scanner.start, scanner.gap] = [lastInstant, gap];

    let elapsed: number | undefined = gap;
    if (gap > 0 && numerical) {
      elapsed = numerical.advance(lastInstant, gap, this.scanStep) ? numerical.stoppedAt : undefined;
      if (elapsed === undefined) this.known = numerical.reached;
    } else if (gap > 0 && (this.probes.varies || this.lines.length > 0)) {
      elapsed = this.scanPiece(gap) ?? (this.scanned === gap ? gap : undefined);
      if (elapsed === undefined) this.known = lastInstant + this.scanned;
    }
    if (elapsed === undefined) return false;

    const hasEvent = this.watches.some(({ isPending }) => isPending);
    // At an event the state must be the very one on which the guard was seen to be past zero.
    if (hasEvent) this.exact.advanceEach(state, lastInstant, elapsed);
    else this.exact.advance(state, lastInstant, elapsed);
    if (hasEvent) this.span = Math.min(SPAN_GROWTH * elapsed, this.maxSpan);
    const time = elapsed < gap ? Math.min(lastInstant + elapsed, end) : end;
    const isInstant = elapsed < gap || isTick || hasEvent || isDue(end, timer);
    this.coming = { time: isInstant ? time : Number.POSITIVE_INFINITY, isTick: isTick && elapsed === gap };
    this.known = time;
    this.hasFlowed = true;
    return true;
  }

  private scanPiece(limit: number): number | undefined {
    const from = this.scanned;
    const least = 4 * Number.EPSILON * from;
    const to = Math.min(
      from + Math.max(Math.min(smoothSpan(this.modes, from), this.span), least, Number.MIN_VALUE),
      limit,
    );
    this.span = Math.min(
      SPAN_GROWTH * Math.max(this.span, Number.EPSILON * this.lastInstant, 1e-30 * this.maxSpan),
      this.maxSpan,
    );
    this.scanned = to;
    return this.scanner.scan(from, to);
  }

  private readonly scanStep = (to: number): number | undefined => {
    let stop: number | undefined;
    while (stop === undefined && this.scanned < to && (this.probes.varies || this.lines.length > 0))
      stop = this.scanPiece(to);
    return stop;
  };

  /** State events fire first, then the ticks, and then whatever events those set off (timing rule 6). */
  private fireAt(time: number, isTick: boolean): void {
    const { state, timeline, probes, reported } = this;
    const isFirst = this.instants === 0;
    const slots = this.plan.reactions.reported;
    for (let i = 0; i < slots.length; i++) reported[i] = state[slots[i]];
    this.openInstant(time);
    for (const line of this.lines) line.deliver(time, state);
    if (!isFirst) this.fireEvents(time, false, 1);
    this.run(isTick ? timeline.action : this.resetsOf([]));
    this.fireEvents(time, isFirst, MOST_ROUNDS);

    for (const line of this.lines)
      if (line.transport.isHeld) line.hold(time, probes.values[line.transport.probe.targets[0]]);
    for (let i = 0; i < slots.length && !isFirst; i++) {
      if (state[slots[i]] !== reported[i]) this.events.push({ t: time, block: this.plan.owners[slots[i]] });
    }
    this.closeInstant(time);
    if (isTick) timeline.advance();
    this.isAfterTick = isTick;
    this.scanned = 0;
    this.modes = probes.modes();
  }

  /** Fires the guards that are due, from the values before any of them, for up to `rounds` rounds. */
  private fireEvents(time: number, isFirst: boolean, rounds: number): void {
    const { watches, plan } = this;
    let fired: GuardWatch[] = [];
    for (let round = 0; ; round++) {
      if (watches.length + this.lines.length > 0) this.probes.readNow(time);
      const reset = fired;
      // A block's own reset is no crossing, nor is anything at the start; and after the last round a level waits.
      fired = watches.filter((watch) => {
        const mayJump = !isFirst && !reset.some(({ guard }) => guard.block === watch.guard.block);
        return round < rounds || rounds > 1 || !mayJump
          ? watch.poll(time, mayJump) && (round < rounds || rounds > 1)
          : false;
      });
      if (fired.length === 0) return;
      if (round === rounds) throw zenoError(time, fired[0].guard.block);
      for (const watch of fired) {
        const { block, probe, isLevel } = watch.guard;
        for (const twin of watches) if (twin !== watch && twin.guard.probe === probe) twin.mute(time);
        // A staircase that is climbed fast fires one guard again and again, and is no chatter.
        if (!isLevel || watch.guard.reset || watch !== this.lastFired) this.pileUp.note(time, block);
        this.lastFired = watch;
        if (!isFirst && !plan.reactions.reported.some((slot) => plan.owners[slot] === block))
          this.events.push({ t: time, block });
      }
      this.run(this.resetsOf(fired));
    }
  }

  private resetsOf(fired: readonly GuardWatch[]): Firing {
    const resets = fired.filter(({ guard }) => guard.reset);
    const key = String(resets.map((watch) => this.watches.indexOf(watch)));
    if (this.resets.size >= MOST_RESET_KERNELS) this.resets.clear();
    const firing = this.resets.get(key) ?? this.prepare(joinResets(resets.map(({ guard }) => guard)), false);
    this.resets.set(key, firing);
    return firing;
  }
}
