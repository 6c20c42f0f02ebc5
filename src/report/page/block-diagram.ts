import { Graph, layout } from "@dagrejs/dagre";
import { portsOf } from "../../diagram/diagram.js";
import type { Plan } from "../../diagram/plan.js";
import { short } from "../text.js";
import { fill, stroke, svg } from "./chart.js";
import { type Markup, markup, scrolling } from "./markup.js";

/** More blocks than this make no picture that helps. */
const MOST_BLOCKS = 120;
const RATE_COLOURS = 6;
const CHARACTER_WIDTH = 6.9;
const BLOCK_HEIGHT = 40;
const LONGEST_NAME = 28;

/** The distinct periods, slowest first. A rate's place here picks its colour, in every figure. */
export function periodsOf({ agenda }: Plan): number[] {
  return [...new Set([...agenda.clocks.values()].map((clock) => clock.periodSeconds))].sort((a, b) => b - a);
}

export function rateClass(plan: Plan, period: number | undefined): string {
  return period === undefined ? "unclocked" : `rate${periodsOf(plan).indexOf(period) % RATE_COLOURS}`;
}

/** The sign with which each input of a sum counts, or else the port's name where there are several. */
function portLabel(plan: Plan, block: string, port: string): string {
  const found = plan.diagram.blocks.get(block);
  const ports = found ? portsOf(found, "input") : [];
  const { behaviour, outputs = [] } = plan.blocks.get(block) ?? {};
  if (found?.type !== "sum" || behaviour?.kind !== "linear") return ports.length > 1 ? port : "";
  return (behaviour.D?.[0][ports.indexOf(port) * outputs.length] ?? 1) < 0 ? "\u2212" : "+";
}

/** The blocks outside subsystems, laid out from left to right. */
export function blockDiagram(plan: Plan): Markup | undefined {
  const { blocks, wires } = plan.diagram;
  const top = [...blocks].filter(([name]) => !name.includes("/"));
  if (top.length > MOST_BLOCKS) return undefined;
  const idOf = (path: string): string => String(top.findIndex(([name]) => name === path.split("/")[0]));
  const graph = new Graph({ multigraph: true }).setGraph({
    rankdir: "LR",
    nodesep: 22,
    ranksep: 30,
    edgesep: 14,
    marginx: 8,
    marginy: 14,
  });
  // Sources go first, so that the layout turns back the feedback wires and not the forward ones.
  const nodes = top
    .toSorted(([, a], [, b]) => Math.sign(portsOf(a, "input").length) - Math.sign(portsOf(b, "input").length))
    .map(([name, { type }]) => {
      const periods = [
        ...new Set(
          [...plan.agenda.clocks]
            .filter(([block]) => block.split("/")[0] === name)
            .map(([, clock]) => clock.periodSeconds),
        ),
      ];
      const lines = [
        name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}...` : name,
        [type, ...periods.map((period) => `${short(period, 4)} s`)].join(", "),
      ];
      const width = Math.max(1.1 * lines[0].length, 0.85 * lines[1].length) * CHARACTER_WIDTH + 14;
      graph.setNode(idOf(name), { width, height: BLOCK_HEIGHT });
      return { name, lines, width, period: periods.at(0) };
    });
  const outer = [...wires.values()].filter(
    ({ from, to }) => !to.block.includes("/") || idOf(from.block) !== idOf(to.block),
  );
  for (const [k, { from, to }] of outer.entries())
    graph.setEdge(idOf(from.block), idOf(to.block), {}, String(k));
  layout(graph);

  const arrows = outer.map(({ from, to }, k) => {
    const points: { x: number; y: number }[] = graph.edge(idOf(from.block), idOf(to.block), String(k)).points;
    const [before, tip] = points.slice(-2);
    const angle = Math.atan2(tip.y - before.y, tip.x - before.x);
    const [inner, owner] = to.block.split("/").toReversed();
    const label = owner === undefined ? portLabel(plan, to.block, to.port) : portLabel(plan, owner, inner);
    const side = tip.y > before.y + 1 ? -1 : tip.y < before.y - 1 ? 1 : -1;
    return markup`<path ${stroke("muted")} stroke-width="1.3" stroke-linejoin="round" d="${points.map(({ x, y }, i) => markup`${i === 0 ? "M" : "L"}${x} ${y}`)}"/><path ${fill("muted")} transform="translate(${tip.x} ${tip.y}) rotate(${(180 * angle) / Math.PI})" d="M0 0l-8 -3.5v7z"/><text ${fill("ink")} font-size="11" text-anchor="middle" x="${tip.x - 12 * Math.cos(angle)}" y="${tip.y - 10 * Math.sin(angle) + 4 + 10 * side}">${label}</text>`;
  });
  const boxes = nodes.map(({ name, lines, width, period }) => {
    const { x, y } = graph.node(idOf(name));
    return markup`<g transform="translate(${x} ${y})" text-anchor="middle"><title>${name}</title><rect class="${rateClass(plan, period)}" x="${-width / 2}" y="${-BLOCK_HEIGHT / 2}" width="${width}" height="${BLOCK_HEIGHT}" rx="4"/><text ${fill("ink")} y="-3" font-weight="bold">${lines[0]}</text><text ${fill("ink")} y="12" font-size="11">${lines[1]}</text></g>`;
  });
  const { width = 0, height = 0 } = graph.graph();
  // It may shrink to two thirds to fit, and scrolls beyond that.
  return scrolling(
    markup`<div style="min-width:${(2 * width) / 3}px">${svg(width, height, "Block diagram", [...arrows, ...boxes])}</div>`,
  );
}
