import { InputError } from "../errors.js";
import { identity, paste, type Rows, zeros } from "../numerics/matrix.js";
import { keyOf } from "../time/align.js";
import { ONE, type Rational } from "../time/rational.js";
import type { HoldShape } from "./hold-shape.js";
import { type HoldStates, holdStates } from "./hold-states.js";
import { type Phases, slotsOf } from "./schedule.js";

/**
 * `shapes` side by side, each restarted at the update times of its inputs. Phases are fractions of the
 * frame, and a jump's B has a column for each lifted update.
 */
export function scheduledHolds(shapes: readonly HoldShape[], updates: Phases): HoldStates {
  let taken = 0;
  const parts = shapes.map((shape): HoldStates => {
    taken += shape.inputs;
    // A hold that is never updated would keep a state with a pole at 1.
    if (updates[taken - 1].length === 0) return { x0: [], A: [], C: zeros(shape.outputs, 0), jumps: [] };
    return holdStates([shape], zeros(1, shape.outputs)[0]);
  });
  const n = parts.reduce((total, { x0 }) => total + x0.length, 0);
  const slots = slotsOf(updates);
  const columns = updates.map((own) => own.map(() => 0));
  for (const [column, { channel, index }] of slots.entries()) columns[channel][index] = column;

  const A = zeros(n, n);
  const C: Rows[number][] = [];
  const jumps = new Map<string, { phase: Rational; A: number[][]; B: number[][] }>();
  let [first, channel] = [0, 0];
  for (const [k, own] of parts.entries()) {
    const phases = updates[channel];
    const lengths = phases.map((phase, j) => (phases[j + 1] ?? phases[0].add(ONE)).sub(phase));
    requireRegular(shapes[k], updates.slice(channel, channel + shapes[k].inputs), lengths);
    paste(A, own.A, first, first);
    C.push(...paste(zeros(own.C.length, n), own.C, 0, first));
    for (const [j, start] of phases.entries()) {
      for (const piece of own.jumps) {
        const phase = start.add(piece.phase.mul(lengths[j])).mod(ONE);
        const jump = jumps.get(keyOf(phase)) ?? { phase, A: identity(n), B: zeros(n, slots.length) };
        jumps.set(keyOf(phase), jump);
        paste(jump.A, piece.A, first, first);
        for (const [i, row] of piece.B.entries()) {
          for (const [input, weight] of row.entries())
            jump.B[first + i][columns[channel + input][j]] = weight;
        }
      }
    }
    first += own.x0.length;
    channel += shapes[k].inputs;
  }
  return { x0: zeros(1, n)[0], A, C, jumps: [...jumps.values()].sort((a, b) => a.phase.compare(b.phase)) };
}

function requireRegular({ pieces }: HoldShape, channels: Phases, lengths: readonly Rational[]): void {
  if (new Set(channels.map((own) => String(own.map(keyOf)))).size > 1) {
    throw new InputError("the inputs of one hold shape are updated at different times. Give them the same.", {
      field: ["hold"],
    });
  }
  const isLevel = pieces.length === 1 && pieces[0].F.every((row) => row.every((entry) => entry === 0));
  if (isLevel || lengths.every((length) => length.equals(lengths[0]))) return;
  throw new InputError("a shaped hold needs equally spaced updates. Space them evenly, or use a zoh.", {
    field: ["hold"],
  });
}
