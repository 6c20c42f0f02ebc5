import type UPlot from "uplot";
import type { PlotData } from "../report/page/plot-data.js";

/**
 * Makes the function that draws time plots into `host`, with linked zoom and cursor. Pages embed this
 * function's own text, so it may use nothing from outside itself.
 */
export function plotsIn(host: HTMLElement, Plot: typeof UPlot): (plots: readonly PlotData[]) => void {
  /** Dots closer than this many pixels would hide the curve, so they wait for a zoom. */
  const DOT_PITCH = 4;
  /** An axis narrower than this share of its values could not be labelled. */
  const FINEST = 1e-7;
  let charts: UPlot[] = [];
  let shown: readonly PlotData[] = [];
  let zoom: [number, number] | undefined;
  const colour = (name: string): string => getComputedStyle(host).getPropertyValue(name);
  const digits = (value: number | null): string =>
    value === null ? "-" : String(Number(value.toPrecision(6)));
  const sizeOf = () => ({
    width: host.clientWidth,
    height: shown.length === 1 && host.clientWidth > 500 ? 300 : 190,
  });
  const endOf = (): number => shown[0]?.time.at(-1) ?? 1;

  const show = (span: [number, number] | undefined): void => {
    if (span && span[1] - span[0] < FINEST * endOf()) return;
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
    const taken: { left: number; right: number; base: number }[] = [];
    const label = (text: string, at: number, level: number): void => {
      const { width } = ctx.measureText(text);
      const left = Math.max(Math.min(at + 9 * unit, bbox.left + bbox.width - width), bbox.left + 4 * unit);
      // Labels that would overlap stack towards the middle of the plot.
      const step = (level > bbox.top + bbox.height / 2 ? -14 : 14) * unit;
      let base = Math.max(level - 8 * unit, bbox.top + 12 * unit);
      while (
        taken.some((it) => it.left < left + width && left < it.right && Math.abs(it.base - base) < 13 * unit)
      )
        base += step;
      taken.push({ left, right: left + width, base });
      [ctx.strokeStyle, ctx.lineWidth, ctx.lineJoin] = [colour("--paper"), 4 * unit, "round"];
      ctx.strokeText(text, left, base);
      ctx.fillText(text, left, base);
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
    for (const [time, value] of dots.length * DOT_PITCH * unit <= bbox.width ? dots : []) {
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
    for (const { time, value, text, pass } of marks.filter((mark) => isSeen(mark.time))) {
      ctx.fillStyle = colour(pass ? "--ink" : "--bad");
      [ctx.strokeStyle, ctx.lineWidth] = [ctx.fillStyle, 1.5 * unit];
      ctx.strokeRect(x(time) - 5 * unit, y(value) - 5 * unit, 10 * unit, 10 * unit);
      label(text, x(time), y(value));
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
          ? Number(value.toPrecision(9)).toExponential()
          : String(Number(value.toPrecision(9))),
      );
    const range = (_: UPlot, low: number, high: number): [number, number] => {
      const levels = [low, high, ...(zoom ? [] : shown[index].levels)];
      const [least, most] = [Math.min(...levels), Math.max(...levels)];
      const pad = 0.1 * (most - least > FINEST * Math.abs(most) ? most - least : Math.abs(most) || 1);
      return [least - pad, most + (shown[index].marks.length > 0 ? 2 : 1) * pad];
    };
    const options: UPlot.Options = {
      title: plot.label,
      ...sizeOf(),
      // Snapping to pixels would make a smooth curve look like a staircase.
      pxAlign: false,
      legend: { markers: { show: false } },
      scales: { x: { time: false }, y: { range } },
      axes: [
        { ...axis, values, size: 26 },
        { ...axis, values, size: 56 },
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
    for (const chart of charts) if (chart.width !== host.clientWidth) chart.setSize(sizeOf());
  }).observe(host);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    for (const chart of charts) chart.redraw(false, true);
  });

  return (plots) => {
    const isAlike =
      JSON.stringify(plots.map(({ label }) => label)) === JSON.stringify(shown.map(({ label }) => label));
    shown = plots;
    host.parentElement?.toggleAttribute("hidden", plots.length === 0);
    if (isAlike) for (const [k, chart] of charts.entries()) chart.setData([plots[k].time, plots[k].values]);
    else {
      for (const chart of charts) chart.destroy();
      host.replaceChildren();
      charts = plots.map(create);
    }
    show(zoom);
  };
}
