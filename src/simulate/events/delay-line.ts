import { PIECE_HEADER, type Transport } from "../../diagram/transport.js";
import { DEGREE, NODES, swing } from "../../numerics/chebyshev.js";
import { fittedPiece, linePiece, type Piece, valueAt } from "../../numerics/piecewise.js";
import { isDue } from "../../time/align.js";

/** A change of this share between two pieces is rounding; any more is a jump, which stays sharp. */
const CONTINUOUS = 1e-14;

/** Shares of each piece at which a merged one must agree with it. */
const CHECKS = [0.1, 0.5, 0.9, 1];

/** The input of one delayed channel over the last `seconds`, as pieces in the time of the output. */
export class DelayLine {
  /** When the output next needs a new piece. */
  due: number;
  private queue: Piece[] = [];
  private head = 0;
  private latest: number;

  constructor(
    readonly transport: Transport,
    initial: number,
    private readonly tolerance: number,
  ) {
    this.due = transport.isHeld ? Number.POSITIVE_INFINITY : transport.seconds;
    this.latest = initial;
  }

  /** For a held input: notes its value after an instant. */
  hold(time: number, value: number): void {
    if (value === this.latest) return;
    this.latest = value;
    this.queue.push(linePiece(time + this.transport.seconds, Number.POSITIVE_INFINITY, value));
    this.due = this.queue[this.head].start;
  }

  /**
   * Adds a piece of the input. It is merged into the last where one series holds both, or else the edges
   * of all past pieces would circle a feedback loop for ever.
   */
  push(piece: Piece): void {
    const { seconds } = this.transport;
    const next = { ...piece, start: piece.start + seconds, end: piece.end + seconds };
    const last = this.queue.length > this.head ? this.queue[this.queue.length - 1] : undefined;
    const merged = last && this.merge(last, next);
    if (merged) this.queue[this.queue.length - 1] = merged;
    else this.queue.push(next);
  }

  private merge(a: Piece, b: Piece): Piece | undefined {
    const size = Math.max(swing(a.series, 0), swing(b.series, 0));
    if (Math.abs(a.last - b.first) > CONTINUOUS * size) return undefined;
    const values = NODES.map((node) => {
      const time = a.start + node * (b.end - a.start);
      return node === 1 ? b.last : valueAt(time < b.start ? a : b, time);
    });
    const both = fittedPiece(a.start, b.end, values);
    const allowed = this.tolerance * size;
    const agrees = (part: Piece): boolean =>
      CHECKS.map((share) => part.start + share * (part.end - part.start)).every(
        (time) => Math.abs(valueAt(both, time) - valueAt(part, time)) <= allowed,
      );
    return swing(both.series, DEGREE - 2) <= allowed && agrees(a) && agrees(b) ? both : undefined;
  }

  /** Puts what is due at `time` where the coming instant will load it. */
  deliver(time: number, state: Float64Array): void {
    const { incoming, isHeld } = this.transport;
    while (isDue(time, this.due) && this.head < this.queue.length) {
      const { start, end, first, last, series } = this.queue[this.head++];
      if (isHeld) state[incoming[0]] = first;
      else {
        state.set([start, end, first, last], incoming[0]);
        for (let k = 0; k <= DEGREE; k++) state[incoming[PIECE_HEADER + k]] = series[k] ?? 0;
      }
      this.due = isHeld ? (this.queue.at(this.head)?.start ?? Number.POSITIVE_INFINITY) : end;
    }
    if (2 * this.head > this.queue.length) [this.queue, this.head] = [this.queue.slice(this.head), 0];
  }
}
