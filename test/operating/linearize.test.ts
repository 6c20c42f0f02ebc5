import { expect, it } from "vitest";
import { delay, ode, pid, quantizer, relay, step, sum, system } from "../../blocks/index.js";
import { DesignError, lift, linearize, simulate, ss, trim } from "../../src/index.js";
import { expectClose, expectSameSet } from "../support/cases.js";
import { diagramOf, thrownBy } from "../support/diagrams.js";

const tank = ode({ states: { h: 1 }, inputs: ["q"], derivatives: { h: "q - 0.5*sqrt(h)" } });
const pendulum = ode({
  states: { a: 3, w: 0 },
  inputs: ["u"],
  derivatives: { a: "w", w: "u - 9.81*sin(a) - 0.2*w" },
  outputs: ["sin(a)"],
});

it("trims by state, by input or by output", () => {
  for (const fixed of [{ x: [4] }, { u: [1] }, { y: [4] }])
    expectClose(Object.values(trim(tank, fixed)), [4, 1, 4], 1e-11);
  expectClose(trim(pendulum, { u: 0 }).x, [Math.PI, 0]);
  expectClose(trim(pendulum, { x: [0.5, null] }).u, 9.81 * Math.sin(0.5));
});

it("linearizes to ten digits, near the edge of the domain too", () => {
  const { A, B, C, D } = linearize(pendulum, { x: [0.5, null] });
  expectClose([A, B, C, D], [0, 1, -9.81 * Math.cos(0.5), -0.2, 0, 1, Math.cos(0.5), 0, 0], 1e-10);
  expectClose(linearize(tank, { x: [1e-8] }).A, -2500, 0, 1e-9);
  expectClose(linearize(tank, { x: [1e-5] }).A, -0.25 / Math.sqrt(1e-5), 0, 1e-9);
});

it("says when there is no equilibrium", () => {
  expect(thrownBy(() => trim(pendulum, { u: 20 }))).toBeInstanceOf(DesignError);
  expect(() => trim(tank, { x: 4, u: 2 })).toThrow("no equilibrium");
  expect(() => trim(tank, { x: [1, 2] })).toThrow("x: has 2 values for 1");
});

const loop = (plant, more = { q: quantizer(1e-3) }) =>
  diagramOf(
    {
      r: step({ time: 1, value: 4 }),
      e: sum("+-"),
      pi: pid({ kp: 1, ki: 0.4, min: 0, max: 5, period: 0.5 }),
      late: delay(0.2),
      plant,
      ...more,
    },
    "r -> e.in1",
    `e -> pi -> late -> plant -> ${Object.keys(more)} -> e.in2`,
  );

it("trims a sampled loop where its simulation settles, and gives a diagram that lifts", () => {
  const { signals, states } = trim(loop(tank), { time: 1 });
  expectClose([signals.plant, signals.pi, states.plant], [4, 1, 4], 1e-10);
  expectClose(simulate(loop(tank), { until: 80 }).signal("plant").at(80), signals.plant, 1e-3);
  expectSameSet(
    lift(linearize(loop(tank), { time: 1 }))
      .poles()
      .filter(({ re, im }) => Math.hypot(re, im) > 1e-6),
    lift(loop(system(ss(-0.125, 1, 1))), { ideal: true }).poles(),
    1e-9,
  );
  expect(() => linearize(loop(tank, { on: relay() }))).toThrow(/block "on".*no slope/);
});
