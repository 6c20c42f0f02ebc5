import { constant, demux, mux, periodicController, system } from "../../blocks/index.js";
import { ss } from "../../src/index.js";
import { diagramOf } from "./diagrams.js";

const gcd = (a, b) => (b === 0 ? a : gcd(b, a % b));

/** The schedule of a case that gives a base period h and multiples of it. */
export function scheduleOf({ h, sampleEvery, holdEvery }) {
  const steps = [...sampleEvery, ...holdEvery].reduce((a, b) => (a * b) / gcd(a, b));
  return {
    frame: steps * h,
    samples: sampleEvery.map((every) => steps / every),
    updates: holdEvery.map((every) => steps / every),
  };
}

/** x' = A x + B1 w + B2 u, z = C1 x + D12 u and y = C2 x under `controller`. The signals are w, z.out1 and K. */
export function closedLoop({ A, B1, B2, C1, D12, C2, x0 = 0 }, controller, w = constant(B1[0].map(() => 0))) {
  const B = B1.map((row, i) => [...row, ...B2[i]]);
  const D = [...D12.map((row) => [...B1[0].map(() => 0), ...row]), ...C2.map(() => B[0].map(() => 0))];
  const blocks = {
    w,
    both: mux(2),
    plant: system(ss(A, B, [...C1, ...C2], D), { x0 }),
    z: demux([C1.length, C2.length]),
    K: periodicController({ controller }),
  };
  return diagramOf(blocks, "w -> both.in1", "both -> plant -> z", "z.out2 -> K -> both.in2");
}
