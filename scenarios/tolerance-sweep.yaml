version: 1
title: How slowly can this loop be sampled, with 20 percent error in the plant?

# intersample sweep scenarios/tolerance-sweep.yaml --report sweep.html
# intersample sweep scenarios/tolerance-sweep.yaml --largest T=0.01:0.5
parameters: { T: 0.05, gain: 1, pole: 1 }

designs:
  # Redone for each period, but not for each plant, which it does not read.
  digital: { method: discretize, model: 40*(s + 1.5)/(s + 12), period: T, rule: tustin }

blocks:
  r: { type: step }
  error: { type: sum, signs: "+-" }
  controller: { type: system, model: digital }
  plant: { type: tf, expression: gain/(s*(s + pole)) }

wires:
  - r -> error.in1
  - error -> controller -> plant -> error.in2

run: { until: 5, record: [plant, controller] }

checks:
  - { signal: plant, measure: overshoot, target: 1, max: 0.2 }
  - { signal: plant, measure: settling-time, target: 1, max: 2.5 }

# The slower periods fail, so the sweep exits with status 1.
sweep:
  grid:
    T: { linear: [0.02, 0.2, 10] }
  random:
    gain: { uniform: [0.8, 1.2] }
    pole: { normal: [1, 0.05] }
  runs: 30
  seed: 1
