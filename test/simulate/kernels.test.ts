import { Matrix } from "ml-matrix";
import { afterEach, describe, expect, it, vi } from "vitest";
import { ode, sampler, sine, step, system, zoh } from "../../blocks/index.js";
import { parseScenario, runScenario, simulate, ss, tf } from "../../src/index.js";
import { DenseOperator } from "../../src/numerics/dense-operator.js";
import { simdModule } from "../../src/numerics/simd-module.js";
import { expectClose } from "../support/cases.js";
import { diagramOf } from "../support/diagrams.js";

const wavy = (rows, columns, phase = 0) =>
  new Matrix(rows, columns).apply(function (i, j) {
    this.set(i, j, Math.sin((i + 1) * (j + 2) + phase));
  });

describe("dense products", () => {
  afterEach(() => {
    vi.unstubAllGlobals();
    vi.resetModules();
  });

  it.each([
    [32, 32, 32],
    [33, 47, 35],
    [130, 65, 40],
  ])("of %i by %i by %i have the bits of the plain product", (rows, inner, columns) => {
    const [left, right] = [wavy(rows, inner), wavy(inner, columns, 1)];
    expect(simdModule()).toBeDefined();
    expect(DenseOperator.product(left, right).to2DArray()).toEqual(left.mmul(right).to2DArray());
  });

  it("have them without WebAssembly too", async () => {
    vi.resetModules();
    vi.stubGlobal("WebAssembly", undefined);
    const fresh = await import("../../src/numerics/dense-operator.js");
    const [left, right] = [wavy(37, 41), wavy(41, 33, 1)];
    expect(fresh.DenseOperator.product(left, right).to2DArray()).toEqual(left.mmul(right).to2DArray());
  });

  it("stay right when more operators are in use than the kernel's memory holds", () => {
    const size = 900;
    const operators = [1, 2, 3, 4, 5, 6].map((factor) => new DenseOperator(Matrix.eye(size, size, factor)));
    const x = Float64Array.from({ length: size }, (_, i) => i + 1);
    const out = new Float64Array(size);
    for (const index of [0, 1, 2, 3, 4, 5, 0, 5, 1]) {
      operators[index].apply(x, out);
      expect(out).toEqual(x.map((value) => (index + 1) * value));
    }
  });

  it.each([0.1, 1e-4])("carry a dense plant over periods of %f as its modes say", (period) => {
    // A reflection turns separate lags into a plant in which every state drives every other.
    const n = 40;
    const v = wavy(n, 1);
    const Q = Matrix.eye(n).sub(v.mmul(v.transpose()).mul(2 / v.norm() ** 2));
    const rates = Array.from({ length: n }, (_, i) => 1 + i / 10);
    const B = Q.mmul(Matrix.ones(n, 1));
    const plant = ss(Q.mmul(Matrix.diag(rates).neg()).mmul(Q), B, B.transpose());
    const diagram = diagramOf({ r: step(), dac: zoh({ period }), y: system(plant) }, "r -> dac -> y");
    const until = 50 * period;
    const [run, plain] = ["generated", "interpreted"].map((engine) => simulate(diagram, { until, engine }));
    const exact = (t) => rates.reduce((sum, rate) => sum - Math.expm1(-rate * t) / rate, 0);
    expectClose(run.signal("y").channel(), run.time.map(exact), 1e-12);
    expect(run.signal("y").channel()).toEqual(plain.signal("y").channel());
  });
});

describe("expressions in generated code", () => {
  const plant = ode({
    states: { a: 0.3, b: -1 },
    inputs: ["u"],
    derivatives: { a: "b - -a^2/10 + 2^-t", b: "u - 9*sin(a) - hypot(b, 1)*b/3 + if(1 < 2, cos(t), 5)" },
  });
  const diagram = diagramOf(
    { r: sine(), adc: sampler({ period: 0.07 }), dac: zoh({ period: 0.07 }), y: plant },
    "r -> adc -> dac -> y",
  );

  it("give the interpreter's bits", () => {
    const [run, plain] = ["generated", "interpreted"].map((engine) =>
      simulate(diagram, { until: 3, engine }),
    );
    expect(run.finalState("y")).toEqual(plain.finalState("y"));
    expect(run.work.derivativeEvaluations).toBe(plain.work.derivativeEvaluations);
  });

  it("are recorded as they are read at any time", () => {
    const run = simulate(diagram, { until: 3, every: 0.01 });
    const y = run.signal("y");
    for (const c of [0, 1]) expect([...y.channel(c)]).toEqual([...run.time].map((t) => y.at(t)[c]));
  });
});

it("records thousands of like periods as the interpreter does", () => {
  const diagram = diagramOf(
    { r: sine(), dac: zoh({ period: 0.01 }), y: system(tf("1/(s^2+s+4)")) },
    "r -> dac -> y",
  );
  const [run, plain] = ["generated", "interpreted"].map((engine) =>
    simulate(diagram, { until: 12.003, every: 0.0025, record: ["y"], engine }),
  );
  expect(run.signal("y").channel()).toEqual(plain.signal("y").channel());
});

describe("a parsed scenario", () => {
  const parsed = () =>
    parseScenario("parameters: {k: 2}\nblocks: {r: {type: constant, value: k}}\nrun: {until: 1}");
  const level = (...args) =>
    runScenario(...args)
      .run.signal("r")
      .at(1)[0];

  it("runs any number of times", () => {
    const scenario = parsed();
    expect([level(scenario, { set: { k: 3 } }), level(scenario), level(scenario)]).toEqual([3, 2, 2]);
  });

  it("runs as it has been edited since", () => {
    const scenario = parsed();
    scenario.parameters.k = 5;
    expect(level(scenario)).toBe(5);
  });
});
