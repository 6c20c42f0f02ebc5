import { portsOf } from "../../diagram/diagram.js";
import type { Plan } from "../../diagram/plan.js";
import { short } from "../text.js";
import { fill, stroke, svg } from "./chart.js";
import { type Markup, markup, scrolling } from "./markup.js";
import { PORT_PITCH, wiringOf } from "./wiring.js";

/** More blocks than this make no picture that helps. */
const MOST_BLOCKS = 120;
const RATE_COLOURS = 6;
const CHARACTER_WIDTH = 6.9;
const BLOCK_HEIGHT = 40;
const LONGEST_NAME = 28;

/** The distinct periods, slowest first. A rate's place here picks its colour, in every figure. */
function periodsOf({ agenda }: Plan): number[] {
  return [...new Set([...agenda.clocks.values()].map((clock) => clock.periodSeconds))].sort((a, b) => b - a);
}

export function rateClass(plan: Plan, period: number | undefined): string {
  return period === undefined ? "unclocked" : `rate${periodsOf(plan).indexOf(period) % RATE_COLOURS}`;
}

function clipped(name: string): string {
  return name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}...` : name;
}

/** The sign with which each input of a sum counts, or else the port's name where there are several. */
function portLabel(plan: Plan, block: string, port: string, side: "input" | "output"): string {
  const found = plan.diagram.blocks.get(block);
  const ports = found ? portsOf(found, side) : [];
  const { behaviour, outputs = [] } = plan.blocks.get(block) ?? {};
  if (side === "output" || found?.type !== "sum" || behaviour?.kind !== "linear")
    return ports.length > 1 ? port : "";
  return (behaviour.D?.[0][ports.indexOf(port) * outputs.length] ?? 1) < 0 ? "\u2212" : "+";
}

/** The blocks outside subsystems, laid out from left to right. */
export function blockDiagram(plan: Plan): Markup | undefined {
  const { blocks, wires } = plan.diagram;
  // Sources go first, so that the layout turns back the feedback wires and not the forward ones.
  const top = [...blocks]
    .filter(([name]) => !name.includes("/"))
    .sort(([, a], [, b]) => Math.sign(portsOf(a, "input").length) - Math.sign(portsOf(b, "input").length));
  if (top.length < 2 || top.length > MOST_BLOCKS) return undefined;
  const endOf = ({ block, port }: { block: string; port: string }, side: "input" | "output") => {
    const [owner, inner = port] = block.split("/");
    const label = portLabel(plan, owner, inner, side);
    return { box: top.findIndex(([name]) => name === owner), port: inner, label: clipped(label) };
  };
  const links = [...wires.values()]
    .filter(({ from, to }) => !to.block.includes("/") || from.block.split("/")[0] !== to.block.split("/")[0])
    .map(({ from, to }) => ({ from: endOf(from, "output"), to: endOf(to, "input") }));
  const boxes = top.map(([name, { type }], box) => {
    const clocks = [...plan.agenda.clocks].filter(([block]) => block.split("/")[0] === name);
    const periods = [...new Set(clocks.map(([, clock]) => clock.periodSeconds))];
    const lines = [clipped(name), [type, ...periods.map((period) => `${short(period, 4)} s`)].join(", ")];
    const [inputs, outputs] = (["to", "from"] as const).map((side) => {
      const ends = links.map((link) => link[side]).filter((end) => end.box === box);
      const longest = Math.max(0, ...ends.map(({ label }) => label.length));
      return { count: new Set(ends.map(({ port }) => port)).size, room: longest && 6 * longest + 5 };
    });
    return {
      name,
      lines,
      period: periods.at(0),
      width: Math.max(1.05 * lines[0].length, 0.8 * lines[1].length) * CHARACTER_WIDTH + 12,
      height: Math.max(BLOCK_HEIGHT, PORT_PITCH * Math.max(inputs.count, outputs.count) + 8),
      left: inputs.room,
      right: outputs.room,
    };
  });
  const { width, height, centres, routes } = wiringOf(boxes, links);
  const arrows = routes.map(
    ({ path, start, tip, fork }, k) =>
      markup`<path ${stroke("muted")} stroke-width="1.3" stroke-linejoin="round" d="${path}"/><path ${fill("muted")} d="M${tip.x} ${tip.y}l-7 -3v6z"/>${fork && markup`<circle ${fill("muted")} cx="${fork.x}" cy="${fork.y}" r="2.6"/>`}<g ${fill("ink")} font-size="11"><text x="${start.x + 3}" y="${start.y - 3}">${links[k].from.label}</text><text x="${tip.x - 6}" y="${tip.y - 4}" text-anchor="end">${links[k].to.label}</text></g>`,
  );
  const shapes = boxes.map(
    ({ name, lines, width, height, period }, k) =>
      markup`<g transform="translate(${centres[k].x} ${centres[k].y})" text-anchor="middle"><title>${name}</title><rect class="${rateClass(plan, period)}" x="${-width / 2}" y="${-height / 2}" width="${width}" height="${height}" rx="4"/><text ${fill("ink")} y="-3" font-weight="bold">${lines[0]}</text><text ${fill("ink")} y="12" font-size="11">${lines[1]}</text></g>`,
  );
  // It may shrink to two thirds to fit, and scrolls beyond that.
  return scrolling(
    markup`<div style="min-width:${(2 * width) / 3}px">${svg(width, height, "Block diagram", [...arrows, ...shapes])}</div>`,
  );
}
