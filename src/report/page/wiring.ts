import { Graph, layout } from "@dagrejs/dagre";
import { type Markup, markup } from "./markup.js";

/** A block's size, with the room that the names of its ports take on each side. */
export interface Box {
  readonly width: number;
  readonly height: number;
  readonly left: number;
  readonly right: number;
}

/** One end of a wire: a box's index, and a port of it. */
export interface End {
  readonly box: number;
  readonly port: string;
}

export interface Link {
  readonly from: End;
  readonly to: End;
}

type Place = { readonly x: number; readonly y: number };

interface Route {
  readonly path: Markup;
  readonly start: Place;
  readonly tip: Place;
  /** Where it branches off another wire, which could otherwise be taken for a crossing. */
  readonly fork?: Place;
}

export interface Wiring {
  readonly width: number;
  readonly height: number;
  readonly centres: readonly Place[];
  readonly routes: readonly Route[];
}

export const PORT_PITCH = 16;

/** Between feedback wires that run side by side. */
const LANE = 9;

/** The links that close a loop, on a walk from the boxes in their given order. */
function feedbackOf(count: number, links: readonly Link[]): Set<Link> {
  const feedback = new Set<Link>();
  const isOpen = new Map<number, boolean>();
  const visit = (box: number): void => {
    if (isOpen.has(box)) return;
    isOpen.set(box, true);
    for (const link of links.filter(({ from }) => from.box === box)) {
      if (isOpen.get(link.to.box)) feedback.add(link);
      else visit(link.to.box);
    }
    isOpen.set(box, false);
  };
  for (let box = 0; box < count; box++) visit(box);
  return feedback;
}

/**
 * Lays boxes out as a textbook does: signals run from left to right, and feedback returns underneath.
 * A wire changes height only between columns, so it crosses no box.
 */
export function wiringOf(boxes: readonly Box[], links: readonly Link[]): Wiring {
  const feedback = feedbackOf(boxes.length, links);
  const graph = new Graph({ multigraph: true }).setGraph({
    rankdir: "LR",
    nodesep: 18,
    edgesep: 12,
    ranksep: 2,
  });
  for (const [k, { height }] of boxes.entries()) graph.setNode(String(k), { width: 1, height });
  for (const [k, link] of links.entries())
    if (!feedback.has(link)) graph.setEdge(String(link.from.box), String(link.to.box), {}, String(k));
  layout(graph);

  // The layout gives each box its column and height. The columns are then spaced for what they hold.
  const placed: Place[] = boxes.map((_, k) => graph.node(String(k)));
  const ranks = [...new Set(placed.map(({ x }) => x))].sort((a, b) => a - b);
  const columnOf = (box: number): number => ranks.indexOf(placed[box].x);
  const spanOf = ({ from, to }: Link): number => columnOf(from.box) - columnOf(to.box);
  const returns = [...feedback].sort((a, b) => spanOf(a) - spanOf(b));
  const returnsAt = (side: keyof Link, column: number): Link[] =>
    returns.filter((link) => columnOf(link[side].box) === column);
  let width = 0;
  const columns = ranks.map((_, column) => {
    const own = boxes.filter((_, k) => columnOf(k) === column);
    const [before, after] = (["left", "right"] as const).map((side) =>
      Math.max(...own.map((box) => box.width / 2 + box[side])),
    );
    const [rising, falling] = [returnsAt("to", column), returnsAt("from", column)];
    const entry = width + (column === 0 ? 2 : 20);
    const left = entry + LANE * rising.length + 8;
    const right = left + before + after;
    width = right + LANE * falling.length;
    return { entry, left, middle: left + before, right, exit: width, rising, falling };
  });
  const centres = placed.map(({ y }, k) => ({ x: columns[columnOf(k)].middle, y: y + 2 }));
  const floor = (graph.graph().height ?? 0) + 4;

  const passesOf = (link: Link): { column: number; y: number }[] => {
    if (feedback.has(link)) return [];
    const { points } = graph.edge(String(link.from.box), String(link.to.box), String(links.indexOf(link)));
    return (points as Place[])
      .slice(1, -1)
      .map(({ x, y }) => ({ column: ranks.indexOf(x), y: y + 2 }))
      .filter(({ column }) => column >= 0);
  };
  // Ports are stacked in the order of their wires' far ends, which avoids crossings.
  const portAt = (link: Link, side: keyof Link): Place => {
    const { box, port } = link[side];
    const heightOf = (each: Link): number =>
      feedback.has(each)
        ? floor + returns.length - returns.indexOf(each)
        : (passesOf(each).at(side === "to" ? -1 : 0) ?? centres[each[side === "to" ? "from" : "to"].box]).y;
    const attached = links.filter((each) => each[side].box === box);
    const ports = [...new Set(attached.sort((a, b) => heightOf(a) - heightOf(b)).map((at) => at[side].port))];
    return {
      x: centres[box].x + (side === "to" ? -0.5 : 0.5) * boxes[box].width,
      y: centres[box].y + (ports.indexOf(port) - (ports.length - 1) / 2) * PORT_PITCH,
    };
  };

  const routes = links.map((link): Route => {
    const [start, tip] = [portAt(link, "from"), portAt(link, "to")];
    const [first, last] = [columnOf(link.from.box), columnOf(link.to.box)];
    if (feedback.has(link)) {
      const down = columns[first].right + LANE * (columns[first].falling.indexOf(link) + 1);
      const up = columns[last].left - 12 - LANE * columns[last].rising.indexOf(link);
      const lane = floor + LANE * (returns.indexOf(link) + 1);
      const goesOn = links.some(
        (other) =>
          other.from.box === link.from.box &&
          other.from.port === link.from.port &&
          (!feedback.has(other) || returns.indexOf(other) > returns.indexOf(link)),
      );
      return {
        start,
        tip,
        fork: goesOn ? { x: down, y: start.y } : undefined,
        path: markup`M${start.x} ${start.y}H${down}V${lane}H${up}V${tip.y}H${tip.x}`,
      };
    }
    const stops = [{ column: first, y: start.y }, ...passesOf(link), { column: last, y: tip.y }];
    const bends = stops.slice(1).map(({ column, y }, k) => {
      const [from, to] = [columns[stops[k].column].exit, columns[column].entry];
      return markup`H${from}C${(from + to) / 2} ${stops[k].y} ${(from + to) / 2} ${y} ${to} ${y}`;
    });
    return { start, tip, path: markup`M${start.x} ${start.y}${bends}H${tip.x}` };
  });
  return { width: width + 2, height: floor + LANE * returns.length + 2, centres, routes };
}
