import { Attachment } from "../attachment.js";
import { InputError } from "../errors.js";
import { mapped } from "../lists.js";
import { DEGREE, NODES, swing } from "../numerics/chebyshev.js";
import type { Complex } from "../numerics/eigenvalues.js";
import { clipped, fittedPiece, linePiece, type Piece, type Trace } from "../numerics/piecewise.js";
import { smoothSpan } from "../numerics/time-scales.js";
import type { SignalReader } from "../simulate/reader.js";
import { pieceOf, type Template, templatesOf } from "./templates.js";

/** Stretches of so many distinct lengths get templates. */
const MOST_LENGTHS = 64;

/** Pieces that are fitted one by one take some 50 microseconds each. */
const MOST_FITS = 2e6;

/** A nonlinear output is halved until its last coefficients are this small, or the piece is a mere instant. */
const RESOLVED = 1e-13;
const MOST_SLACK = 1e3;
const MOST_HALVINGS = 48;

/** The pieces of the latest window of a linear signal, which its next check is likely to want too. */
const latest = new Attachment<SignalReader, { key?: string; pieces?: readonly Piece[] }>();
const MOST_KEPT = 2000;

/**
 * One channel of a run, read from its history and never from its grid. The length of a piece follows from
 * the modes in play and the solver's steps, so no oscillation can slip between the points that fit it.
 */
export class RecordedTrace implements Trace {
  private modes: readonly Complex[];
  private lengths: { readonly length: number; templates?: readonly Template[] }[] = [];
  private readonly values: number[] = [];
  private readonly slots: Float64Array;
  private fits = 0;
  /** The largest that the terms of the signal have been, which sets the size of its rounding. */
  private scale = 0;

  constructor(
    private readonly reader: SignalReader,
    private readonly channel: number,
    private readonly end: number,
  ) {
    this.modes = reader.modesAt(0);
    this.slots = new Float64Array(reader.columns.length);
  }

  at(time: number): number {
    return this.read(this.reader.engine.history.table.find(time), time);
  }

  pieces(from: number, to: number): Iterable<Piece> {
    const { reader } = this;
    // How finely a nonlinear signal is fitted depends on what has been read of it.
    if (reader.sources.evaluations.length > 0) return this.walk(from, to);
    const kept = latest.get(reader) ?? latest.set(reader, {});
    const key = `${this.channel} ${from} ${to}`;
    return kept.key === key && kept.pieces
      ? kept.pieces
      : this.walk(from, to, (pieces) => Object.assign(kept, { key, pieces }));
  }

  /** Tells `onEnd` all the pieces, unless they are many. */
  private *walk(from: number, to: number, onEnd?: (pieces: readonly Piece[]) => void): Generator<Piece> {
    const { table } = this.reader.engine.history;
    const pieces: Piece[] = [];
    this.fits = 0;
    this.lengths = [];
    for (let row = table.find(from); from < to && row < table.rows && table.timeOf(row) < to; row++) {
      const start = table.timeOf(row);
      const end = row + 1 < table.rows ? Math.min(table.timeOf(row + 1), this.end) : this.end;
      if (end <= start) continue;
      for (const whole of this.stretch(row, start, end, from, to)) {
        if (!(whole.end > Math.max(from, whole.start) && whole.start < to)) continue;
        const piece = clipped(whole, from, to);
        if (pieces.length < MOST_KEPT) pieces.push(piece);
        yield piece;
      }
    }
    if (pieces.length < MOST_KEPT) onEnd?.(pieces);
  }

  private stretch(row: number, start: number, end: number, from: number, to: number): Iterable<Piece> {
    const { isIntegrated, evaluations } = this.reader.sources;
    if (this.reader.isGated) this.modes = this.reader.modesAt(row);
    if (isIntegrated || this.reader.isGated || evaluations.length > 0)
      return this.fitted(row, start, end, from, to);
    if (this.modes.length === 0) return [linePiece(start, end, this.read(row, start))];
    const templates = this.templatesFor(row, end - start, 4 * Number.EPSILON * end);
    if (!templates) return this.fitted(row, start, end, from, to);
    const { data, stride } = this.reader.engine.history.table;
    const { columns } = this.reader;
    const { slots } = this;
    for (let i = 0; i < slots.length; i++) slots[i] = data[row * stride + columns[i]];
    return mapped(templates, (template, k) =>
      pieceOf(template, slots, start + template.from, k + 1 < templates.length ? start + template.to : end),
    );
  }

  /** A template pays only if it is used again, so a new length gets none unless the next stretch has it too. */
  private templatesFor(row: number, length: number, rounding: number): readonly Template[] | undefined {
    let known = this.lengths.find((each) => Math.abs(each.length - length) <= rounding);
    if (!known) {
      if (this.lengths.length === MOST_LENGTHS) return undefined;
      known = { length, templates: undefined };
      this.lengths.push(known);
      const { table } = this.reader.engine.history;
      const next = row + 2 < table.rows ? table.timeOf(row + 2) - table.timeOf(row + 1) : Number.NaN;
      if (!(Math.abs(next - length) <= rounding)) return undefined;
    }
    known.templates ??= templatesOf(this.reader, this.channel, known.length, this.modes);
    return known.templates.length > 0 ? known.templates : undefined;
  }

  private *fitted(row: number, start: number, end: number, from: number, to: number): Generator<Piece> {
    const steps = this.reader.sources.isIntegrated ? this.reader.engine.numerical?.history.table : undefined;
    for (let low = Math.max(start, from); low < Math.min(end, to); ) {
      const nextStep = steps ? steps.find(low) + 1 : 0;
      const stepEnd = steps && nextStep < steps.rows ? steps.timeOf(nextStep) : end;
      const span = Math.max(smoothSpan(this.modes, low - start), 4 * Number.EPSILON * low);
      const high = Math.min(low + span, stepEnd, end, to);
      yield* this.resolved(row, low, high, 0);
      low = high;
    }
  }

  private *resolved(row: number, start: number, end: number, halvings: number): Generator<Piece> {
    if (++this.fits > MOST_FITS) {
      throw new InputError(
        'the signal changes too often to follow over this span. Narrow it with "from" and "to".',
      );
    }
    const values = NODES.map((node) =>
      node < 1 ? this.read(row, Math.min(start + node * (end - start), end)) : this.read(row, end),
    );
    const piece = fittedPiece(start, end, values);
    const allowed = RESOLVED * Math.min(2 ** halvings, MOST_SLACK) * this.scale;
    const middle = (start + end) / 2;
    if (this.reader.sources.evaluations.length === 0 || swing(piece.series, DEGREE - 3) <= allowed)
      yield piece;
    // What is left is a jump, around which a polynomial would overshoot.
    else if (halvings === MOST_HALVINGS || middle <= start || middle >= end)
      yield linePiece(start, end, piece.first, piece.last);
    else {
      yield* this.resolved(row, start, middle, halvings + 1);
      yield* this.resolved(row, middle, end, halvings + 1);
    }
  }

  /** At the end of the stretch from `row` this is the limit from the left. */
  private read(row: number, time: number): number {
    const { reader, channel } = this;
    const { table } = reader.engine.history;
    const isEnd = row + 1 < table.rows && table.timeOf(row + 1) === time;
    const value = (isEnd ? reader.readBefore(row + 1) : reader.read(row, time, this.values))[channel];
    for (const [slot, weight] of reader.sources.forms[channel]) {
      this.scale = Math.max(this.scale, Math.abs(weight * reader.scratch[slot]));
    }
    return value;
  }
}
