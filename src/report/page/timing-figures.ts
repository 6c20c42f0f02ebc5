import type { Block } from "../../diagram/block.js";
import { Diagram } from "../../diagram/diagram.js";
import type { Plan } from "../../diagram/plan.js";
import { distinctTimes, frameOf, ticksWithin } from "../../lift/frame.js";
import { range } from "../../numerics/matrix.js";
import type { RecordedSignal } from "../../simulate/signal.js";
import { simulate } from "../../simulate/simulate.js";
import { Clock } from "../../time/clock.js";
import { toSeconds } from "../../time/rational.js";
import { RecordedTrace } from "../../validate/recorded-trace.js";
import { short } from "../text.js";
import { rateClass } from "./block-diagram.js";
import { axisOver, Chart, fill, stroke, svg } from "./chart.js";
import { type Markup, markup, section } from "./markup.js";
import { curveOf } from "./thinning.js";

const SHAPED_HOLDS = ["froh", "pam", "ghf", "interpolator"];
const MOST_SHAPES = 4;

/** Each shaped hold's answer to one unit sample, taken from the block itself. */
export function holdFigures({ diagram, blocks, agenda }: Plan): Markup {
  const holds = [...diagram.leaves]
    .filter(([, { type }]) => SHAPED_HOLDS.includes(type))
    .slice(0, MOST_SHAPES);
  const figures = holds.flatMap(([name, { type }]) => {
    const [placed, clock] = [blocks.get(name), agenda.clocks.get(name)];
    if (!placed || !clock || placed.behaviour.kind !== "linear") return [];
    const { behaviour, inputChannels, outputs } = placed;
    const { period } = clock;
    const jumps = behaviour.jumps?.map((jump) => ({ ...jump, when: { ...jump.when, offset: 0 } }));
    const unit: Block = {
      type: "pulse",
      inputs: {},
      outputs: { out: inputChannels.length },
      behaviour: () => ({
        kind: "linear",
        x0: [1],
        C: inputChannels.map(() => [1]),
        jumps: [{ when: { at: period.div(2) }, add: [-1] }],
      }),
    };
    const hold: Block = {
      type,
      inputs: { in: inputChannels.length },
      outputs: { out: outputs.length },
      behaviour: () => ({ ...behaviour, x0: behaviour.x0?.map(() => 0), jumps }),
    };
    const alone = new Diagram();
    const run = simulate(alone.connect(alone.add("unit", unit), alone.add("hold", hold)), {
      until: period.mul(2.2),
      record: ["hold"],
    });
    const { reader } = run.signal("hold") as RecordedSignal;
    const curves = range(Math.min(outputs.length, 2)).map((channel) =>
      curveOf(new RecordedTrace(reader, channel, run.end), run.end, 200),
    );
    const chart = new Chart(
      378,
      210,
      { low: 0, high: run.end, label: "seconds after the sample" },
      axisOver([0, ...curves.flatMap(({ values }) => values)], 0.1),
    );
    return chart.figure(
      `${name} (${type})`,
      curves.map(({ time, values }, k) =>
        chart.line(
          time.map((t, i) => [t, values[i]]),
          k === 0 ? "curve" : "sample",
          k > 0,
        ),
      ),
    );
  });
  return section("Hold shapes", "The output for one sample of 1.", figures);
}

const MOST_ROWS = 24;
const MOST_TICKS_PER_ROW = 150;
const [WIDTH, NAMES, ROW] = [420, 130, 24];

export function timingFigure(plan: Plan): Markup | undefined {
  const frame = frameOf(plan.agenda, []);
  if (!frame) return undefined;
  const length = toSeconds(frame.length);
  const clocks = [...plan.agenda.clocks]
    .sort(([, a], [, b]) => b.periodSeconds - a.periodSeconds)
    .slice(0, MOST_ROWS);
  const x = (seconds: number): number => NAMES + (seconds / length) * (WIDTH - NAMES - 24);
  const stepsOf = (block: string) =>
    (plan.blocks.get(block)?.ticks ?? []).filter(({ timing }) => timing.period && timing.phase.n !== 0n);
  const hasSteps = clocks.some(([block]) => stepsOf(block).length > 0);
  const rows = clocks.map(([block, clock], k) => {
    const minor = stepsOf(block).flatMap(({ timing }) =>
      ticksWithin(frame, new Clock(clock.period, clock.offset.add(clock.period.mul(timing.phase)))),
    );
    const [y, colour] = [ROW * (k + 1), rateClass(plan, clock.periodSeconds)];
    const bars = (times: typeof minor, height: number): Markup[] =>
      times.length > MOST_TICKS_PER_ROW
        ? [
            markup`<rect class="${colour}" x="${x(0)}" y="${y - height}" width="${x(length) - x(0)}" height="${height}"/>`,
          ]
        : distinctTimes(times).map(
            (time) =>
              markup`<rect class="${colour}" x="${x(toSeconds(time)) - 0.5}" y="${y - height}" width="1" height="${height}"/>`,
          );
    return markup`<text ${fill("ink")} x="${NAMES - 8}" y="${y - 2}" text-anchor="end">${block.length > 20 ? `...${block.slice(-18)}` : block}</text><path ${stroke("muted")} d="M${x(0)} ${y}H${x(length)}"/>${bars(ticksWithin(frame, clock), 15)}${bars(minor, 7)}`;
  });
  const foot = ROW * (clocks.length + 1) - 4;
  const scale = [0, 0.5, 1].map(
    (share) =>
      markup`<text ${fill("muted")} x="${x(share * length)}" y="${foot}" text-anchor="middle">${short(share * length, 4)}${share === 1 && " s"}</text>`,
  );
  const note = `One frame, from t = ${short(toSeconds(frame.start), 6)}. ${hasSteps ? "Tall marks are ticks, and short ones the steps within a period." : "Each mark is a tick."}`;
  return section("Timing", note, svg(WIDTH, foot + 8, "Timing chart", [...rows, ...scale]));
}
