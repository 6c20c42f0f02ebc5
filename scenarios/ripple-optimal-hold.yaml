version: 1
title: Decentralized sampled feedback with gains that ramp within the period, and with constant ones

parameters: { degree: 1 }

designs:
  shaped: { method: ripple-optimal-hold, plant: plant, degree: degree, periodRange: [0.05, 6], x0: [1, 1, 1] }
  ordinary: { method: ripple-optimal-hold, plant: plant, degree: 0, periodRange: [0.05, 6], x0: [1, 1, 1] }

subsystems:
  meter: # the integral of y'y + u'u
    inputs: [y, u]
    blocks:
      both: { type: mux }
      total: { type: ode, states: { J: 0 }, inputs: [a, b, c, d], derivatives: { J: a^2 + b^2 + c^2 + d^2 } }
    wires: [y -> both.in1, u -> both.in2, both -> total -> out]

blocks:
  controller: { type: periodic-controller, controller: shaped }
  plant: &plant
    type: ss
    A: [[-1, 0, -3], [0, 0.1, 0], [0, 0, -3]]
    B: [[1, 0], [0, 1], [1, 1]]
    C: [[0, 1, 0], [-1.1, 0.005, 0.1]]
    x0: [1, 1, 1]
  cost: { type: meter }

  zoh_controller: { type: periodic-controller, controller: ordinary }
  zoh_plant: *plant
  zoh_cost: { type: meter }

wires:
  - plant -> controller -> plant -> cost.y
  - controller -> cost.u
  - zoh_plant -> zoh_controller -> zoh_plant -> zoh_cost.y
  - zoh_controller -> zoh_cost.u

run: { until: 250, every: 0.05, record: [plant, zoh_plant] }

checks:
  - { measure: stable, output: plant }
  # The simulated integrals are the predicted ones.
  - { signal: cost, measure: final, min: 0.999999*shaped.costFromX0, max: 1.000001*shaped.costFromX0 }
  - { signal: zoh_cost, measure: final, min: 0.999999*ordinary.costFromX0, max: 1.000001*ordinary.costFromX0 }
  - { signal: cost, measure: final, max: 50 }
  - { signal: zoh_cost, measure: final, min: 21000 }
  # The peaks between the samples.
  - { signal: plant, channel: 1, measure: peak, clock: controller, max: 1.3 }
  - { signal: zoh_plant, channel: 1, measure: peak, clock: zoh_controller, min: 4.7 }
