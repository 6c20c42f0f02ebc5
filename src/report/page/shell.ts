import plotScript from "uplot/dist/uPlot.iife.min.js?raw";
import plotStyle from "uplot/dist/uPlot.min.css?raw";
import { goLive } from "../../browser/live.js";
import { plotsIn } from "../../browser/plots.js";
import { Markup, markup } from "./markup.js";
import pageStyle from "./page.css?raw";
import type { PlotData } from "./plot-data.js";

/** A page may load nothing at all, except that the live one talks to its own server. */
const POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

export function documentOf(title: string, body: Markup, script = "", policy = POLICY): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="icon" href="data:,">
<title>${title}</title>
<style>${new Markup(plotStyle + pageStyle)}</style>
</head>
<body>
<main>${body}</main>
${script && new Markup(`<script>${plotScript}</script>\n<script>${script}</script>`)}
</body>
</html>
`.text;
}

/** What a page shows first. The verdict is markup. */
export interface Main {
  readonly title: string;
  readonly verdict: string;
  readonly key: string;
  readonly plots: readonly PlotData[];
}

/** Markup that takes longer to work out. */
export interface Details {
  readonly diagram: string;
  readonly analysis: string;
}

/** Each with the key that does the same. */
const BUTTONS = [
  ["+", "Zoom in"],
  ["-", "Zoom out"],
  ["ArrowLeft", "Earlier"],
  ["ArrowRight", "Later"],
  ["0", "All"],
];

function bodyOf({ title, verdict, key, diagram, analysis }: Main & Details, controls?: Markup): Markup {
  const [before, after] = [
    markup`<div id="diagram">${new Markup(diagram)}</div>`,
    markup`<div id="analysis">${new Markup(analysis)}</div>`,
  ];
  // On the live page the plots stay next to the sliders.
  return markup`<h1 id="title">${title}</h1>${controls}<div id="verdict" aria-live="polite">${new Markup(verdict)}</div>${!controls && before}
<section id="response"><header><h2>Response</h2><div>${BUTTONS.map(([key, label]) => markup`<button type="button" data-key="${key}">${label}</button>`)}</div></header>
<p class="note">Against time in seconds; <span id="key">${key}</span>. Drag to zoom.</p>
<div id="plots"></div>
</section>${controls && before}${after}`;
}

const DRAW = `(${plotsIn})(document.getElementById("plots"), uPlot)`;

export function staticPage(parts: Main & Details): string {
  // With no "<" in it, users' text cannot end the script.
  return documentOf(
    parts.title,
    bodyOf(parts),
    `${DRAW}(${JSON.stringify(parts.plots).replaceAll("<", "\\u003c")});`,
  );
}

export function livePage(): string {
  // The error goes below, or it would push a slider from under the pointer.
  const controls = markup`<div id="controls" hidden><div id="sliders"></div><p><button type="button" id="reset">Reset</button> <span id="took" class="note"></span></p></div>
<p id="error" class="callout" role="alert" hidden></p>`;
  const body = bodyOf(
    { title: "Intersample", verdict: "", key: "", plots: [], diagram: "", analysis: "" },
    controls,
  );
  return documentOf(
    "Intersample",
    body,
    `(${goLive})(${DRAW});`,
    `${POLICY}; connect-src 'self'; worker-src 'self'`,
  );
}
