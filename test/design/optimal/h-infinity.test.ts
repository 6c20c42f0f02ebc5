import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { delay, sine, sum } from "../../../blocks/index.js";
import { solveGame } from "../../../src/design/optimal/h-infinity-synthesis.js";
import { solveH2 } from "../../../src/design/optimal/h2-synthesis.js";
import { leastLevel } from "../../../src/design/optimal/least-level.js";
import {
  designHInfinity,
  fastSampledNorm,
  hInfinityEquivalent,
  intersampleGain,
  nearestCausalMatrix,
  optimalHInfinityLevel,
} from "../../../src/design-entry.js";
import { h2Norm, hInfinityNorm, inducedNorm, lft, lift, simulate, ss } from "../../../src/index.js";
import { modelOf } from "../../../src/lti/dynamics.js";
import { norm2 } from "../../../src/numerics/decompose.js";
import { above, beside, inner, mul, part, scale } from "../../../src/numerics/dense.js";
import { largestModulus } from "../../../src/numerics/stability.js";
import { expectCase, expectClose, fixture, publicCases } from "../../support/cases.js";
import { expectError, valuesAt } from "../../support/diagrams.js";
import { scheduleOf } from "../../support/generalized-plant.js";
import { forSeeds, randomRows } from "../../support/random-models.js";
import { energyOf, loopOf, PATH, plantOf, randomProblem, refined, weighted } from "./support.js";

/** The response to a case's burst of sine: one sine, less its own continuation from the end of the burst. */
function burst(given, controller) {
  const { amplitude, omega, duration } = given.disturbance;
  const sources = {
    on: sine({ amplitude, omega }),
    off: sine({ amplitude, omega, phase: omega * duration }),
    late: delay(duration),
    w: sum("+-"),
  };
  const loop = loopOf(plantOf(given), controller, sources, "on -> w.in1", "off -> late -> w.in2");
  const run = simulate(loop, { until: duration + 24, every: 1, record: ["w", "z.out1"] });
  return {
    z: run.signal("z.out1"),
    wEnergy: energyOf(run.signal("w")),
    zEnergy: energyOf(run.signal("z.out1")),
  };
}

describe("the H-infinity cases", () => {
  it("integrator-d11", () => {
    const found = fixture("h-infinity", "integrator-d11");
    expectCase(found, { d11Norm: intersampleGain({ ...plantOf(found.given), period: found.given.h }) });
  });

  it("nest-distance", () => {
    const found = fixture("h-infinity", "nest-distance");
    const { T, ...nest } = found.given;
    const { distance, nearest } = nearestCausalMatrix({ matrix: T, ...nest });
    expect(nearest.flatMap((row, i) => row.slice(i + 1))).toEqual([0, 0, 0, 0, 0, 0]);
    expectCase(found, { distance, completionNorm: norm2(new Matrix(T).sub(nearest)) });
  });

  it.each([
    ["scalar-single-rate", 1.029325],
    ["resonant-hold2-sample3", 0.480427],
    ["mimo-four-rates", 0.664701],
  ])("%s", (id, optimum) => {
    const found = fixture("h-infinity", id);
    const { given } = found;
    const problem = { ...plantOf(given), ...scheduleOf(given) };
    const design = designHInfinity({ ...problem, level: given.gamma });
    const achievedNorm = inducedNorm(loopOf(problem, design.controller), PATH);
    const { wEnergy, zEnergy } = burst(given, design.controller);
    expectCase(found, {
      d11Norm: intersampleGain({ ...plantOf(given), period: given.h }),
      gammaWithoutCausality: optimalHInfinityLevel({ ...problem, causal: false }),
      gammaOptimal: design.optimalLevel,
      muAtGamma: design.causalDistance,
      achievedNorm,
      simulatedGain: Math.sqrt(zEnergy / wEnergy),
    });
    expectClose(design.optimalLevel, optimum, 5e-7);
    expectClose(design.norm, achievedNorm, 0, 1e-6);
    expect(design.controller.A.length).toBe(given.A.length);
  });

  it.each(["scalar-given-loop", "resonant-given-loop"])("%s", (id) => {
    const found = fixture("h-infinity", id);
    const { given } = found;
    const controller = { schedule: scheduleOf(given), ...given.controller };
    const loop = loopOf(plantOf(given), controller);
    const { z, ...energies } = burst(given, controller);
    expectCase(found, {
      inducedNorm: inducedNorm(loop, PATH),
      spectralRadius: largestModulus(lift(loop).poles()),
      fastSampledNorm: given.subSteps.map((count) =>
        fastSampledNorm({ ...plantOf(given), controller, step: given.h / count }),
      ),
      zAtTimes: valuesAt(z, given.times),
      ...energies,
    });
  });

  it("the equivalent discrete loop has the norm 1 at the true loop's norm", () => {
    const { given, expect: wanted } = fixture("h-infinity", "scalar-given-loop");
    const plant = hInfinityEquivalent({ ...plantOf(given), period: given.h, level: wanted[0].value });
    expectClose(hInfinityNorm(lft(plant, ss([], [], [], -3))), 1, 1e-7);
  });
});

describe("H-infinity designs", () => {
  const isMet = (problem, { controller, level, optimalLevel }) => {
    const measured = inducedNorm(loopOf(problem, controller), PATH);
    expect(measured).toBeLessThan(level);
    expect(measured).toBeGreaterThan(optimalLevel * (1 - 1e-7));
  };

  it("meet their level, whose optimum never rises for one more instant", () =>
    forSeeds(3, (random, seed) => {
      const problem = randomProblem(random, 1 + seed);
      const design = designHInfinity({ ...problem, margin: seed % 2 ? 0.001 : 0.1 });
      isMet(problem, design);
      const finer = optimalHInfinityLevel(refined(problem, seed < 2 ? "samples" : "updates"));
      expect(finer).toBeLessThanOrEqual(design.optimalLevel * (1 + 1e-7));
    }));

  it("take a direct term from disturbance to error, and a shaped hold", () => {
    const plant = weighted("1/(s+1)", {
      outputDisturbance: 1,
      noise: undefined,
      sensor: "1/(0.05*s+1)",
      outputWeight: "(0.5*s+1)/(s+0.5)",
    });
    const problem = { plant, period: 0.2, hold: { type: "froh", beta: 0.3 } };
    isMet(problem, designHInfinity(problem));
  });

  it("do not depend on a very fast pole, or on the units of the errors", () => {
    const levelOf = (text, k = 1) =>
      optimalHInfinityLevel({
        plant: weighted(text, { outputWeight: k, controlWeight: 0.2 * k }),
        period: 0.2,
      }) / k;
    const level = levelOf("1/(s-1)");
    expectClose([levelOf("1e9/((s+1e9)*(s-1))"), levelOf("1/(s-1)", 1e8)], [level, level], 0, 1e-7);
  });

  it("find a nearest causal matrix of any shape, with its times in any order", () =>
    forSeeds(10, (random, seed) => {
      const matrix = randomRows(random, 2 + seed, 7);
      const [rowTimes, columnTimes] = [matrix, matrix[0]].map((each) =>
        each.map(() => Math.floor(4 * random.uniform())),
      );
      const { distance, nearest } = nearestCausalMatrix({ matrix, rowTimes, columnTimes });
      expect(nearest.every((row, i) => row.every((x, j) => x === 0 || columnTimes[j] <= rowTimes[i]))).toBe(
        true,
      );
      expectClose(norm2(new Matrix(matrix).sub(nearest)), distance, 0, 1e-6);
    }));
});

describe("H-infinity errors", () => {
  const { given } = fixture("h-infinity", "resonant-hold2-sample3");
  const problem = { ...plantOf(given), ...scheduleOf(given) };

  it.each([
    [0.02, "a"],
    [0.4, "b"],
    [0.45, "c"],
  ])("the level %f fails condition (%s)", (level, condition) =>
    expectError(
      () => designHInfinity({ ...problem, level }),
      "DesignError",
      new RegExp(`condition \\(${condition}\\) fails.*more than 0.4804274`),
    ),
  );

  it("name the cause", () => {
    expectError(() => designHInfinity({ ...problem, level: 0 }), "InputError", /level: /);
    const oscillator = { plant: weighted("1/(s^2+1)"), period: Math.PI };
    expectError(() => designHInfinity(oscillator), "DesignError", /pathological/);
    const tooLow = { ...plantOf(given), period: 0.3, level: 0.02 };
    expectError(() => hInfinityEquivalent(tooLow), "DesignError", /condition \(a\)/);
    expectError(() => designHInfinity(problem, { signal: { aborted: true } }), "DesignError", /cancelled/);
    const misfit = { matrix: [[1, 2]], rowTimes: [0], columnTimes: [0] };
    expectError(() => nearestCausalMatrix(misfit), "InputError", /columnTimes: has 1 time/);
    const loop = (D, step = 0.1) => {
      const controller = { schedule: { frame: 0.2, samples: 2 }, D };
      return () => fastSampledNorm({ ...plantOf(given), controller, step });
    };
    expectError(loop([[0, 1]]), "InputError", /controller.*not causal/);
    expectError(loop([[50, 0]]), "DesignError", /does not stabilise/);
    expectError(loop([[0, 0]], 1e-6), "InputError", /step: /);
  });
});

describe("the discrete syntheses, on public benchmarks", () => {
  if (!publicCases) {
    it.skip("skipped: ../shared/cases/public-numerics.json is absent", () => {});
    return;
  }
  const nest = { rowTimes: [0, 0], columnTimes: [0, 0] };
  const read = (id) => {
    const found = publicCases.find((each) => each.id === id);
    const [A, B, C, D] = ["A", "B", "C", "D"].map((name) => new Matrix(found.given[name]));
    const [n, w, z] = [A.rows, B.columns - 2, C.rows - 2];
    return {
      found,
      closed: (K) => lft(ss(A, B, C, D, { period: 1 }), modelOf(K, 1)),
      shared: { A, B2: part(B, 0, n, w), C2: part(C, z, 2), D22: part(D, z, 2, w) },
      B1: part(B, 0, n, 0, w),
      C1: part(C, 0, z),
      D11: part(D, 0, z, 0, w),
      D12: part(D, 0, z, w),
      D21: part(D, z, 2, 0, w),
    };
  };
  const gram = (M) => mul(M.transpose(), M);

  it("slicot-sb10ed", () => {
    const { found, closed, shared, B1, C1, D11, D12, D21 } = read("slicot-sb10ed");
    const lifted = {
      ...shared,
      errorGramian: gram(beside(C1, D12)),
      noiseGramian: gram(above(B1, D21).transpose()),
      cross: mul(D12.transpose(), D11, D21.transpose()),
      direct: inner(D11, D11),
    };
    const solution = solveH2(lifted, nest);
    const K = solution.controllerWith(solution.gain);
    expectCase(found, { DK: K.D.to2DArray(), norm: h2Norm(closed(K)) });
    expectClose(Math.sqrt(solution.cost), h2Norm(closed(K)), 0, 1e-9);
  });

  it("slicot-sb10dd", () => {
    const { found, closed, shared, B1, C1, D11, D12, D21 } = read("slicot-sb10dd");
    const at = (level) => {
      const [b, d, e] = [B1, D11, D21].map((M) => scale(M, 1 / level));
      return solveGame({ ...shared, B1: b, D21: e, cost: gram(beside(C1, d, D12)) }, nest);
    };
    const { gamma } = found.given;
    expectCase(found, {
      achievable: hInfinityNorm(closed(at(gamma).controller())) < gamma,
      gammaOptimal: leastLevel((level) => (at(level) ? -1 : 1), 1),
    });
  });
});
