import { Matrix } from "ml-matrix";
import { expect, it } from "vitest";
import { bitTrueController, mux, sequence, system } from "../../../blocks/index.js";
import { minimumNoise, roundoffNoise, transformRealization } from "../../../src/design-entry.js";
import { coefficients, discretize, simulate, ss, tf } from "../../../src/index.js";
import { cholesky } from "../../../src/numerics/decompose.js";
import { beside, eye, solve } from "../../../src/numerics/dense.js";
import { seededRandom } from "../../../src/numerics/random.js";
import { convolutionIntegral, gramianIntegral } from "../../../src/numerics/van-loan.js";
import { expectClose, fixture } from "../../support/cases.js";
import { diagramOf } from "../../support/diagrams.js";
import { forSeeds, randomRows } from "../../support/random-models.js";
import { expectAll, expectSameController, loopOf, polesOf, radiusOf, randomLoop } from "./loops.js";

const caseOf = (id) => fixture("minimum-noise", id);

it("discretises the published loop", () => {
  const example = caseOf("discretisation");
  const [plant, controller] = [example.given.plant, example.given.controller].map(({ num, den }) =>
    discretize(tf(num, den), 1),
  );
  const [P, K] = [plant, controller].map((model) => coefficients(model));
  expectAll(example, {
    plantNum: P.num,
    plantDen: P.den,
    controllerFirstRowOfF: K.den.slice(1).map((a) => -a),
    controllerJ: K.num.slice(1).map((b, i) => b - K.num[0] * K.den[i + 1]),
    closedLoopPoles: polesOf({ plant, controller }),
  });
});

it("refuses the controller as printed", () => {
  const example = caseOf("printed-controller-unstable");
  const loop = loopOf(example.given, 1);
  expectAll(example, { spectralRadius: radiusOf(loop), stable: radiusOf(loop) < 1 });
  expect(() => roundoffNoise(loop)).toThrow(/not stable.*1\.00203/);
});

function figures(loop, averaging) {
  const best = minimumNoise({ ...loop, ...averaging });
  const judged = ({ controller }) => roundoffNoise({ ...loop, ...averaging, controller });
  return {
    gainScaled: best.scaledGain,
    gainOptimal: best.gain,
    gainOfSampleOnlyOptimum: judged(minimumNoise({ ...loop, points: 1 })).gain,
    sigma: best.sigma,
    traceQ0: best.inputGain,
    stateVariancesOptimal: judged(best).stateVariances,
  };
}

it.each(["table-1", "table-1-well-conditioned-start"])("reproduces %s", (id) => {
  const example = caseOf(id);
  expectAll(example, figures(loopOf(example.given, 1), { points: example.given.N }));
});

/** An exact loop and a rounding one under the same noise, held so as to spread the state as white noise does. */
function simulated({ plant, controller }, fraction, periods) {
  const [A, B] = [new Matrix(plant.A), new Matrix(plant.B)];
  const n = A.rows;
  const spread = cholesky(gramianIntegral(A.transpose(), B.mmul(B.transpose()), 1));
  const entry = solve(convolutionIntegral(A, eye(n), new Matrix(n, n), 1), spread);
  const driven = system(ss(A, beside(B, entry), plant.C));
  const arithmetic = {
    coefficient: 28,
    signal: { bits: fraction + 6, fraction },
    output: { bits: 32, fraction: 26 },
  };
  const blocks = {
    noise: sequence({ values: randomRows(seededRandom("noise"), periods, n), period: 1 }),
    exactInput: mux(2),
    exact: driven,
    ideal: system(controller),
    state: system(ss(controller.A, controller.B, eye(controller.order), { period: 1 })),
    input: mux(2),
    plant: driven,
    rounding: bitTrueController({ controller, arithmetic }),
  };
  const wires = [
    "noise->exactInput.in2",
    "exactInput->exact->ideal->exactInput.in1",
    "exact->state",
    "noise->input.in2",
    "input->plant->rounding->input.in1",
  ];
  const run = simulate(diagramOf(blocks, ...wires), {
    until: periods,
    every: 0.25,
    record: ["exact", "plant", "state"],
  });
  const meanSquare = (values) => values.reduce((total, value) => total + value * value, 0) / values.length;
  const exact = run.signal("exact").channel(0);
  const error = run
    .signal("plant")
    .channel(0)
    .map((y, k) => (y - exact[k]) * 2 ** fraction);
  return {
    overflows: run.counters.rounding.overflows,
    gain: 12 * meanSquare(error),
    profile: [0, 1, 2, 3].map((phase) => 12 * meanSquare(error.filter((_, k) => k % 4 === phase))),
    variances: controller.A.map((_, i) => meanSquare(run.signal("state").channel(i))),
  };
}

it("predicts the noise between samples to 3 percent of a bit-true run", () => {
  const example = caseOf("resonance-between-samples");
  const { N, offsets, signalFractionBits } = example.given;
  const loop = loopOf(example.given, 1);
  const { controller, gain, rms } = minimumNoise({ ...loop, fractionBits: signalFractionBits });
  const given = roundoffNoise(loop);
  const profile = offsets.map((offset) => roundoffNoise({ ...loop, controller, offset }).gain);
  const run = simulated({ ...loop, controller }, signalFractionBits, 60_000);
  expectAll(example, {
    ...figures(loop, {}),
    stateVariances: given.stateVariances,
    gainAsGiven: given.gain,
    gainAsGivenNPoints: roundoffNoise({ ...loop, points: N }).gain,
    gainAsGivenAtSamples: given.sampleGain,
    varianceProfileOptimal: profile,
    simulatedGainOptimal: run.gain,
  });
  expect(run.overflows).toBe(0);
  expectClose(run.gain, gain, 0, 0.03);
  expectClose(Math.sqrt(run.gain / 12) / 2 ** signalFractionBits, rms, 0, 0.015);
  expectClose(run.profile, profile, 0, 0.03);
  expectClose(run.variances, [1, 1, 1], 0.03);
});

it("says what a shift register really adds", () => {
  const { plant } = loopOf(caseOf("resonance-between-samples").given, 1);
  const controller = ss(
    [
      [-0.3, 0.21],
      [1, 0],
    ],
    [[0.83], [0]],
    [[-0.11, 0.23]],
    [[0.13]],
    { period: 1 },
  );
  const { gain, warnings } = roundoffNoise({ plant, controller });
  const stated = Number(warnings[0].match(/it is (\S+),/)[1]);
  expect(gain).toBeGreaterThan(1.2 * stated);
  expectClose(simulated({ plant, controller }, 10, 8000).gain, stated, 0, 0.08);
});

it("is scaled, and beats every other scaled realization, on random loops", () =>
  forSeeds(6, (random, seed) => {
    const order = 2 + seed;
    const loop = randomLoop(random, {
      order,
      inputs: 1 + Math.floor(seed / 3),
      outputs: 1 + Math.floor(seed / 2),
    });
    const best = minimumNoise(loop);
    expectSameController(loop, best);
    const { K, W, gain, inputGain } = roundoffNoise({ ...loop, controller: best.controller });
    expectClose(new Matrix(K).diag(), new Array(order).fill(1), 1e-7);
    expectClose(new Matrix(W).trace() + inputGain, gain, 0, 1e-9);
    expect(best.scaledGain).toBeGreaterThan(gain);
    const T = new Matrix(randomRows(random, order, order, 0.03)).add(eye(order));
    const { scaled } = roundoffNoise({
      ...loop,
      ...transformRealization({ controller: best.controller, T }),
    });
    expect(roundoffNoise({ ...loop, controller: scaled }).gain).toBeGreaterThan(gain);
  }));

it("judges a discrete plant at its samples", () => {
  // y+ = y / 2 + u with u = -Q[y] / 4 has its pole at 1/4, and the rounding enters through the gain.
  const { gain } = roundoffNoise({
    plant: tf([1], [1, -0.5], { period: 1 }),
    controller: tf([-0.25], [1], { period: 1 }),
  });
  expectClose(gain, 1 / 15);
});

it("refuses averaging that makes no sense, and scaling of an idle state", () => {
  const loop = loopOf(caseOf("resonance-between-samples").given, 1);
  expect(() => minimumNoise({ ...loop, points: 2.5 })).toThrow(/points: must be a whole number/);
  expect(() => minimumNoise({ ...loop, offset: 1 })).toThrow(/offset: must be from 0/);
  expect(() => minimumNoise({ ...loop, offset: -0.1 })).toThrow(/offset/);
  expect(() => minimumNoise({ ...loop, offset: 0, points: 2 })).toThrow(/Give only one/);
  expect(() => minimumNoise({ ...loop, plant: discretize(loop.plant, 1), points: 2 })).toThrow(
    /continuous plant/,
  );
  const idle = {
    ...loop,
    controller: ss(
      [
        [0.5, 0],
        [0, 0.2],
      ],
      [[0.01], [0]],
      [[1, 1]],
      { period: 1 },
    ),
  };
  expect(() => minimumNoise(idle)).toThrow(/state 1 .* never excited/);
  expect(roundoffNoise(idle).warnings[0]).toMatch(/never excited/);
});
