import { Attachment } from "../attachment.js";
import { statesOf } from "../diagram/flow.js";
import { gather, mapped, mappedToDoubles } from "../lists.js";
import { DEGREE, fit, NODES } from "../numerics/chebyshev.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { type Piece, trimmedPiece } from "../numerics/piecewise.js";
import { Propagator } from "../numerics/propagator.js";
import { smoothSpan } from "../numerics/time-scales.js";
import type { SignalReader } from "../simulate/reader.js";

/** A piece of a recurring linear stretch, as rows of weights on the slots at its start: both ends, then each coefficient. */
export interface Template {
  readonly from: number;
  readonly to: number;
  readonly weights: Float64Array;
}

type WeightsAt = (time: number) => number[];

const MOST_PIECES = 200;

/** Several checks on one signal share them. */
const known = new Attachment<SignalReader, Map<string, readonly Template[]>>();

/** The pieces of a stretch of `length`; none if there would be too many. */
export function templatesOf(
  reader: SignalReader,
  channel: number,
  length: number,
  modes: readonly Complex[],
): readonly Template[] {
  const own = known.get(reader) ?? known.set(reader, new Map());
  const key = `${channel} ${length}`;
  const templates = own.get(key) ?? makeTemplates(weightsOf(reader, channel), length, modes);
  own.set(key, templates);
  return templates;
}

function makeTemplates(weightsAt: WeightsAt, length: number, modes: readonly Complex[]): Template[] {
  const edges = [0];
  for (let edge = 0; edge < length; edges.push(edge)) {
    if (edges.length > MOST_PIECES) return [];
    edge = Math.min(edge + smoothSpan(modes, edge), length);
  }
  return mapped(edges.slice(1), (to, k) => ({
    from: edges[k],
    to,
    weights: fitWeights(weightsAt, edges[k], to),
  }));
}

function fitWeights(weightsAt: WeightsAt, from: number, to: number): Float64Array {
  const rows: number[][] = [];
  for (let j = 0; j <= DEGREE; j++) rows.push(weightsAt(from + NODES[j] * (to - from)));
  const width = rows[0].length;
  const weights = new Float64Array((DEGREE + 3) * width);
  for (let i = 0; i < width; i++) {
    const series = fit(mappedToDoubles(rows, (row) => row[i]));
    weights[i] = rows[0][i];
    weights[width + i] = rows[DEGREE][i];
    for (let power = 0; power <= DEGREE; power++) weights[(2 + power) * width + i] = series[power];
  }
  return weights;
}

function rowTimes(weights: Float64Array, row: number, slots: Float64Array): number {
  let sum = 0;
  for (let i = 0, at = row * slots.length; i < slots.length; i++) sum += weights[at++] * slots[i];
  return sum;
}

/** The piece that a template gives for these values of the slots. */
export function pieceOf({ weights }: Template, slots: Float64Array, start: number, end: number): Piece {
  const series: number[] = [];
  for (let power = 0; power <= DEGREE; power++) series.push(rowTimes(weights, 2 + power, slots));
  return trimmedPiece(start, end, series, rowTimes(weights, 0, slots), rowTimes(weights, 1, slots));
}

/** The channel at any time into a stretch, as weights on the slots at its start. */
function weightsOf({ sources, groups }: SignalReader, channel: number): WeightsAt {
  const form = sources.forms[channel];
  const moving = new Set(gather(groups, ({ group }) => statesOf(group)));
  const held = mappedToDoubles(sources.slots, (slot) => (moving.has(slot) ? 0 : (form.get(slot) ?? 0)));
  const duals = mapped(groups, ({ group }) => ({
    propagator: new Propagator(group.matrix.transpose()),
    start: mappedToDoubles(group.slots, (slot, i) => (i < group.stateCount ? (form.get(slot) ?? 0) : 0)),
    positions: mapped(group.slots, (slot) => sources.slots.indexOf(slot)),
    own: new Float64Array(group.slots.length),
  }));
  return (time) => {
    const weights = held.slice();
    for (const { propagator, start, positions, own } of duals) {
      own.set(start);
      propagator.advance(own, time);
      for (let i = 0; i < own.length; i++) weights[positions[i]] += own[i];
    }
    return weights;
  };
}
