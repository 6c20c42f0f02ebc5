import { Matrix } from "ml-matrix";
import { expect } from "vitest";
import { mux, pulse, sum, system } from "../../../blocks/index.js";
import { roundCoefficients } from "../../../src/design-entry.js";
import { discretize, lift, lqr, simulate, ss } from "../../../src/index.js";
import { expectCase, expectClose } from "../../support/cases.js";
import { diagramOf } from "../../support/diagrams.js";
import { randomModel } from "../../support/random-models.js";

/** A case's loop as parameters. With `h` its plant is continuous. */
export function loopOf({ plant: { A, B, C }, controller: { F, G, J, M, H } }, h) {
  const inputs = G.map((row, i) => [...row, ...(H?.[i] ?? [])]);
  const direct = M.map((row) => [...row, ...(H?.[0].map(() => 0) ?? [])]);
  return {
    plant: ss(A, B, C, h ? {} : { period: 1 }),
    controller: ss(F, inputs, J, direct, { period: h ?? 1 }),
    ...(H ? { readsPlantInput: true } : {}),
  };
}

export const withoutPlant = ({ plant: _, ...rest }) => rest;

function wired({ plant, controller, readsPlantInput }) {
  const height = Array.from({ length: plant.inputs }, (_, i) => Number(i === 0));
  const blocks = {
    r: pulse({ width: controller.period, height }),
    e: sum("++"),
    y: system(plant),
    u: system(controller),
  };
  return readsPlantInput
    ? diagramOf({ ...blocks, both: mux(2) }, "r->e.in1", "e->y->both.in1", "e->both.in2", "both->u->e.in2")
    : diagramOf(blocks, "r->e.in1", "e->y->u->e.in2");
}

/** The simulated output after a unit pulse at the plant's first input. */
export function pulseResponse(loop, times) {
  const until = Math.max(...times);
  const y = simulate(wired(loop), { until, every: until, record: ["y"] }).signal("y");
  return times.map((time) => y.at(time));
}

const lifted = (loop) => lift(wired(loop), { outputs: ["y"] });
export const polesOf = (loop) => lifted(loop).poles();
export const radiusOf = (loop) => Math.max(...polesOf(loop).map(({ re, im }) => Math.hypot(re, im)));

/** Every expectation of a case, whether it is a value, a set of poles or a bound. */
export const expectAll = (given, results) => expectCase(given, results, ["closedLoopPoles"]);

/** A random continuous plant, often unstable, under an observer and state feedback. */
export function randomLoop(random, { period = 0.5, readsPlantInput = false, ...sizes }) {
  const plant = randomModel(random, sizes);
  const sampled = discretize(plant, period);
  const [A, B, C] = [sampled.A, sampled.B, sampled.C].map((rows) => new Matrix(rows));
  const K = new Matrix(lqr(sampled, { Q: 1, R: 1 }).gain);
  const dual = ss(A.transpose(), C.transpose(), B.transpose(), { period });
  const L = new Matrix(lqr(dual, { Q: 10, R: 1 }).gain).transpose();
  const F = A.clone().sub(L.mmul(C));
  if (!readsPlantInput) return { plant, controller: ss(F.sub(B.mmul(K)), L, K.neg(), { period }) };
  const inputs = L.to2DArray().map((row, i) => [...row, ...B.getRow(i)]);
  return { plant, controller: ss(F, inputs, K.neg(), { period }), readsPlantInput };
}

/** The result is the same controller, in the coordinates that its T states. */
export function expectSameController(loop, { controller, T }) {
  const times = [0.5, 1, 2.3, 7.5, 20].map((periods) => periods * controller.period);
  const wanted = pulseResponse(loop, times);
  expectClose(
    pulseResponse({ ...loop, controller }, times),
    wanted,
    1e-8 * Math.max(...wanted.flat().map(Math.abs)),
  );
  const { B } = loop.controller;
  expectClose(
    new Matrix(T).mmul(new Matrix(controller.B)).to2DArray(),
    B,
    1e-8 * Math.max(...B.flat().map(Math.abs)),
  );
}

/** By the lifted diagram: stable as returned and a little above, and not one bit below. */
export function expectTrueLength(loop, found, format = "fixed") {
  const given = { ...withoutPlant(loop), controller: found.controller, format };
  const isStable = (controller) => radiusOf({ ...loop, controller }) < 1 - 1e-9;
  const cut = (bits) => roundCoefficients({ ...given, bits }).rounded;
  expect(found.rounded).toEqual(cut(found.bits));
  expect([0, 1, 2].map((extra) => isStable(cut(found.bits + extra)))).toEqual([true, true, true]);
  if (found.precisionBits > 0 && found.bits > 1) expect(isStable(cut(found.bits - 1))).toBe(false);
}
