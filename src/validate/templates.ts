import { statesOf } from "../diagram/flow.js";
import { DEGREE, fit, NODES } from "../numerics/chebyshev.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { range } from "../numerics/matrix.js";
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

const MOST_PIECES = 200;

/** Several checks on one signal share them. */
const known = new WeakMap<SignalReader, Map<string, readonly Template[]>>();

/** The pieces of a stretch of `length`; none if there would be too many. */
export function templatesOf(
  reader: SignalReader,
  channel: number,
  length: number,
  modes: readonly Complex[],
): readonly Template[] {
  const own = known.get(reader) ?? new Map<string, readonly Template[]>();
  const key = `${channel} ${length}`;
  const templates = own.get(key) ?? makeTemplates(weightsOf(reader, channel), length, modes);
  known.set(reader, own.set(key, templates));
  return templates;
}

function makeTemplates(
  weightsAt: (time: number) => number[],
  length: number,
  modes: readonly Complex[],
): Template[] {
  const edges = [0];
  for (let edge = 0; edge < length; edges.push(edge)) {
    if (edges.length > MOST_PIECES) return [];
    edge = Math.min(edge + smoothSpan(modes, edge), length);
  }
  return edges.slice(1).map((to, k) => {
    const rows = range(NODES.length).map((j) => weightsAt(edges[k] + NODES[j] * (to - edges[k])));
    const bySlot = rows[0].map((_, i) => fit(rows.map((row) => row[i])));
    const series = rows.map((_, power) => bySlot.map((own) => own[power]));
    return { from: edges[k], to, weights: packed([rows[0], rows[DEGREE], ...series]) };
  });
}

function packed(rows: readonly (readonly number[])[]): Float64Array {
  const weights = new Float64Array(rows.length * rows[0].length);
  for (let k = 0; k < rows.length; k++) weights.set(rows[k], k * rows[0].length);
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
function weightsOf({ sources, groups }: SignalReader, channel: number): (time: number) => number[] {
  const form = sources.forms[channel];
  const moving = new Set(groups.flatMap(({ group }) => statesOf(group)));
  const held = sources.slots.map((slot) => (moving.has(slot) ? 0 : (form.get(slot) ?? 0)));
  const duals = groups.map(({ group }) => ({
    propagator: new Propagator(group.matrix.transpose()),
    start: group.slots.map((slot, i) => (i < group.stateCount ? (form.get(slot) ?? 0) : 0)),
    positions: group.slots.map((slot) => sources.slots.indexOf(slot)),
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
