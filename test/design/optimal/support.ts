import { constant, demux, mux, periodicController, system } from "../../../blocks/index.js";
import { generalizedPlant } from "../../../src/design-entry.js";
import { measure, ss, tf } from "../../../src/index.js";
import { diagramOf } from "../../support/diagrams.js";
import { between, randomModel } from "../../support/random-models.js";

export const PATH = { input: "w", output: "z.out1" };

/** A case's plant as the methods take it. */
export function plantOf({ A, B1, B2, C1, D12, C2 }) {
  const B = B1.map((row, i) => [...row, ...B2[i]]);
  const D = [...D12.map((row) => [...B1[0].map(() => 0), ...row]), ...C2.map(() => B[0].map(() => 0))];
  return { plant: ss(A, B, [...C1, ...C2], D), controls: B2[0].length, measurements: C2.length };
}

export function weighted(plant, options = {}) {
  const model = typeof plant === "string" ? tf(plant) : plant;
  return generalizedPlant({
    plant: model,
    disturbance: 1,
    noise: "0.1/(0.05*s+1)",
    controlWeight: 0.2,
    ...options,
  }).model;
}

/** `sources` must include w, and `wires` feed it. */
export function loopOf(
  { plant, controls = plant.controls, measurements = plant.measurements },
  controller,
  sources = { w: constant(new Array(plant.inputs - controls).fill(0)) },
  ...wires
) {
  const blocks = {
    ...sources,
    both: mux(2),
    plant: system(plant),
    z: demux([plant.outputs - measurements, measurements]),
    K: periodicController({ controller }),
  };
  return diagramOf(blocks, ...wires, "w -> both.in1", "both -> plant -> z", "z.out2 -> K -> both.in2");
}

export function energyOf(signal) {
  return signal.at(0).reduce((total, _, channel) => total + measure(signal, "ise", { channel }).value, 0);
}

/** A plant of the given order, often unstable, on uneven times that need not start at 0. */
export function randomProblem(random, order) {
  const [inputs, outputs] = [between(random, 1, 2), between(random, 1, 2)];
  const times = () => {
    const picked = [0, 0.07, 0.1, 0.22].filter(() => random.uniform() < 0.4);
    return picked.length > 0 ? picked : [0.1];
  };
  return {
    plant: weighted(randomModel(random, { order, inputs, outputs })),
    frame: 0.3,
    samples: Array.from({ length: outputs }, times),
    updates: Array.from({ length: inputs }, times),
  };
}

/** With one more instant on the first channel of `field`. */
export function refined(problem, field) {
  return { ...problem, [field]: problem[field].with(0, [...problem[field][0], 0.26]) };
}
