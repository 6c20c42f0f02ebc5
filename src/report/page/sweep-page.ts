import { type Envelope, MOST_CHANNELS } from "../../sweep/envelope.js";
import type { SweepRunner } from "../../sweep/runner.js";
import type { RunReference, Statistics } from "../../sweep/statistics.js";
import { notableRuns, sweepHeadline, sweepTable } from "../sweep.js";
import { type Axis, axisOver, Chart, fill, type Point } from "./chart.js";
import { type Markup, markup, section, tableOf } from "./markup.js";
import { documentOf } from "./shell.js";

function envelopeFigures({ end, channels }: Envelope): Markup[] {
  return channels.map(({ label, low, high }) => {
    const chart = new Chart(
      460,
      260,
      { low: 0, high: end ?? 1, label: end === null ? "share of the run" : "time (s)" },
      axisOver([...low, ...high], 0.06),
    );
    const [bottom, top] = [low, high].map((values) =>
      values.map((value, k): Point => [((end ?? 1) * k) / (values.length - 1), value]),
    );
    const band = markup`<path ${fill("curve")} fill-opacity="0.2" d="${chart.path([...top, ...bottom.toReversed()])}z"/>`;
    return chart.figure(label, band, chart.line(top, "curve"), chart.line(bottom, "curve"));
  });
}

const MOST_MARKS = 3000;

/** Runs at one place on the map, as those of a grid point are, make one mark. */
function passMap({ plan }: SweepRunner, { sample }: Statistics): Markup | undefined {
  if (plan.names.length < 2) return undefined;
  const places = new Map<string, { at: Point; passes: Set<boolean> }>();
  for (const {
    parameters: [x, y],
    pass,
  } of sample) {
    const place = places.get(`${x} ${y}`) ?? { at: [x, y], passes: new Set() };
    places.set(`${x} ${y}`, place);
    place.passes.add(pass);
  }
  const marks = [...places.values()].filter((_, k) => k % Math.ceil(places.size / MOST_MARKS) === 0);
  const [across, up] = [0, 1].map((k): Axis => {
    const values = marks.map(({ at }) => at[k]);
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const label = plan.names[k];
    return least > 0 && most > 50 * least
      ? { low: least / 1.2, high: most * 1.2, isLog: true, label }
      : axisOver(values, 0.06, label);
  });
  const chart = new Chart(560, 420, across, up);
  const having = (pass: boolean): Point[] =>
    marks.filter(({ passes }) => passes.has(pass)).map(({ at }) => at);
  const size = marks.length > 600 ? 1.8 : 3.5;
  const figure = chart.figure(
    "Runs",
    chart.legend("dots pass, crosses fail"),
    chart.dots(having(true), "curve", size),
    chart.crosses(having(false), "bad", size + 0.5),
  );
  return section(
    "Pass-fail map",
    "Over the sweep's first two parameters. A point with both marks has runs of both kinds.",
    figure,
  );
}

export function sweepPage(
  {
    runner,
    statistics,
    envelope,
  }: { readonly runner: SweepRunner; readonly statistics: Statistics; readonly envelope?: Envelope },
  commandFor: (run: RunReference) => string,
): string {
  const summary = statistics.summary();
  const title = runner.title || "Sweep";
  const note = `The least and greatest value of all completed runs, at 1,001 times, for up to ${MOST_CHANNELS} recorded channels. The checks use the whole continuous signal.`;
  const worst = notableRuns(summary, commandFor).map(
    ([what, command]) => markup`<p>${what}<br><code>${command}</code></p>`,
  );
  const body = markup`<h1>${title}</h1><p class="headline ${summary.ok ? "good" : "bad"}">${sweepHeadline(summary)}</p>${
    summary.checks.length > 0 && tableOf(sweepTable(summary))
  }${section("Response envelopes", note, envelope && envelopeFigures(envelope))}${passMap(runner, statistics)}${section("Runs to look at", "", worst)}`;
  return documentOf(title, body);
}
