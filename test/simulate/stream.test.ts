import {
  BehaviorSubject,
  firstValueFrom,
  lastValueFrom,
  Subject,
  skip,
  skipWhile,
  take,
  takeWhile,
  tap,
  throwError,
  toArray,
} from "rxjs";
import { afterEach, describe, expect, it, vi } from "vitest";
import { constant, froh, integrator, live, ode, sine, sum, system, zoh } from "../../blocks/index.js";
import { SimulationError, simulate, ss, stream, tf } from "../../src/index.js";
import { Engine } from "../../src/simulate/engine.js";
import { expectClose } from "../support/cases.js";
import { chainOf, diagramOf } from "../support/diagrams.js";

const loop = (period) =>
  diagramOf(
    { r: sine(), e: sum("+-"), dac: froh({ period, beta: -0.3 }), plant: system(tf("1/(s+1)^3")) },
    "r -> e.in1 -> dac -> plant -> e.in2",
  );
const collect = (observable) => lastValueFrom(observable.pipe(toArray()));
const joined = (chunks, pick) => Float64Array.from(chunks.flatMap((chunk) => [...pick(chunk)]));
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe("stream", () => {
  it.each([
    ["many ticks", loop(0.001), { until: 30.00007, every: 0.0007 }],
    ["few ticks and many points", loop(7), { until: 30, every: 0.001 }],
    ["numerical integration", loop(0.1), { until: 30, every: 0.003, solver: "odex" }],
    [
      "no clock",
      diagramOf({ plant: ode({ states: { x: 1, v: 0 }, derivatives: { x: "v", v: "-sin(x)" } }) }),
      { until: 3000, every: 0.1 },
    ],
  ])("delivers the same bits as simulate, with %s", async (_, diagram, options) => {
    const chunks = await collect(stream(diagram, options));
    const run = simulate(diagram, options);
    expect(chunks.length).toBeGreaterThan(2);
    expect(joined(chunks, (chunk) => chunk.time)).toEqual(run.time);
    expect(joined(chunks, (chunk) => chunk.signal("plant").channel())).toEqual(run.signal("plant").channel());
    const progress = chunks.map((chunk) => chunk.progress);
    expect(progress).toEqual(progress.toSorted((a, b) => a - b));
    expect([progress[0] < 1, progress.at(-1)]).toEqual([true, 1]);
  });

  it("yields to the event loop, keeps little, and stops on unsubscribe", async () => {
    const advance = vi.spyOn(Engine.prototype, "advance");
    let reached = 0;
    const subscription = stream(loop(0.001), { until: Number.POSITIVE_INFINITY, every: 0.01 }).subscribe(
      (chunk) => {
        reached = chunk.reached;
      },
    );
    expect(advance).not.toHaveBeenCalled();
    while (reached < 1000) await pause(1);
    subscription.unsubscribe();
    const [engine] = advance.mock.contexts;
    const { instants } = engine;
    await pause(50);
    expect(instants).toBeGreaterThanOrEqual(1e6);
    expect(engine.instants).toBe(instants);
    expect(engine.history.table.data.length).toBeLessThan(1e5);
  });

  it("reports progress between grid points", async () => {
    // On a busy machine, a report may come even before the first point.
    const chunks = stream(loop(1e-6), { until: 1e4, every: 1e4 }).pipe(
      skipWhile(({ time }) => time.length === 0),
      skip(1),
    );
    const chunk = await firstValueFrom(chunks);
    expect([chunk.time.length, chunk.progress > 0, chunk.progress < 1]).toEqual([0, true, true]);
  });

  it("delivers what came before an overflow, then the error", async () => {
    const chunks = [];
    const diagram = chainOf({ r: constant(0), plant: system(ss(1, 1, 1), { x0: 1 }) });
    const finished = collect(
      stream(diagram, { until: 1000, every: 1 }).pipe(tap((chunk) => chunks.push(chunk))),
    );
    await expect(finished).rejects.toBeInstanceOf(SimulationError);
    expect(joined(chunks, (chunk) => chunk.time).length).toBe(710);
  });

  it("follows the pace, and takes live values at the next tick", async () => {
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "performance"] });
    const knob = new BehaviorSubject(1);
    const chunks = [];
    let isComplete = false;
    stream(chainOf({ knob: live({ period: 0.5 }), x: integrator() }), {
      until: 4,
      every: 0.01,
      pace: 2,
      inputs: { knob },
    }).subscribe({
      next: (chunk) => chunks.push(chunk),
      complete: () => {
        isComplete = true;
      },
    });
    vi.advanceTimersByTime(600);
    expectClose(joined(chunks, (chunk) => chunk.time).at(-1), 1.185, 0.015);
    knob.next(-2);
    vi.advanceTimersByTime(1350);
    expect(isComplete).toBe(false);
    vi.advanceTimersByTime(100);
    expect([isComplete, knob.observed]).toEqual([true, false]);
    expectClose(chunks.at(-1).signal("x").channel().at(-1), 1.5 - 2 * 2.5);
  });

  it("keeps to the pace through a stretch with no tick", () => {
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "performance"] });
    let reached = 0;
    const subscription = stream(chainOf({ r: sine(), dac: zoh({ period: 100 }) }), {
      until: 50,
      every: 0.1,
      pace: 1,
    }).subscribe((chunk) => {
      reached = chunk.reached;
    });
    vi.advanceTimersByTime(3050);
    subscription.unsubscribe();
    expectClose(reached, 3.02, 0.03);
  });

  it("lets a subscriber steer a vector input", async () => {
    const knob = new Subject();
    const options = { until: Number.POSITIVE_INFINITY, every: 1, inputs: { knob } };
    const steered = stream(diagramOf({ knob: live({ period: 1, initial: [0, 0] }) }), options).pipe(
      tap(() => knob.next([3, 4])),
      takeWhile((chunk) => chunk.signal("knob").channel(1).at(-1) !== 4, true),
      take(100),
    );
    expect((await lastValueFrom(steered)).signal("knob").channel(0).at(-1)).toBe(3);
  });

  it.each([
    [{ inputs: { nob: new Subject() } }, /Did you mean "knob"/],
    [{ inputs: { knob: 3 } }, /expected an rxjs Observable/],
    [{ inputs: { knob: new BehaviorSubject(Number.NaN) } }, /"knob": expected a finite number/],
    [{ inputs: { knob: new BehaviorSubject([1, 2]) } }, /has 1 channel, but got 2/],
    [{ inputs: { knob: throwError(() => new Error("unplugged")) } }, /unplugged/],
    [{ pace: 0 }, /pace: must be positive/],
    [{ until: Number.POSITIVE_INFINITY }, /needs "every"/],
  ])("fails on bad options %#", async (options, message) => {
    await expect(
      collect(stream(diagramOf({ knob: live({ period: 1 }) }), { until: 5, ...options })),
    ).rejects.toThrow(message);
  });
});
