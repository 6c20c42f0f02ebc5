import { axisOver, Chart, fill, stroke, svg } from "./chart.js";
import { type Markup, markup } from "./markup.js";
import { keyOf, type PlotData } from "./plot-data.js";

const WIDTH = 680;
const [ALONE_HEIGHT, STACKED_HEIGHT] = [310, 230];
const MOST_DOTS = 150;
const CHARACTER_WIDTH = 6.3;

function panel(
  { label, time, values, samples, limits, marks, levels }: PlotData,
  height: number,
  isLast: boolean,
): Markup {
  const chart = new Chart(
    WIDTH,
    height,
    { low: 0, high: time[time.length - 1], label: isLast ? "time (s)" : "" },
    axisOver([...values, ...levels], marks.length > 0 ? 0.15 : 0.1),
  );
  const dots = samples.length <= MOST_DOTS ? samples : [];
  const key = keyOf([{ samples: dots, limits }]);
  const taken: number[][] = [];
  const notes = marks.map(({ time, value, text, pass }) => {
    const [x, y] = [chart.x(time), chart.y(value)];
    const isRight = x + CHARACTER_WIDTH * text.length > WIDTH - 30;
    let top = Math.max(y - 6, 38);
    while (taken.some(([a, b]) => Math.abs(a - x) < 150 && Math.abs(b - top) < 13)) top += 13;
    taken.push([x, top]);
    return markup`<rect ${stroke(pass ? "ink" : "bad")} x="${x - 4}" y="${y - 4}" width="8" height="8"/><text ${fill(pass ? "ink" : "bad")} stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke" x="${x + (isRight ? -9 : 9)}" y="${top}" text-anchor="${isRight ? "end" : "start"}">${text}</text>`;
  });
  return markup`${chart.axes(label)}${key.length > 1 && chart.legend(key.join(", "))}${limits.map(
    ({ from, to, level, pass }) =>
      chart.line(
        [
          [from, level],
          [to, level],
        ],
        pass ? "muted" : "bad",
        true,
      ),
  )}${chart.line(
    time.map((t, k) => [t, values[k]]),
    "curve",
  )}${chart.dots(dots, "sample", dots.length > 60 ? 1.8 : 2.8)}${notes}`;
}

/** A figure for print: plain SVG on white, with a panel for each plot. */
export function timeFigure(plots: readonly PlotData[]): string {
  const height = plots.length === 1 ? ALONE_HEIGHT : STACKED_HEIGHT;
  const pitch = height - 14;
  const panels = plots.map(
    (plot, k) =>
      markup`<g transform="translate(0 ${k * pitch})">${panel(plot, height, k === plots.length - 1)}</g>\n`,
  );
  const label = `${plots.map((plot) => plot.label).join(", ")} against time`;
  return `${svg(WIDTH, plots.length * pitch + 14, label, [markup`<rect width="100%" height="100%" rx="6" fill="#fff"/>\n`, ...panels]).text}\n`;
}
