version: 1
title: Deadbeat servos, with and without ripple between the samples

# The state is read once per frame, and the input changes twice.
parameters: { T: 1 }

designs:
  plain: { method: deadbeat, plant: x, output: &C [[0, 0, 1]], frame: T, variant: plain }
  smooth: { method: deadbeat, plant: x, output: *C, frame: T, variant: ripple-free }
  robust: { method: deadbeat, plant: x, output: *C, frame: T, variant: robust }

blocks:
  r: { type: step }
  x: &plant
    type: ss
    A: [[2, -3, 4], [1, 0, 0], [0, 1, 0]]
    B: [1, 0, 0]
    C: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    x0: [3, 0, -2]
  u: { type: periodic-controller, controller: smooth }
  y: { type: gain, k: *C }

  x_robust: *plant
  u_robust: { type: periodic-controller, controller: robust }
  load: { type: constant, value: 0 }
  drive: { type: sum }
  y_robust: { type: gain, k: *C }

  x_plain: *plant
  u_plain: { type: periodic-controller, controller: plain }
  y_plain: { type: gain, k: *C }
  samples: { type: sampler, period: T }

wires:
  - r -> u.in2
  - u -> x -> u.in1
  - x -> y
  - r -> u_robust.in2
  - u_robust -> drive.in1
  - load -> drive.in2
  - drive -> x_robust -> u_robust.in1
  - x_robust -> y_robust
  - r -> u_plain.in2
  - u_plain -> x_plain -> u_plain.in1
  - x_plain -> y_plain -> samples

run: { until: 7*T, every: T/100, record: [y, y_robust, y_plain] }

checks:
  - { signal: y, measure: peak, target: 1, from: 3*T, max: 1e-9 }
  - { signal: y_robust, measure: peak, target: 1, from: 4*T, max: 1e-9 }
  - measure: induced-norm
    input: load
    output: u_robust
    min: 0.9999*robust.robustnessLevel
    max: 0.85*smooth.robustnessLevel
  # The plain design is exact at its samples a frame sooner, and far off between them for ever.
  - { signal: samples, measure: peak, target: 1, from: 2*T, max: 1e-9 }
  - { signal: y_plain, measure: peak, target: 1, from: 6*T, min: 0.4 }
