version: 1
title: Decentralized tracking in spite of an unstable fixed mode

# No continuous controller from each output to its own input can move the pole at s = 0.01. Under
# zero-order holds it becomes a zero at z = 1.01, which attracts a pole of the same control law.
parameters: { T: 1 }

designs:
  local:
    method: two-time-scale
    plant: plant
    period: T
    diagonal: [2, 1]
    theta: [0.1, 0.3]
    lambda: [0.75, 0.5]
  ordinary:
    method: two-time-scale
    plant: plant
    period: T
    polynomial: [1]
    diagonal: [-100, 21] # tuned so that every other pole is stable
    theta: [0.1, 0.3]
    lambda: [0.75, 0.5]
    allowUnstable: true

blocks:
  r: { type: step, time: 1, value: [10, -1] }
  controller: { type: periodic-controller, controller: local }
  plant:
    type: ss
    A: &A [[0.01, 0.05, 0], [0.01, 0.1, -0.01], [0, -0.05, 0.01]]
    B: &B [[0, 20], [10, 20], [0, 0]]
    C: &C [[2, 0, 0], [0, 1, 0]]
  samples: { type: sampler, period: T }

  zoh_controller: { type: periodic-controller, controller: ordinary }
  zoh_plant: { type: ss, A: *A, B: *B, C: *C }

wires:
  - plant -> controller.in1 -> plant -> samples
  - r -> controller.in2
  - zoh_plant -> zoh_controller.in1 -> zoh_plant
  - r -> zoh_controller.in2

run: { until: 600, every: T/10, record: [plant, zoh_plant] }

checks:
  - { measure: stable, output: plant }
  - { signal: samples, channel: 0, measure: peak, target: 10, from: 80, max: 0.01 }
  - { signal: samples, channel: 1, measure: peak, target: -1, from: 80, max: 0.01 }
  - { signal: plant, channel: 0, measure: peak, target: 10, from: 80, max: 0.2 }
  # The price: the samples rise smoothly, while the output first swings far the wrong way.
  - { signal: plant, channel: 0, measure: minimum, min: -11, max: -10 }

  - { measure: spectral-radius, output: zoh_plant, min: 1.01 }
  - { signal: zoh_plant, channel: 0, measure: peak, target: 10, from: 500, min: 5 }
