import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseScenario, runScenario, toHtml, toSvg } from "../../src/index.js";
import { loadScenario } from "../../src/node/index.js";
import { mainOf } from "../../src/report/page/run-page.js";
import { Thinner } from "../../src/report/page/thinning.js";
import { wiringOf } from "../../src/report/page/wiring.js";
import { CLI, LAG, saved, TRICKY_SCENARIO } from "./support.js";

const run = (text: string) => runScenario(parseScenario(text));
const shipped = (name: string) => runScenario(loadScenario(`scenarios/${name}.yaml`));
const headingsOf = (html: string) => [...html.matchAll(/<h2>(.*?)<\/h2>/g)].map(([, text]) => text);

describe("thinning", () => {
  it("keeps the extremes of every bucket, in order, in four points each", () => {
    const points = fc.array(fc.tuple(fc.nat(200), fc.integer({ min: -99, max: 99 })), { size: "large" });
    const property = fc.property(points, fc.integer({ min: 1, max: 60 }), (unordered, width) => {
      const given = unordered.toSorted(([a], [b]) => a - b);
      const thinner = new Thinner(width);
      for (const [time, value] of given) thinner.add(time, value);
      const { time, values } = thinner.finish();
      expect(time).toEqual(time.toSorted((a, b) => a - b));
      for (const bucket of new Set(given.map(([t]) => Math.floor(t / width)))) {
        const all = given.filter(([t]) => Math.floor(t / width) === bucket).map(([, value]) => value);
        const kept = values.filter((_, k) => Math.floor(time[k] / width) === bucket);
        const outline = (list: number[]) => [list[0], Math.min(...list), Math.max(...list), list.at(-1)];
        expect(outline(kept)).toEqual(outline(all));
        expect(kept.length).toBeLessThanOrEqual(4);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("finds a resonance's true peak, however coarse the recording and the buckets", () => {
    const [dampings, frequencies] = [fc.integer({ min: 2, max: 70 }), fc.integer({ min: 5, max: 300 })];
    const property = fc.property(
      dampings,
      frequencies,
      fc.integer({ min: 1, max: 40 }),
      (percent, w, buckets) => {
        const zeta = percent / 100;
        const result = run(`
blocks: { r: { type: step }, y: { type: tf, expression: ${w}^2/(s^2 + 2*${zeta}*${w}*s + ${w}^2) } }
wires: [r -> y]
run: { until: 2, every: 1, record: [y] }`);
        const peak = 1 + Math.exp((-Math.PI * zeta) / Math.sqrt(1 - zeta ** 2));
        // A page keeps seven digits.
        expect(Math.abs(Math.max(...mainOf(result, buckets).plots[0].values) - peak)).toBeLessThan(1e-6);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it("puts a million points in under 2 MB, with a spike that lasts for one of them", () => {
    const result = run(`
blocks:
  noise: { type: noise, period: 1e-5 }
  up: { type: step, time: 7.00001, value: 1000 }
  down: { type: step, time: 7.00002, value: -1000 }
  y: { type: sum, signs: "+++" }
wires: [noise -> y.in1, up -> y.in2, down -> y.in3]
run: { until: 10, every: 1e-5, record: [y] }`);
    const recorded = result.run.signal("y").channel(0);
    expect(recorded.length).toBeGreaterThan(1e6);
    const html = toHtml(result);
    expect(Buffer.byteLength(html)).toBeLessThan(2e6);
    for (const pick of [Math.max, Math.min])
      expect(html).toContain(`,${Number(recorded.reduce((a, b) => pick(a, b)).toPrecision(7))},`);
  });
});

describe("a report", () => {
  it("points out what the samples hide, and has each figure that applies", () => {
    const html = toHtml(shipped("hidden-overshoot"));
    expect(html).toMatch(/The maximum of y is 0\.377, at 0\.134\d s, but its samples show only 0\.04093\./);
    expect(headingsOf(html)).toEqual([
      "Block diagram",
      "Response",
      "Lifted poles and zeros",
      "Frequency response",
      "Hold shapes",
      "Timing",
    ]);
  });

  it("leaves out what does not apply", () => {
    const html = toHtml(shipped("bouncing-ball"));
    expect(headingsOf(html)).toEqual(["Response"]);
    expect(html).not.toContain("At the samples");
  });

  it("draws a jump upright, and marks a check's limit and worst point", () => {
    const [plant, hold] = mainOf(run(LAG.replace("value: K", "value: K, time: 0.4")), 100).plots;
    expect(hold.values.filter((_, k) => hold.time[k] === 0.5)).toEqual([0, 1]);
    expect(plant.samples.map(([time]) => time)).toEqual([0, 0.25, 0.5, 0.75, 1]);
    expect(plant.limits).toEqual([{ from: 0, to: 1, level: 1, pass: true }]);
    expect(plant.marks).toMatchObject([{ time: 1, value: expect.closeTo(1 - Math.exp(-0.5), 12) }]);
  });

  it("does not magnify rounding error to look like a signal", () => {
    const [plant, adc] = mainOf(shipped("hidden-oscillation"), 100).plots;
    expect([plant.label, adc.label, adc.levels]).toEqual(["plant", "adc", [-1, 1]]);
  });

  it("keeps titles and names as text", () => {
    const result = run(TRICKY_SCENARIO);
    for (const text of [toHtml(result), toSvg(result)]) {
      expect(text).toContain("&#60;i&#62;");
      expect(text).not.toMatch(/<img|<i>|<b id/);
    }
  });

  it("refuses what is not a run", () => {
    expect(() => toSvg({} as never)).toThrow(/expected a run/);
  });

  it("is written by the command, even for a run that breaks off", () => {
    const file = saved({ "lag.yaml": LAG.replace("1/(s+1)", "1/(s-1000)") });
    const args = [CLI, "run", file, "--report", `${file}.html`, "--svg", `${file}.svg`];
    expect(spawnSync(process.execPath, args).status).toBe(3);
    const [html, svg] = ["html", "svg"].map((type) => readFileSync(`${file}.${type}`, "utf8"));
    expect(html).toMatch(/Warning: the run .*plant/);
    expect(headingsOf(html)).not.toContain("Frequency response");
    expect(svg).toMatch(/^<svg.*>plant \/ 1e\+308</s);
    expect(svg).not.toMatch(/NaN|Infinity/);
  });
});

it("lays out any wiring within its bounds, with no box on another", () => {
  const end = fc.record({ box: fc.nat(6), port: fc.constantFrom("a", "b") });
  const boxes = Array.from({ length: 7 }, (_, k) => ({ width: 30 + 9 * k, height: 40, left: k, right: 0 }));
  const property = fc.property(fc.array(fc.record({ from: end, to: end })), (links) => {
    const { width, height, centres, routes } = wiringOf(boxes, links);
    for (const [k, { x, y }] of centres.entries()) {
      const half = boxes[k].width / 2;
      expect([x >= half, x + half <= width, y >= 20, y + 20 <= height]).not.toContain(false);
      const touching = centres.filter(
        (other, j) => Math.abs(other.x - x) < half + boxes[j].width / 2 && Math.abs(other.y - y) < 40,
      );
      expect(touching).toEqual([{ x, y }]);
    }
    for (const { path } of routes) expect(path.text).toMatch(/^M[\d. HVC]+$/);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
