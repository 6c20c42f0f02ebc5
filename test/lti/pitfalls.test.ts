import { expect, it } from "vitest";
import { step, system } from "../../blocks/index.js";
import {
  coefficients,
  discretize,
  frequencyResponse,
  h2Norm,
  margins,
  place,
  riccati,
  series,
  simulate,
  ss,
  tf,
  zeros,
  zpk,
} from "../../src/index.js";
import { expectCase, fixture, matched } from "../support/cases.js";
import { chainOf } from "../support/diagrams.js";

const pitfall = (id, solve) =>
  it(id, () => {
    const found = fixture("pitfalls", id);
    expectCase(found, solve(found.given, found.expect));
  });

it("mixed-sample-times", () => {
  const [G1, G2] = Object.values(fixture("pitfalls", "mixed-sample-times").given).map(({ num, den, T }) =>
    tf(num, den, { period: T }),
  );
  expect(() => series(G1, G2)).toThrow("the two sample times, 0.1 and 0.25");
});

pitfall("c2d-fractional-delay", ({ a, b, T, delays }) =>
  Object.assign(
    ...delays.map((delay, k) => {
      const model = discretize(tf([b], [1, a]), T, { delay });
      const run = simulate(chainOf({ r: step(), y: system(model) }), { until: 7 * T });
      const { num, den } = coefficients(model);
      return { [`num${k}`]: num, [`den${k}`]: den, [`step${k}`]: run.signal("y").samples().channel() };
    }),
  ),
);

pitfall("c2d-matched-with-integrator", ({ zeros, poles, gain, T }) =>
  coefficients(discretize(zpk(zeros, poles, gain), T, { method: "matched" })),
);

pitfall("c2d-high-order-tiny-period", ({ poles, gain, T, omega }, [wanted]) => {
  const model = discretize(zpk([], poles, gain), T);
  return {
    poles: matched(model.poles(), wanted.value),
    stable: model.isStable(),
    response: omega.map((each) => frequencyResponse(model, each)),
  };
});

pitfall("zeros-none-spurious", ({ A, B, C, D }) => {
  const model = ss(A, B, C, D);
  return { zeroCount: zeros(model).length, zeros: matched(zeros(model), [-8]), ...coefficients(model) };
});

pitfall("dare-singular-a-and-r", ({ A, B, Q, R0, R1 }) => {
  const [first, second] = [R0, R1].map((R) => riccati({ A, B, Q, R, discrete: true }));
  return { X0: first.X, K0: first.gain, X1: second.X, K1: second.gain };
});

pitfall("place-repeated-poles", ({ A, B, poles0, poles1 }) => {
  const model = ss(A, B, [1, 0, 0]);
  return { K0: place(model, poles0), K1: place(model, poles1) };
});

pitfall("margins-fast-sampled-loop", ({ gain, poles, T }) => margins(discretize(zpk([], poles, gain), T)));

pitfall("h2-discrete-with-feedthrough", ({ num, den, T }) => ({ h2: h2Norm(tf(num, den, { period: T })) }));
