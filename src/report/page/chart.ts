import { short } from "../text.js";
import { type Markup, markup } from "./markup.js";

/** The colours of a figure on paper. A page restyles the same classes for its own theme. */
const INKS = {
  curve: "#0b5cad",
  sample: "#c2570c",
  bad: "#b3261e",
  ink: "#1c2126",
  muted: "#5b6570",
  grid: "#e1e5e9",
};

export type Ink = keyof typeof INKS;
export type Point = readonly [number, number];

export function stroke(ink: Ink): Markup {
  return markup`class="s-${ink}" stroke="${INKS[ink]}" fill="none"`;
}

export function fill(ink: Ink): Markup {
  return markup`class="f-${ink}" fill="${INKS[ink]}"`;
}

export function svg(width: number, height: number, label: string, body: Markup | readonly Markup[]): Markup {
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" aria-label="${label}" font-family="Helvetica, Arial, sans-serif" font-size="12">${body}</svg>`;
}

export interface Axis {
  readonly low: number;
  readonly high: number;
  readonly label?: string;
  readonly isLog?: boolean;
}

/** An axis that holds `values`, with `pad` of its span to spare on each side. */
export function axisOver(values: Iterable<number>, pad: number, label?: string): Axis {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  // Halves keep the span finite for a run that overflowed.
  const margin =
    high - low > 1e-12 * Math.abs(high) ? 2 * pad * (high / 2 - low / 2) : Math.abs(high) / 2 || 1;
  return {
    low: Math.max(low - margin, -Number.MAX_VALUE),
    high: Math.min(high + margin, Number.MAX_VALUE),
    label,
  };
}

function ticksOf({ low, high, isLog }: Axis, most: number): number[] {
  const [from, to] = isLog ? [Math.log10(low), Math.log10(high)] : [low, high];
  const least = to / most - from / most;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = Math.max(([1, 2, 5].find((each) => each * decade >= least) ?? 10) * decade, isLog ? 1 : 0);
  const ticks: number[] = [];
  for (let k = Math.ceil(from / step - 1e-9); k * step <= to + 1e-9 * step && ticks.length <= most; k++)
    ticks.push(isLog ? 10 ** (k * step) : k * step);
  return ticks.length < 2 && isLog ? [low, high] : ticks;
}

const MARGINS = { left: 62, right: 16, top: 24, bottom: 40 };

/** One pair of axes, and the marks that can be drawn on it. */
export class Chart {
  constructor(
    readonly width: number,
    readonly height: number,
    private readonly across: Axis,
    private readonly up: Axis,
  ) {}

  x(value: number): number {
    return MARGINS.left + shareOf(this.across, value) * (this.width - MARGINS.left - MARGINS.right);
  }

  y(value: number): number {
    return (
      this.height - MARGINS.bottom - shareOf(this.up, value) * (this.height - MARGINS.top - MARGINS.bottom)
    );
  }

  axes(title: string): Markup {
    const { across, up, width, height } = this;
    const [left, right, top, bottom] = [
      MARGINS.left,
      width - MARGINS.right,
      MARGINS.top,
      height - MARGINS.bottom,
    ];
    const [xs, ys] = [ticksOf(across, width / 80), ticksOf(up, height / 45)];
    const lines = [
      ...xs.map((value) => markup`M${this.x(value)} ${top}V${bottom}`),
      ...ys.map((value) => markup`M${left} ${this.y(value)}H${right}`),
    ];
    return markup`<path ${stroke("grid")} d="${lines}"/><rect ${stroke("muted")} x="${left}" y="${top}" width="${right - left}" height="${bottom - top}"/>
<g ${fill("muted")}>${xs.map((value) => markup`<text x="${this.x(value)}" y="${bottom + 16}" text-anchor="middle">${short(value, 4)}</text>`)}${ys.map(
      (value) =>
        markup`<text x="${left - 6}" y="${this.y(value) + 4}" text-anchor="end">${short(value, 4)}</text>`,
    )}<text x="${(left + right) / 2}" y="${height - 6}" text-anchor="middle">${across.label}</text><text transform="translate(12 ${(top + bottom) / 2}) rotate(-90)" text-anchor="middle">${up.label}</text></g>
<text ${fill("ink")} x="${left}" y="${top - 8}" font-weight="bold">${title}</text>`;
  }

  path(points: readonly Point[]): Markup {
    return markup`${points.map(([x, y], k) => markup`${k === 0 ? "M" : "L"}${this.x(x)} ${this.y(y)}`)}`;
  }

  line(points: readonly Point[], ink: Ink, isDashed = false): Markup {
    return markup`<path ${stroke(ink)} stroke-width="${isDashed ? 1 : 1.5}" stroke-linejoin="round"${isDashed && markup` stroke-dasharray="6 4"`} d="${this.path(points)}"/>`;
  }

  dots(points: readonly Point[], ink: Ink, radius = 2.6): Markup {
    return markup`<g ${fill(ink)}>${points.map(([x, y]) => markup`<circle cx="${this.x(x)}" cy="${this.y(y)}" r="${radius}"/>`)}</g>`;
  }

  crosses(points: readonly Point[], ink: Ink, size = 4): Markup {
    const marks = points.map(
      ([x, y]) =>
        markup`M${this.x(x) - size} ${this.y(y) - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`,
    );
    return markup`<path ${stroke(ink)} stroke-width="1.6" d="${marks}"/>`;
  }

  /** A key along the top right. */
  legend(text: string): Markup {
    return markup`<text ${fill("muted")} x="${this.width - MARGINS.right}" y="${MARGINS.top - 8}" text-anchor="end">${text}</text>`;
  }

  figure(title: string, ...marks: (Markup | readonly Markup[])[]): Markup {
    return svg(this.width, this.height, title, markup`${this.axes(title)}${marks}`);
  }
}

function shareOf({ low, high, isLog }: Axis, value: number): number {
  const share = isLog
    ? Math.log(value / low) / Math.log(high / low)
    : (value / 2 - low / 2) / (high / 2 - low / 2);
  return Math.min(Math.max(share || 0, 0), 1);
}
