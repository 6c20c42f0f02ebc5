import { Matrix, QrDecomposition } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { delay, froh, gain, ghf, pam, sampler, sequence, system, zoh } from "../../blocks/index.js";
import {
  coefficients,
  controllability,
  DesignError,
  discretize,
  feedback,
  frequencyResponse,
  h2Norm,
  hInfinityNorm,
  kalman,
  lft,
  lqr,
  lyapunov,
  margins,
  measure,
  minimalRealization,
  observability,
  parallel,
  peakGain,
  place,
  riccati,
  sampledLqr,
  series,
  simulate,
  ss,
  sylvester,
  tf,
  zeros,
  zpk,
} from "../../src/index.js";
import { ComplexMatrix, divide, multiply } from "../../src/numerics/complex-matrix.js";
import { expectClose, expectSameSet } from "../support/cases.js";
import { diagramOf, thrownBy } from "../support/diagrams.js";
import { between, forSeeds, randomModel, randomRows } from "../support/random-models.js";

const at = (model, omega) => frequencyResponse(model, omega)[0][0];
const M = (rows) => new Matrix(rows);
const rotated = (random, { A, B, C, D, period }) => {
  const Q = new QrDecomposition(M(randomRows(random, A.length, A.length))).orthogonalMatrix;
  return ss(Q.transpose().mmul(M(A)).mmul(Q), Q.transpose().mmul(M(B)), M(C).mmul(Q), D, { period });
};

describe("connections", () => {
  it("agree with the algebra of the responses", () =>
    forSeeds(20, (random, seed) => {
      const period = seed % 2 ? 0.1 : undefined;
      const [G, H] = [0, 1].map(() =>
        randomModel(random, { order: between(random, 1, 4), direct: true, period }),
      );
      const [g, h] = [at(G, 0.7), at(H, 0.7)];
      const gh = multiply(g, h);
      expectClose(at(series(G, 2, H), 0.7), [2 * gh.re, 2 * gh.im], 1e-9);
      expectClose(at(parallel(G, H, 1), 0.7), [g.re + h.re + 1, g.im + h.im], 1e-9);
      expectClose(at(feedback(G, H), 0.7), divide(g, { re: 1 + gh.re, im: gh.im }), 1e-8);
      expectClose(at(feedback(G, H, 1), 0.7), divide(g, { re: 1 - gh.re, im: -gh.im }), 1e-8);
      const P = randomModel(random, { order: 3, inputs: 2, outputs: 2, direct: true, period });
      const [[p11, p12], [p21, p22]] = frequencyResponse(P, 0.7);
      const loop = multiply(p22, h);
      const through = divide(multiply(multiply(p12, h), p21), { re: 1 - loop.re, im: -loop.im });
      expectClose(at(lft(P, H), 0.7), [p11.re + through.re, p11.im + through.im], 1e-8);
    }));

  it("take matrices in the order of the signal", () => {
    expect(series(tf([["1"], ["2"]]), tf([["3", "4"]])).D).toEqual([[11]]);
  });

  it.each([
    [() => series(tf("1/s"), tf("1/z", { period: 1 })), "one model is continuous"],
    [() => series(tf([["1/s"], ["1"]]), tf("1/s")), "2 channels against 1"],
    [() => feedback(tf("1"), 1, 1), "no unique solution"],
    [() => lft(tf("1/s"), tf("1")), "Use feedback()"],
    [() => parallel(tf("1/s"), "x"), "expected a model"],
  ])("refuse what does not fit: %#", (action, message) => expect(action).toThrow(message));
});

describe("structure", () => {
  it("gives the indices and the hidden modes", () => {
    const model = ss(
      [
        [0, 1, 0, 0],
        [0, 0, 0, 0],
        [0, 0, -1, 0],
        [0, 0, 0, 2],
      ],
      [
        [0, 0],
        [1, 0],
        [0, 1],
        [0, 0],
      ],
      [[1, 0, 0, 1]],
    );
    expect(controllability(model)).toMatchObject({
      rank: 3,
      indices: [2, 1],
      controllable: false,
      stabilizable: false,
      hiddenModes: [{ re: 2, im: 0 }],
    });
    expect(observability(model)).toMatchObject({
      rank: 3,
      indices: [3],
      observable: false,
      detectable: true,
    });
  });

  it("sees through fast sampling, and sees pathological sampling", () => {
    expect(controllability(discretize(tf("1/((s+1)^3*(s+2)*s^2)"), 1e-5)).indices).toEqual([6]);
    expect(controllability(discretize(tf("1/((s+0.1)^2+1)"), Math.PI)).rank).toBe(1);
  });

  it("reaches all of a cascade of equal poles, sampled or not", () =>
    forSeeds(40, (random, seed) => {
      const order = 2 + (seed % 6);
      const plant = tf(`1/(s + ${10 ** (4 * random.uniform() - 3)})^${order}`);
      for (const model of [plant, discretize(plant, 10 ** (-4 * random.uniform() - 1))]) {
        expect([controllability(model).rank, observability(model).rank]).toEqual([order, order]);
      }
    }));

  it("finds and removes hidden modes in any coordinates", () =>
    forSeeds(30, (random) => {
      const order = between(random, 1, 5);
      const core = randomModel(random, { order, inputs: 2, outputs: 2, stable: true });
      const extra = () => randomModel(random, { order: 2, inputs: 2, outputs: 2, stable: true });
      const none = tf([
        ["0", "0"],
        ["0", "0"],
      ]);
      const padded = rotated(random, parallel(core, series(none, extra()), series(extra(), none)));
      expect([controllability(padded).rank, observability(padded).rank]).toEqual([order + 2, order + 2]);
      expectSameSet(minimalRealization(padded).poles(), core.poles(), 1e-7);
    }));

  it("cancels a pole against a zero, down to no state at all", () => {
    expect(minimalRealization(series(tf("(s+1)/(s+2)"), tf("(s+2)/(s+1)")))).toMatchObject({
      order: 0,
      D: [[1]],
    });
    expectClose(coefficients(minimalRealization(tf([1, 1], [1, 3, 2]))).den, [1, 2]);
  });
});

describe("zeros", () => {
  it("are the chosen ones and no others, in any coordinates", () =>
    forSeeds(200, (random) => {
      const wanted = Array.from(
        { length: between(random, 0, 3) },
        (_, k) => k - 1.3 + 0.5 * random.uniform(),
      );
      const poles = Array.from(
        { length: wanted.length + between(random, 0, 4) || 1 },
        () => 3 * random.normal(),
      );
      expectSameSet(zeros(rotated(random, zpk(wanted, poles, 2))), wanted, 1e-6);
    }));

  it("of a MIMO model make its pencil lose rank, and a generic tall or wide one has none", () =>
    forSeeds(60, (random) => {
      const [order, width] = [between(random, 3, 12), between(random, 1, 3)];
      const square = randomModel(random, { order, inputs: width, outputs: width });
      const found = zeros(square);
      expect(found.length).toBe(order - width);
      for (const { re, im } of found) {
        const pencil = M([
          ...square.A.map((row, i) => [...row, ...square.B[i]]),
          ...square.C.map((row, i) => [...row, ...square.D[i]]),
        ]);
        const shift = (value) =>
          Matrix.zeros(order + width, order + width).setSubMatrix(Matrix.eye(order, order, -value), 0, 0);
        const values = ComplexMatrix.from(pencil.add(shift(re)), shift(im)).singularValues();
        expect(values.at(-1) / values[0]).toBeLessThan(1e-9);
      }
      expect(zeros(randomModel(random, { order, inputs: width, outputs: width + 1 }))).toEqual([]);
      expect(zeros(randomModel(random, { order, inputs: width + 1, outputs: width }))).toEqual([]);
      const tall = series(tf("(s-0.5)/(s+3)"), randomModel(random, { order: 3, outputs: 2 }));
      expectSameSet(zeros(rotated(random, tall)), [0.5], 1e-7);
    }));

  it.each([1e-2, 1e-4, 1e-6])("keep the sampling zeros at a period of %f", (T) => {
    const found = zeros(discretize(tf("(s+5)*(s+6)/((s+1)^3*(s+2)^2*s)"), T));
    expectSameSet(found, [-1, -5 - Math.sqrt(24), -5 + Math.sqrt(24), 1 - 5 * T, 1 - 6 * T], 10 * T, 10 * T);
    expectSameSet(
      found.filter(({ re }) => re > 0).map(({ re }) => Math.log(re) / T),
      [-5, -6],
      1e-3,
    );
  });
});

describe("norms and margins", () => {
  it("match closed forms", () => {
    const resonance = tf("1/(s^2 + 0.002*s + 1)");
    expectClose(hInfinityNorm(resonance), 1 / (0.002 * Math.sqrt(1 - 1e-6)), 0, 1e-10);
    expectClose(h2Norm(resonance), Math.sqrt(250), 0, 1e-12);
    expect(peakGain(tf("(2*s+1)/(s+1)"))).toEqual({ gain: 2, omega: Number.POSITIVE_INFINITY });
    expectClose(peakGain(tf("1/(z+0.5)", { period: 0.1 })).omega, 10 * Math.PI);
    expectClose(hInfinityNorm(tf("s*(s^2+1)/(s+1)^4")), 0.25, 1e-10);
    expect([
      h2Norm(tf("1/(s-1)")),
      h2Norm(tf("s/(s+1)")),
      hInfinityNorm(tf("1/(s-1)")),
      hInfinityNorm(tf("1/s")),
    ]).toEqual(Array(4).fill(Number.POSITIVE_INFINITY));
    expect([peakGain(tf("1/(s-1)")).gain, hInfinityNorm(tf("0")), hInfinityNorm(tf("-3"))]).toEqual([
      1, 0, 3,
    ]);
  });

  it("the peak is reached, and no frequency exceeds it", () =>
    forSeeds(20, (random, seed) => {
      const model = randomModel(random, {
        order: 6,
        inputs: 2,
        outputs: 3,
        direct: seed % 3 === 0,
        stable: true,
        period: seed % 2 ? 1 : undefined,
      });
      const size = (omega) => {
        const rows = frequencyResponse(model, omega);
        return ComplexMatrix.from(
          ...["re", "im"].map((part) => M(rows.map((row) => row.map((entry) => entry[part])))),
        ).singularValues()[0];
      };
      const { gain, omega } = peakGain(model);
      expectClose(size(Math.min(omega, 1e12)), gain, 0, 1e-9);
      for (let w = 0; w < 4; w += 0.02) expect(size(w)).toBeLessThan(gain * (1 + 1e-9));
    }));

  it("a conditionally stable loop has both gain margins", () => {
    // s^3 + k (s + 1)^2 is stable for k > 1/2, and the lag adds an upper limit.
    expect(margins(tf("(s+1)^2/s^3"))).toMatchObject({
      gainMargin: Number.POSITIVE_INFINITY,
      lowerGainMargin: expect.closeTo(0.5, 12),
      lowerPhaseCrossover: expect.closeTo(1, 12),
    });
    expect(margins(tf("2*(s+1)^2/(s^3*(0.02*s+1)^2)")).phaseCrossings.length).toBe(2);
    expect(margins(tf("2/(s-1)"))).toMatchObject({
      lowerGainMargin: 0.5,
      lowerPhaseCrossover: 0,
      phaseMargin: expect.closeTo(60, 10),
    });
    expect(margins(tf("0.5/(z-1)", { period: 1 }))).toMatchObject({ gainMargin: 4, phaseCrossover: Math.PI });
  });

  it("finds the crossings beside a narrow resonance, and gives an unstable loop no margin", () => {
    expect(margins(tf("1/s + 0.001*s/(s^2+0.0002*s+100)")).gainCrossings.length).toBe(3);
    expect(margins(tf("10/(s+1)^3"))).toMatchObject({
      stable: false,
      gainMargin: 1,
      phaseMargin: 0,
      phaseCrossings: [{ gain: expect.closeTo(0.8, 12) }],
    });
  });

  it("the loop is stable just inside its gain margins and unstable just outside", () => {
    let limits = 0;
    forSeeds(60, (random, seed) => {
      const plant = randomModel(random, { order: between(random, 1, 6), period: seed % 2 ? 0.5 : undefined });
      const loop = ss(plant.A, plant.B, lqr(plant, { Q: 1, R: 1 }).gain, { period: plant.period });
      const { gainMargin, lowerGainMargin, phaseMargin } = margins(loop);
      const stableAt = (k) => feedback(loop, k).isStable();
      if (!plant.period) expect(phaseMargin).toBeGreaterThan(60 - 1e-6);
      for (const [limit, inward] of [
        [gainMargin, 0.9999],
        [lowerGainMargin, 1.0001],
      ]) {
        if (limit === 0 || limit === Number.POSITIVE_INFINITY)
          expect(stableAt(limit ? 1e4 : 1e-4)).toBe(true);
        else {
          expect([stableAt(limit * inward), stableAt(limit / inward)]).toEqual([true, false]);
          limits++;
        }
      }
    });
    expect(limits).toBeGreaterThan(40);
  });
});

describe("discretisation", () => {
  const HOLDS = [
    [zoh, {}],
    [froh, { beta: -0.4 }],
    [pam, { width: 0.1 }],
    [ghf, { weights: [2, -1, 0.5] }],
    [ghf, { polynomial: [3, -1, 1] }],
    [ghf, { exponential: [{ rate: -1, omega: 9 }] }],
  ];

  it("under every hold and delay equals the simulated samples", () =>
    forSeeds(36, (random, seed) => {
      const [block, parameters] = HOLDS[seed % HOLDS.length];
      const time = [0, 0.07, 0.3, 0.41, 0.9, 1.15][Math.floor(seed / 6)];
      const plant = randomModel(random, { order: 3, inputs: 2, outputs: 2, direct: seed % 4 === 1 });
      const model = discretize(plant, 0.3, { hold: { type: block.type, ...parameters }, delay: time });
      const blocks = {
        u: sequence({ values: randomRows(random, 12, 2), period: 0.3 }),
        hold: block({ period: 0.3, ...parameters }),
        lag: delay(time),
        plant: system(plant),
        model: system(model),
      };
      const run = simulate(diagramOf(blocks, "u -> hold -> lag -> plant", "u -> model"), { until: 3.3 });
      for (const channel of [0, 1])
        expectClose(
          run.signal("model").samples().channel(channel),
          run.signal("plant").samples("hold").channel(channel),
          1e-11,
          1e-11,
        );
    }));

  it("adds a state per input for the fractional-order hold, and none for the others", () => {
    expect(
      HOLDS.map(
        ([{ type }, parameters]) => discretize(tf("1/(s+1)^3"), 0.3, { hold: { type, ...parameters } }).order,
      ),
    ).toEqual([3, 4, 3, 3, 3, 3]);
  });

  it("by Tustin agrees at the prewarped frequency", () => {
    const model = tf("(s^2+3)/((s+1)*(s^2+s+9))");
    expectClose(at(discretize(model, 0.2, { method: "tustin", prewarp: 3 }), 3), at(model, 3));
    expectClose(at(discretize(model, 0.2, { method: "tustin" }), 3), at(model, 10 * Math.tan(0.3)));
  });

  it("by matching maps the roots and keeps the gain, at a tiny period too", () => {
    const model = discretize(tf("6*(s+3)/((s^2+2*s+5)^2*(s+2))"), 1e-5, { method: "matched" });
    expectClose(at(model, 0), [0.36, 0], 1e-9);
    expectSameSet(zeros(model), [Math.exp(-3e-5), -1, -1, -1], 1e-4);
  });

  it.each([
    [{ method: "tustin", delay: 0.15 }, "not a whole number of periods"],
    [{ method: "tustin", prewarp: 40 }, "Nyquist"],
    [{ prewarp: 1 }, 'method "tustin" only'],
    [{ hold: { type: "frho" } }, 'Did you mean "froh"'],
    [{ hold: { type: "pam", width: 1 } }, "hold.width"],
    [{ hold: ["zoh", "zoh"] }, "puts out 2 channels"],
  ])("refuses %j", (options, message) => expect(() => discretize(tf("1/s"), 0.1, options)).toThrow(message));
});

describe("matrix equations and gains", () => {
  it("Lyapunov and Sylvester solutions satisfy their equations", () =>
    forSeeds(20, (random) => {
      const [n, m] = [between(random, 1, 9), between(random, 1, 5)];
      const [A, B, Q] = [randomRows(random, n, n), randomRows(random, m, m), randomRows(random, n, m)].map(M);
      const X = M(sylvester({ A, B, Q }));
      expectClose(A.mmul(X).add(X.mmul(B)).add(Q).norm(), 0, 1e-12 * X.norm());
      const Y = M(lyapunov({ A, Q: 1, discrete: true }));
      expectClose(A.mmul(Y).mmul(A.transpose()).sub(Y).add(Matrix.eye(n)).norm(), 0, 1e-12 * Y.norm());
    }));

  it("the LQ gain has the cost that it claims, and any other gain a higher one", () =>
    forSeeds(30, (random, seed) => {
      const [n, m, discrete] = [between(random, 1, 7), between(random, 1, 3), seed % 2 === 1];
      const plant = randomModel(random, { order: n, inputs: m, period: discrete ? 1 : undefined });
      const root = M(randomRows(random, n + m + 1, n + m));
      const W = root.transpose().mmul(root);
      const { gain, X } = lqr(plant, {
        Q: W.subMatrix(0, n - 1, 0, n - 1),
        S: W.subMatrix(0, n - 1, n, n + m - 1),
        R: W.subMatrix(n, n + m - 1, n, n + m - 1),
      });
      const cost = (K) => {
        const both = M([...Matrix.eye(n).to2DArray(), ...K.clone().neg().to2DArray()]);
        return M(
          lyapunov({
            A: M(plant.A).sub(M(plant.B).mmul(K)).transpose(),
            Q: both.transpose().mmul(W).mmul(both),
            discrete,
          }),
        );
      };
      expectClose(cost(M(gain)).to2DArray(), X, 1e-8 * M(X).norm());
      expect(cost(M(gain).add(M(randomRows(random, m, n, 1e-3)))).trace()).toBeGreaterThan(M(X).trace());
    }));

  it("the sampled LQ cost is the simulated integral", () => {
    const plant = ss(
      [
        [0, 1],
        [2, -1],
      ],
      [0, 1],
      [
        [1, 0],
        [0, 1],
      ],
    );
    const { gain: K, X } = sampledLqr(plant, { Q: [3, 0], R: 0.1, period: 0.7 });
    const loop = diagramOf(
      { x: system(plant, { x0: [1, 0] }), adc: sampler({ period: 0.7 }), u: gain([K[0].map((k) => -k)]) },
      "x -> adc -> u -> x",
    );
    const run = simulate(loop, { until: 60 });
    expectClose(
      3 * measure(run.signal("x"), "ise").value + 0.1 * measure(run.signal("u"), "ise").value,
      X[0][0],
      1e-11,
    );
  });

  it("the Kalman gain matches the scalar closed forms", () => {
    expectClose(kalman(ss(-1, 1, 1), { Q: 3, R: 1 }).gain, 1);
    const golden = (1 + Math.sqrt(5)) / 2;
    const { gain, filterGain, covariance } = kalman(ss(1, 1, 1, { period: 1 }), { Q: 0.25, G: 2, R: 1 });
    expectClose([gain, filterGain, covariance], [1 / golden, 1 / golden, golden]);
  });

  it("placed poles, repeated or complex, annihilate the closed loop", () =>
    forSeeds(60, (random, seed) => {
      const [n, m] = [between(random, 2, 7), between(random, 1, 3)];
      const plant = randomModel(random, { order: n, inputs: m });
      const pairs = seed % 2 ? Math.floor(n / 2) : 0;
      const poles = Array.from({ length: n }, (_, k) =>
        k < 2 * pairs ? { re: -0.5, im: k % 2 ? 1 : -1 } : -1,
      );
      const closed = M(plant.A).sub(M(plant.B).mmul(M(place(plant, poles))));
      const quadratic = closed
        .mmul(closed)
        .add(closed)
        .add(Matrix.eye(n, n, 1.25));
      const whole = [
        ...Array(pairs).fill(quadratic),
        ...Array(n - 2 * pairs).fill(Matrix.eye(n).add(closed)),
      ].reduce((a, b) => a.mmul(b));
      expect(whole.norm()).toBeLessThan(1e-8 * (1 + closed.norm()) ** 2);
    }));

  it("places a complex pair with as many inputs as states, and slow poles under fast sampling", () => {
    const pair = [
      { re: -1, im: 2 },
      { re: -1, im: -2 },
    ];
    expectSameSet(
      ss(M(place(ss(Matrix.zeros(2, 2), Matrix.eye(2), [1, 0]), pair)).neg(), [1, 0], [1, 0]).poles(),
      pair,
    );
    const plant = discretize(tf("1/(s^2*(s-1)*(s+2))"), 1e-4);
    const wanted = [1, 2, 3, 4].map((rate) => Math.exp(-1e-4 * rate));
    expectSameSet(
      feedback(ss(plant.A, plant.B, place(plant, wanted), { period: 1e-4 })).poles(),
      wanted,
      1e-11,
    );
  });

  it.each([
    [
      () =>
        lyapunov({
          A: [
            [0, 1],
            [-1, 0],
          ],
          Q: 1,
        }),
      "add up to 0",
    ],
    [
      () =>
        riccati({
          A: [
            [1, 0],
            [0, 2],
          ],
          B: [1, 0],
          Q: 1,
          R: 1,
        }),
      "no stabilising solution",
    ],
    [
      () =>
        riccati({
          A: [
            [0, 1],
            [-1, 0],
          ],
          B: [0, 1],
          Q: 0,
          R: 1,
        }),
      "no stabilising solution",
    ],
    [() => riccati({ A: 1, B: 1, Q: 0, R: 1, discrete: true }), "no stabilising solution"],
    [() => riccati({ A: 1, B: 1, Q: 1, R: 0 }), "R is invertible"],
    [() => riccati({ A: -1, B: 1, Q: -4, R: 1 }), "no stabilising solution"],
    [
      () =>
        place(
          ss(
            [
              [1, 0],
              [0, 2],
            ],
            [1, 0],
            [1, 1],
          ),
          [0, 0],
        ),
      "does not reach the modes at 2",
    ],
    [() => place(discretize(tf("1/(s-1)"), 40), [0.5]), "too sensitive"],
    [
      () =>
        kalman(
          ss(
            [
              [1, 0],
              [0, 2],
            ],
            [1, 1],
            [1, 0],
          ),
          { Q: 1, R: 1 },
        ),
      "outputs show every unstable mode",
    ],
    [
      () =>
        place(
          ss(Matrix.diag(Array.from({ length: 25 }, (_, k) => k + 1)), Array(25).fill(1), Array(25).fill(1)),
          Array(25).fill(-1),
        ),
      "too sensitive",
    ],
  ])("say when there is no sound solution: %#", (action, message) => {
    expect(thrownBy(action)).toBeInstanceOf(DesignError);
    expect(action).toThrow(message);
  });

  it.each([
    [
      () =>
        lqr(tf("1/s^2"), {
          Q: [
            [1, 2],
            [0, 1],
          ],
          R: 1,
        }),
      "Q: must be symmetric",
    ],
    [() => lqr(tf("1/s^2"), { Q: -1, R: 1 }), "not positive semidefinite"],
    [() => lqr(tf("1/s^2"), { Q: 1 }), "R: is missing"],
    [() => place(tf("1/s^2"), [-1]), "1 pole for 2 states"],
    [() => place(tf("1/s^2"), [-1, { re: 0, im: 1 }]), "no conjugate"],
    [() => frequencyResponse(tf("1/s"), 0), "pole at 0"],
  ])("name a bad field: %#", (action, message) => expect(action).toThrow(message));
});
