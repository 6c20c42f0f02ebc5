import { InputError, within } from "../errors.js";
import { paste, zeros } from "../numerics/matrix.js";
import { totalDegree } from "../numerics/polynomial.js";
import { requireRoom } from "../numerics/room.js";
import { cascade } from "./cascade.js";
import type { Factored } from "./factored.js";
import { withoutHiddenModes } from "./minimal.js";
import type { StateSpace } from "./model.js";
import { splitByStability } from "./partial-fractions.js";

/** A model that joins the inputs from `input` on to the outputs from `output` on. */
interface Part extends StateSpace {
  readonly output: number;
  readonly input: number;
}

/**
 * A state-space model of a matrix of transfer functions, given as a row per output.
 *
 * Each entry gets its own states, which is the most accurate form. But where entries share a pole
 * that does not decay, that leaves a copy which no feedback can stabilise, so those poles are merged.
 */
export function realise(entries: readonly (readonly Factored[])[], discrete: boolean): StateSpace {
  const [outputs, inputs] = [entries.length, entries[0]?.length ?? 0];
  if (inputs === 0 || entries.some((row) => row.length !== inputs)) {
    throw new InputError("give a row per output, each with an entry per input.");
  }
  if (outputs === 1 && inputs === 1) return cascade(entries[0][0]);
  const order = entries.flat().reduce((total, { denominator }) => total + totalDegree(denominator), 0);
  requireRoom(order, order);

  const cells = entries.flatMap((row, output) =>
    row.map((entry, input) =>
      within({ field: [output, input] }, () => ({
        place: { output, input },
        ...splitByStability(entry, discrete),
      })),
    ),
  );
  const join = (pick: "whole" | "stable" | "unstable", ...more: Part[]): StateSpace =>
    sideBySide([...cells.map((cell) => ({ ...cell.place, ...cell[pick] })), ...more], outputs, inputs);
  const unstable = join("unstable");
  const merged = withoutHiddenModes(unstable, discrete ? 1 : 0);
  return merged === unstable ? join("whole") : join("stable", { ...merged, output: 0, input: 0 });
}

function sideBySide(parts: readonly Part[], outputs: number, inputs: number): StateSpace {
  const n = parts.reduce((order, part) => order + part.A.length, 0);
  const [A, B, C, D] = [zeros(n, n), zeros(n, inputs), zeros(outputs, n), zeros(outputs, inputs)];
  let first = 0;
  for (const part of parts) {
    paste(A, part.A, first, first);
    paste(B, part.B, first, part.input);
    paste(C, part.C, part.output, first);
    for (const [i, row] of part.D.entries()) {
      for (const [j, entry] of row.entries()) D[part.output + i][part.input + j] += entry;
    }
    first += part.A.length;
  }
  return { A, B, C, D };
}
