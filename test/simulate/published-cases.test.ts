import { describe, expect, it } from "vitest";
import { errorOf, scenarioText, TARGET_ERROR, WORKLOADS } from "../../bench/workloads.js";
import { froh, ghf, ode, pam, sampler, sequence, step, sum, system } from "../../blocks/index.js";
import { parseScenario, runScenario, simulate, tf } from "../../src/index.js";
import { expectCase, fixture } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";

describe.each(["auto", "odex"])("published responses, solver %s", (solver) => {
  it.each(["froh-response", "pam-response"])("%s", (id) => {
    const example = fixture("froh-pam", id);
    const { num, den, T: period, beta, tau, times, u } = example.given;
    const diagram = chainOf({
      u: sequence({ values: u, period }),
      hold: tau ? pam({ period, width: tau }) : froh({ period, beta }),
      plant: system(tf(num, den)),
    });
    expectCase(example, {
      y: valuesAt(simulate(diagram, { until: times.at(-1), solver }).signal("plant"), times),
    });
  });

  it.each(["example-2-ghf", "example-2-zoh"])("%s", (id) => {
    const example = fixture("sampling-zero-hold", id);
    const { num, den, T: period, weights, tEnd, times, Qnum, Qden } = example.given;
    const plant = system(tf(num, den));
    const diagram = diagramOf(
      {
        Q: system(tf(Qnum, Qden, { period })),
        hold: ghf({ period, weights }),
        plant,
        model: plant,
        disturbance: step({ value: -1 }),
        y: sum("++"),
        mismatch: sum("+-"),
        adc: sampler({ period }),
        cost: ode({ states: { J: 0 }, inputs: ["y"], derivatives: { J: "y^2" } }),
      },
      "mismatch -> adc -> Q -> hold -> plant -> y.in1",
      "disturbance -> y.in2 -> mismatch.in2",
      "hold -> model -> mismatch.in1",
      "y -> cost",
    );
    const run = simulate(diagram, { until: tEnd, solver });
    expectCase(example, {
      y: valuesAt(run.signal("y"), times),
      integralSquaredOutput: run.signal("cost").at(tEnd),
    });
  });
});

describe("benchmark workloads", () => {
  it.each(WORKLOADS)("$id $name is within the target error", (workload) => {
    const { run } = runScenario(parseScenario(scenarioText(workload)));
    expect(errorOf(workload, run)).toBeLessThanOrEqual(TARGET_ERROR);
    expect(run.work.solverSteps > 0).toBe(["pendulum", "bounce"].includes(workload.kind));
  });

  it("W2 produces every converter code exactly", () => {
    const workload = WORKLOADS.find(({ id }) => id === "W2");
    const { run } = runScenario(parseScenario(scenarioText(workload, ["adc1", "adc2", "dac1", "dac2"])));
    const codeSum = (name, clock) =>
      run
        .signal(name)
        .samples(clock)
        .channel()
        .slice(0, -1)
        .reduce((total, value) => total + Math.abs(value) / workload.adc.step, 0);
    expect({
      adc: [codeSum("adc1", "sampler1"), codeSum("adc2", "sampler2")],
      dac: [codeSum("dac1", "hold1"), codeSum("dac2", "hold2")],
    }).toEqual(workload.answer.sumOfAbsoluteCodes);
  });
});
