import { topLevelSignals } from "../../diagram/flatten.js";
import type { Plan } from "../../diagram/plan.js";
import { aliasesOf } from "../../lift/aliases.js";
import { liftDiagram } from "../../lift/lift.js";
import { pathOf } from "../../lift/path.js";
import { connectedTo, isSource } from "../../lift/region.js";
import { zeros } from "../../lti/zeros.js";
import { modulus } from "../../numerics/complex-matrix.js";
import { type Complex, eigenvalues } from "../../numerics/eigenvalues.js";
import { range } from "../../numerics/matrix.js";
import { largestModulus } from "../../numerics/stability.js";
import { spaced } from "../../scenario/sweep-plan.js";
import { toSeconds } from "../../time/rational.js";
import { short } from "../text.js";
import { axisOver, Chart, type Point, stroke } from "./chart.js";
import { type Markup, markup, section } from "./markup.js";

/** Beyond this many slots the figures would take longer than the run. */
const MOST_SLOTS = 150;
const MOST_TICKS = 200;

/** Roots further out than this are counted but not drawn. */
const FURTHEST = 2.5;

export function poleFigure(plan: Plan, output: string): Markup | undefined {
  if (plan.initial.length > MOST_SLOTS || plan.agenda.clocks.size === 0) return undefined;
  const model = liftDiagram(plan.diagram, { outputs: [output], ideal: true });
  if (model.order === 0) return undefined;
  const [poles, found] = [
    model.poles(),
    model.inputs > 0 && model.inputs + model.outputs <= MOST_TICKS ? zeros(model) : [],
  ];
  const isNear = (root: Complex): boolean => modulus(root) <= FURTHEST;
  const points = (roots: readonly Complex[]): Point[] => roots.filter(isNear).map(({ re, im }) => [re, im]);
  const reach = 1.12 * Math.max(1, largestModulus([...poles, ...found].filter(isNear)));
  const chart = new Chart(
    378,
    364,
    { low: -reach, high: reach, label: "real" },
    { low: -reach, high: reach, label: "imaginary" },
  );
  const circle = range(97).map((k): Point => [Math.cos((k * Math.PI) / 48), Math.sin((k * Math.PI) / 48)]);
  const rings = points(found).map(
    ([x, y]) =>
      markup`<circle ${stroke("sample")} stroke-width="1.6" cx="${chart.x(x)}" cy="${chart.y(y)}" r="5"/>`,
  );
  const far = [...poles, ...found].filter((root) => !isNear(root)).length;
  const note = [
    `Over a frame of ${short(model.frame, 6)} s the spectral radius is ${short(largestModulus(poles), 6)}: ${model.isStable() ? "stable" : "not stable"}.`,
    found.length > 0 ? `The zeros are those from the sources to ${output}.` : "",
    far > 0 ? `${far} beyond ${FURTHEST} not drawn.` : "",
    ...model.warnings
      .filter((warning) => !warning.startsWith("source"))
      .map((warning) => `Warning: ${warning}`),
  ];
  const figure = chart.figure(
    "z plane",
    chart.legend(found.length > 0 ? "crosses: poles, rings: zeros" : "crosses: poles"),
    chart.line(circle, "muted"),
    rings,
    chart.crosses(points(poles), "curve"),
  );
  return section("Lifted poles and zeros", note.join(" "), figure);
}

const FREQUENCIES = 110;

/** Leaves room for the rounding of repeated poles on the unit circle. */
const DIVERGING = 1.001;

/** The plot shows this many dB below its peak. */
const DEPTH = 100;

export function frequencyFigure(plan: Plan, output: string): Markup | undefined {
  const { diagram } = plan;
  const { block } = plan.signal(output);
  const upstream = connectedTo(diagram, [block], "upstream");
  const sources = topLevelSignals(diagram).filter(
    (name) => upstream.has(name) && name !== block && isSource(diagram, name),
  );
  const input =
    sources.find((name) =>
      ["step", "ramp", "sine", "pulse"].includes(diagram.leaves.get(name)?.type ?? ""),
    ) ?? sources.at(0);
  if (input === undefined || plan.initial.length > MOST_SLOTS / 3) return undefined;
  const path = pathOf(diagram, { input: [input], output: [output], ideal: true });
  if ((path.periodic?.ticks.length ?? 0) > MOST_TICKS) return undefined;
  // A sampled loop that diverges has no steady response, and its aliases would be rounding error.
  if (
    path.periodic &&
    largestModulus(liftDiagram(diagram, { outputs: [output], ideal: true }).poles()) > DIVERGING
  )
    return undefined;
  const rates = eigenvalues(path.flow.A)
    .map(modulus)
    .filter((rate) => rate > 1e-9);
  const nyquist = path.periodic && Math.PI / toSeconds(path.periodic.frame);
  // Up to three times the Nyquist frequency, the alias that folds lowest is one of the two nearest.
  const high = nyquist ? 2.99 * nyquist : 30 * Math.max(...rates, 0.1);
  const low = Math.max(Math.min(high / 300, ...rates.map((rate) => rate / 10)), high / 1e6);
  const decibels = ({ response }: { response: Complex[][] }): number =>
    20 * Math.log10(modulus(response[0][0]));
  const rows = spaced(low, high, FREQUENCIES, true).map((omega) => {
    const terms = aliasesOf(path, omega, nyquist ? 1 : 0);
    const gain = (isOwn: boolean): number =>
      Math.max(...terms.filter(({ order }) => (order === 0) === isOwn).map(decibels));
    return { omega, own: gain(true), alias: gain(false) };
  });
  const gains = rows.flatMap(({ own, alias }) => [own, alias]).filter(Number.isFinite);
  if (gains.length === 0) return undefined;
  const floor = Math.max(...gains) - DEPTH;
  const up = axisOver(
    gains.map((gain) => Math.max(gain, floor)),
    0.05,
    "dB",
  );
  const chart = new Chart(420, 364, { low, high, isLog: true, label: "input frequency (rad/s)" }, up);
  const curve = (key: "own" | "alias"): Point[] => rows.map((row) => [row.omega, row[key]]);
  const aliased = nyquist
    ? [
        chart.line(curve("alias"), "sample", true),
        chart.line(
          [
            [nyquist, up.low],
            [nyquist, up.high],
          ],
          "muted",
        ),
      ]
    : [];
  const firstOf = (name: string): string => (plan.signal(name).forms.length > 1 ? `${name}[0]` : name);
  const note = `The gain for a sinusoid at ${input}.${nyquist ? " Solid: at the same frequency. Dashed: the stronger of its two nearest aliases. The upright line is the frame's Nyquist frequency." : ""}`;
  return section(
    "Frequency response",
    note,
    chart.figure(`${firstOf(input)} to ${firstOf(output)}`, aliased, chart.line(curve("own"), "curve")),
  );
}
