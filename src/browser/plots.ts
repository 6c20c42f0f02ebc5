import type UPlot from "uplot";
import type { PlotData } from "../report/page/plot-data.js";

/**
 * Makes the function that draws time plots into `host`, with linked zoom and cursor. Pages embed this
 * function's own text, so it may use nothing from outside itself.
 */
export function plotsIn(host: HTMLElement, Plot: typeof UPlot): (plots: readonly PlotData[]) => void {
  const HEIGHT = 210;
  const MOST_DOTS = 400;
  let charts: UPlot[] = [];
  let shown: readonly PlotData[] = [];
  let zoom: [number, number] | undefined;
  const colour = (name: string): string => getComputedStyle(host).getPropertyValue(name);
  const digits = (value: number | null): string =>
    value === null ? "-" : String(Number(value.toPrecision(6)));
  const endOf = (): number => shown[0]?.time.at(-1) ?? 1;

  const show = (span: [number, number] | undefined): void => {
    zoom = span && span[1] - span[0] < endOf() ? span : undefined;
    for (const chart of charts) chart.setScale("x", { min: zoom?.[0] ?? 0, max: zoom?.[1] ?? endOf() });
  };
  const move = (factor: number, shift: number): void => {
    const [low, high] = zoom ?? [0, endOf()];
    const width = (high - low) * factor;
    const start = Math.max(Math.min((low + high - width) / 2 + shift * width, endOf() - width), 0);
    show([start, start + width]);
  };
  const KEYS: Record<string, () => void> = {
    "+": () => move(0.5, 0),
    "=": () => move(0.5, 0),
    "-": () => move(2, 0),
    ArrowLeft: () => move(1, -0.2),
    ArrowRight: () => move(1, 0.2),
    "0": () => show(undefined),
  };
  host.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, event.key)) return;
    event.preventDefault();
    KEYS[event.key]();
  });
  for (const button of Array.from(document.querySelectorAll<HTMLElement>("[data-key]")))
    button.onclick = KEYS[button.dataset.key ?? ""];

  const annotate = (chart: UPlot, { samples, limits, marks }: PlotData): void => {
    const { ctx, bbox } = chart;
    const unit = devicePixelRatio;
    const [x, y] = ["x", "y"].map((scale) => (value: number) => chart.valToPos(value, scale, true));
    const label = (text: string, left: number, top: number): void => {
      const room = bbox.left + bbox.width - ctx.measureText(text).width - 4 * unit;
      const place = [
        Math.max(Math.min(left, room), bbox.left + 4 * unit),
        Math.max(top, bbox.top + 12 * unit),
      ] as const;
      [ctx.strokeStyle, ctx.lineWidth] = [colour("--paper"), 3 * unit];
      ctx.strokeText(text, ...place);
      ctx.fillText(text, ...place);
    };
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left - 6 * unit, bbox.top, bbox.width + 12 * unit, bbox.height);
    ctx.clip();
    [ctx.font, ctx.textAlign, ctx.textBaseline] = [
      `${12 * unit}px system-ui, sans-serif`,
      "left",
      "alphabetic",
    ];
    for (const { from, to, level, pass } of limits) {
      [ctx.strokeStyle, ctx.lineWidth] = [colour(pass ? "--muted" : "--bad"), unit];
      ctx.setLineDash([6 * unit, 4 * unit]);
      ctx.beginPath();
      ctx.moveTo(Math.max(x(from), bbox.left), y(level));
      ctx.lineTo(Math.min(x(to), bbox.left + bbox.width), y(level));
      ctx.stroke();
    }
    ctx.setLineDash([]);
    const isSeen = (time: number): boolean =>
      x(time) >= bbox.left - 1 && x(time) <= bbox.left + bbox.width + 1;
    const dots = samples.filter(([time]) => isSeen(time));
    ctx.fillStyle = colour("--sample");
    for (const [time, value] of dots.length <= MOST_DOTS ? dots : []) {
      ctx.beginPath();
      ctx.arc(
        x(time),
        y(value),
        Math.max(Math.min(3.2 * unit, bbox.width / dots.length / 3), 1.2 * unit),
        0,
        2 * Math.PI,
      );
      ctx.fill();
    }
    const taken: [number, number][] = [];
    for (const { time, value, text, pass } of marks.filter((mark) => isSeen(mark.time))) {
      ctx.fillStyle = colour(pass ? "--ink" : "--bad");
      [ctx.strokeStyle, ctx.lineWidth] = [ctx.fillStyle, 1.5 * unit];
      ctx.strokeRect(x(time) - 5 * unit, y(value) - 5 * unit, 10 * unit, 10 * unit);
      let [left, top] = [x(time) + 9 * unit, Math.max(y(value) - 7 * unit, bbox.top + 12 * unit)];
      while (taken.some(([a, b]) => Math.abs(a - left) < 170 * unit && Math.abs(b - top) < 14 * unit))
        top += 14 * unit;
      taken.push([left, top]);
      label(text, left, top);
    }
    ctx.restore();
  };

  const create = (plot: PlotData, index: number): UPlot => {
    const figure = host.appendChild(document.createElement("figure"));
    figure.tabIndex = 0;
    figure.setAttribute("aria-label", `${plot.label} against time. Plus and minus zoom, and the arrows pan.`);
    const axis = {
      stroke: () => colour("--muted"),
      grid: { stroke: () => colour("--grid"), width: 1 },
      ticks: { show: false },
    };
    const values = (_: UPlot, splits: number[]): string[] =>
      splits.map((value) =>
        value !== 0 && Math.abs(Math.log10(Math.abs(value))) > 4
          ? Number(value.toPrecision(3)).toExponential()
          : digits(value),
      );
    const range = (_: UPlot, low: number, high: number): [number, number] => {
      const levels = [low, high, ...(zoom ? [] : shown[index].limits.map(({ level }) => level))];
      const [least, most] = [Math.min(...levels), Math.max(...levels)];
      const pad = 0.1 * (most - least || Math.abs(most) || 1);
      return [least - pad, most + 1.5 * pad];
    };
    const options: UPlot.Options = {
      title: plot.label,
      width: host.clientWidth,
      height: HEIGHT,
      scales: { x: { time: false }, y: { range } },
      axes: [
        { ...axis, values, size: 26 },
        { ...axis, values, size: 62 },
      ],
      series: [
        { label: "t (s)", value: (_, value) => digits(value) },
        {
          label: "value",
          stroke: () => colour("--curve"),
          width: 1.6,
          points: { show: false },
          value: (_, value) => digits(value),
        },
      ],
      cursor: {
        sync: { key: "time", setSeries: false },
        y: false,
        drag: { setScale: false },
        bind: { dblclick: () => () => show(undefined) ?? null },
      },
      hooks: {
        draw: [(chart) => annotate(chart, shown[index])],
        setSelect: [
          (chart) => {
            const { left, width } = chart.select;
            chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
            if (width > 3 && chart.cursor.event)
              show([chart.posToVal(left, "x"), chart.posToVal(left + width, "x")]);
          },
        ],
      },
    };
    return new Plot(options, [plot.time, plot.values], figure);
  };

  new ResizeObserver(() => {
    for (const chart of charts)
      if (chart.width !== host.clientWidth) chart.setSize({ width: host.clientWidth, height: HEIGHT });
  }).observe(host);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    for (const chart of charts) chart.redraw(false, true);
  });

  return (plots) => {
    const isAlike =
      JSON.stringify(plots.map(({ label }) => label)) === JSON.stringify(shown.map(({ label }) => label));
    shown = plots;
    if (isAlike) for (const [k, chart] of charts.entries()) chart.setData([plots[k].time, plots[k].values]);
    else {
      for (const chart of charts) chart.destroy();
      host.replaceChildren();
      charts = plots.map(create);
    }
    show(zoom);
  };
}
