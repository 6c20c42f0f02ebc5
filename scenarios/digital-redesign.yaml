version: 1
title: A digital lead controller beside the continuous design that it replaces

# Try --set T=0.2: the phase margin and the distance from the continuous loop both fail.
parameters: { T: 0.05, latency: T/4 }

designs:
  digital: { method: discretize, model: lead, period: T, rule: tustin }

blocks:
  r: { type: step }

  analog_error: { type: sum, signs: "+-" }
  lead: { type: tf, expression: 40*(s + 1.5)/(s + 12) }
  analog: { type: tf, expression: 1/(s*(s + 1)) }

  error: { type: sum, signs: "+-" }
  controller: { type: system, model: digital }
  computation: { type: delay, time: latency }
  load: { type: constant, value: 0 }
  drive: { type: sum }
  plant: { type: tf, expression: 1/(s*(s + 1)) }

wires:
  - r -> analog_error.in1
  - analog_error -> lead -> analog -> analog_error.in2
  - r -> error.in1
  - load -> drive.in2
  - error -> controller -> computation -> drive.in1 -> plant -> error.in2

run: { until: 5, every: 0.005, record: [plant, analog] }

checks:
  - { signal: plant, measure: overshoot, target: 1, max: 0.2 }
  - { signal: plant, measure: settling-time, target: 1, max: 2.5 }
  - { signal: plant, against: analog, measure: peak, max: 0.1 }
  - { measure: stable }
  - { measure: gain-margin, at: controller, min: 4 }
  - { measure: phase-margin, at: controller, min: 50 }
  - { measure: induced-norm, input: load, output: plant, max: 0.25 }
  - { measure: cross-check, max: 1e-8 }
