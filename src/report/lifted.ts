import { counted } from "../errors.js";
import type { Label, LiftedModel } from "../lti/lifted-model.js";
import { modulus } from "../numerics/complex-matrix.js";
import type { Rows } from "../numerics/matrix.js";
import { largestModulus } from "../numerics/stability.js";
import { figureText } from "./figures.js";
import { paragraphs, short, table } from "./text.js";

/** What `lift --json` prints. */
export function liftedFields(model: LiftedModel): object {
  const { frame, A, B, C, D, start, x0, inputLabels, outputLabels, stateLabels, warnings } = model;
  const poles = model.poles().sort((a, b) => modulus(b) - modulus(a));
  const [spectralRadius, stable] = [largestModulus(poles), model.isStable()];
  return {
    frame,
    A,
    B,
    C,
    D,
    poles,
    spectralRadius,
    stable,
    start,
    x0,
    inputLabels,
    outputLabels,
    stateLabels,
    warnings,
  };
}

/** Larger matrices are left to the JSON. */
const MOST_SHOWN = 12;

export function liftedText(title: string | undefined, model: LiftedModel): string {
  const poles = model.poles().sort((a, b) => modulus(b) - modulus(a));
  const names = (labels: readonly Label[]): string[] =>
    labels.map(({ signal, channel, time, side }) => {
      const isWide = labels.some((other) => other.signal === signal && other.channel > 0);
      return `${signal}${isWide ? `[${channel}]` : ""}(${short(time, 6)}${side ? "-" : ""})`;
    });
  const [inputs, outputs] = [names(model.inputLabels), names(model.outputLabels)];
  const states = model.stateLabels.map(({ block, index }) => `${block}:${index}`);
  const matrix = (name: string, rows: Rows, down: readonly string[], across: readonly string[]): string[] => {
    if (down.length === 0 || across.length === 0) return [];
    if (Math.max(down.length, across.length) > MOST_SHOWN)
      return [`${name} is ${down.length} by ${across.length}; --json prints it.`];
    return table([
      [name, ...across],
      ...rows.map((row, i) => [down[i], ...row.map((entry) => short(entry, 5))]),
    ]);
  };
  const sizes = [
    counted(model.order, "state"),
    counted(model.inputs, "input"),
    counted(model.outputs, "output"),
  ];
  const parts = [
    [
      ...(title ? [title] : []),
      `frame ${short(model.frame, 9)} s, from t = ${short(model.start, 9)}: ${sizes.join(", ")}`,
      `${model.isStable() ? "stable" : "NOT stable"}: the spectral radius is ${short(largestModulus(poles), 9)}`,
    ],
    poles.length > 0
      ? table([["pole", "modulus"], ...poles.map((pole) => [figureText(pole), short(modulus(pole), 6)])])
      : [],
    matrix("A", model.A, states, states),
    matrix("B", model.B, states, inputs),
    matrix("C", model.C, outputs, states),
    matrix("D", model.D, outputs, inputs),
  ];
  return paragraphs(parts);
}
