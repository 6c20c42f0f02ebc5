import { describe, it } from "vitest";
import {
  constant,
  demux,
  gain,
  integrator,
  quantizer,
  ramp,
  sampler,
  sequence,
  step,
  sum,
  system,
} from "../../blocks/index.js";
import { simulate, ss, tf } from "../../src/index.js";
import { expectCase, fixture } from "../support/cases.js";
import { chainOf, diagramOf, valuesAt } from "../support/diagrams.js";

const total = (values) => values.reduce((a, b) => a + b, 0);
const samplesOf = (run, name) => run.signal(name).samples().channel();

function pitfall(id, solve) {
  it(id, () => {
    const example = fixture("pitfalls", id);
    for (const results of [solve(example.given)].flat()) expectCase(example, results);
  });
}

describe("inputs that break other simulators", () => {
  pitfall("clock-hit-count", ({ runs }) => {
    const samples = runs.map(({ T, tEnd }) =>
      simulate(chainOf({ r: ramp(), adc: sampler({ period: T }) }), { until: tEnd })
        .signal("adc")
        .samples(),
    );
    return {
      count: samples.map(({ time }) => time.length),
      lastTime: samples.map(({ time }) => time.at(-1)),
      sum: samples.map((each) => total(each.channel())),
    };
  });

  pitfall("clocks-coincide", ({ Tfast, Tslow, tEnd }) => {
    const diagram = chainOf({
      r: ramp(),
      fast: sampler({ period: Tfast }),
      slow: sampler({ period: Tslow }),
    });
    const run = simulate(diagram, { until: tEnd });
    return {
      instants: run.work.instants,
      coincident: run.ticks("slow").filter((time) => run.ticks("fast").includes(time)).length,
      firstSlow: samplesOf(run, "slow").slice(0, 10),
      sumSlow: total(samplesOf(run, "slow")),
    };
  });

  pitfall("step-on-sample-instant", ({ T, stepTime, tEnd }) => {
    const diagram = chainOf({ r: step({ time: stepTime }), adc: sampler({ period: T }), x: integrator() });
    const run = simulate(diagram, { until: tEnd });
    return { samples: samplesOf(run, "adc"), xEnd: run.signal("x").at(tEnd) };
  });

  pitfall("multirate-same-instant-order", ({ Tslow, Tfast, tEnd }) => {
    const blocks = {
      s: system(tf("z/(z-1)", { period: Tslow })),
      f: system(tf("z/(z-0.5)", { period: Tfast })),
      w: system(tf(3, 1, { period: Tslow })),
    };
    return ["sfw", "swf", "fsw", "fws", "wsf", "wfs"].map((order) => {
      const ordered = Object.fromEntries([...order].map((name) => [name, blocks[name]]));
      const run = simulate(diagramOf({ ...ordered, one: constant(1) }, "one -> s -> f -> w"), {
        until: tEnd,
      });
      return { f: samplesOf(run, "f"), w: samplesOf(run, "w") };
    });
  });

  pitfall("loop-only-apparent", ({ A, B, C, D, K, times }) => {
    const diagram = diagramOf(
      { one: constant(1), u: sum("+-"), plant: system(ss(A, B, C, D)), y: demux(2), K: gain(K) },
      "one -> u.in1 -> plant -> y",
      "y.out2 -> K -> u.in2",
    );
    const run = simulate(diagram, { until: times.at(-1) });
    return { y1: valuesAt(run.signal("y.out1"), times), y2: valuesAt(run.signal("y.out2"), times) };
  });

  pitfall("quantizer-ties", ({ step, inputs }) => {
    const diagram = chainOf({ u: sequence({ values: inputs, period: 1 }), q: quantizer({ step }) });
    return { outputs: samplesOf(simulate(diagram, { until: inputs.length - 1 }), "q") };
  });
});
