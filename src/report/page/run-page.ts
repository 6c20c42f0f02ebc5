import { counted, describeValue, InputError, IntersampleError } from "../../errors.js";
import { type ScenarioResult, titleOf } from "../../scenario/run.js";
import { RecordedRun, type Run } from "../../simulate/run.js";
import { type CheckResult, isHiddenFailure } from "../../validate/checks.js";
import type { Verdict } from "../../validate/verify.js";
import { designWarnings, figuresOf, figureText } from "../figures.js";
import { short } from "../text.js";
import { headline, hiddenFailureText, limitsText, valueText } from "../verdict.js";
import { blockDiagram } from "./block-diagram.js";
import { type Markup, markup, section, tableOf } from "./markup.js";
import { frequencyFigure, poleFigure } from "./model-figures.js";
import { channelsToPlot, keyOf, MOST_PLOTS, type PlotData, plotsOf } from "./plot-data.js";
import { type Details, type Main, staticPage } from "./shell.js";
import { timeFigure } from "./time-figure.js";
import { holdFigures, timingFigure } from "./timing-figures.js";

/** A run, or what `verify` or `runScenario` gives. */
export type Shown = Run | Verdict | ScenarioResult;

const PAGE_BUCKETS = 3000;
const FIGURE_BUCKETS = 600;
const MOST_HIDDEN = 3;

function partsOf(shown: Shown): {
  run: RecordedRun;
  checks: readonly CheckResult[];
  designs: Record<string, object>;
} {
  if (shown instanceof RecordedRun) return { run: shown, checks: [], designs: {} };
  const { run, checks, designs = {} } = (shown ?? {}) as ScenarioResult;
  if (run instanceof RecordedRun) return { run, checks, designs: designs as Record<string, object> };
  throw new InputError(
    `expected a run, or the result of verify or runScenario, but got ${describeValue(shown)}.`,
  );
}

/** A narrow column would otherwise break a number at a minus sign. */
function unbroken(text: string): Markup {
  return markup`<span class="unbroken">${text}</span>`;
}

function verdictOf(
  checks: readonly CheckResult[],
  plots: readonly PlotData[],
  warnings: readonly string[],
): Markup {
  const isSampled = checks.some(({ atSamples }) => atSamples !== null);
  const rows = checks.map((check) => [
    markup`<b class="${check.pass ? "good" : "bad"}">${check.pass ? "\u2713 pass" : "\u2717 FAIL"}</b>`,
    `${check.measure} of ${check.subject}`,
    limitsText(check)
      .split(" ")
      .map((word, k) => markup`${k > 0 && " "}${unbroken(word)}`),
    markup`<b>${unbroken(valueText(check.value))}</b>`,
    ...(isSampled ? [unbroken(valueText(check.atSamples))] : []),
  ]);
  const head = ["Verdict", "Check", "Limit", ...(isSampled ? ["Continuous", "At the samples"] : ["Value"])];
  const hidden = checks.length > 0 ? [] : plots.flatMap((plot) => plot.hidden).slice(0, MOST_HIDDEN);
  const isGood = checks.every(({ pass }) => pass);
  return markup`${checks.length > 0 && markup`<p class="headline ${isGood ? "good" : "bad"}">${headline(checks)}</p>`}${checks
    .filter(isHiddenFailure)
    .map((check) => markup`<p class="callout">${hiddenFailureText(check)}</p>`)}${
    checks.length > 0 && tableOf([head, ...rows])
  }${hidden.map((text) => markup`<p class="callout notice">${text}</p>`)}${warnings.map((warning) => markup`<p class="callout notice">Warning: ${warning}</p>`)}`;
}

export function mainOf(shown: Shown, buckets: number, notes: readonly string[] = []): Main {
  const { run, checks, designs } = partsOf(shown);
  const left = channelsToPlot(run, checks).length - MOST_PLOTS;
  const all = [
    ...notes,
    ...designWarnings(designs),
    ...run.warnings,
    ...(left > 0 ? [`${counted(left, "more channel")} not plotted. Choose with "record".`] : []),
  ];
  const plots = plotsOf(run, checks, buckets);
  return {
    title: titleOf(shown) || "Simulation",
    verdict: verdictOf(checks, plots, all).text,
    key: keyOf(plots).join(", "),
    plots,
  };
}

/** A figure that needs a linear periodic diagram is left out where there is none. */
function ifItApplies(figure: () => Markup | undefined): Markup | undefined {
  try {
    return figure();
  } catch (error) {
    if (error instanceof IntersampleError) return undefined;
    throw error;
  }
}

export function detailsOf(shown: Shown): Details {
  const { run, checks, designs } = partsOf(shown);
  const { plan } = run;
  const output = run.signals.at(0) ?? channelsToPlot(run, checks).at(0)?.signal.name;
  const ofModel =
    output === undefined
      ? []
      : [poleFigure, frequencyFigure].map((figure) => ifItApplies(() => figure(plan, output)));
  const ofTiming = [holdFigures, timingFigure].map((figure) => ifItApplies(() => figure(plan)));
  const tables = Object.entries(designs).map(([name, result]) =>
    section(`Design ${name}`, "", tableOf([["Figure", "Value"], ...figuresOf(result)])),
  );
  const facts = [
    `0 to ${short(run.end, 9)} s`,
    counted(run.work.instants, "instant"),
    ...(run.events.length > 0 ? [counted(run.events.length, "state event")] : []),
    run.work.solverSteps > 0 ? counted(run.work.solverSteps, "solver step") : "exact flow",
    ...Object.entries(run.counters).map(([block, counts]) => `${block} counted ${figureText(counts)}`),
  ];
  return {
    diagram: section("Block diagram", "", blockDiagram(plan)).text,
    analysis:
      markup`<div class="cards">${ofModel}${ofTiming}</div>${tables}<p class="note">${facts.join(", ")}.</p>`
        .text,
  };
}

/** A report as one HTML file that needs no network. */
export function toHtml(
  shown: Shown,
  options: { readonly title?: string; readonly warnings?: readonly string[] } = {},
): string {
  const main = mainOf(shown, PAGE_BUCKETS, options.warnings);
  return staticPage({ ...main, ...detailsOf(shown), title: options.title ?? main.title });
}

/** A figure of the signals, with their samples and checks, for print. */
export function toSvg(shown: Shown): string {
  const { run, checks } = partsOf(shown);
  return timeFigure(plotsOf(run, checks, FIGURE_BUCKETS));
}
