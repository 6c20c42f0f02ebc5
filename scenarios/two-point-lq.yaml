version: 1
title: A multirate LQ regulator whose predicted cost is the simulated one

# The cost is the integral of y^2 + u^2. Try --set steps=1: the input is held over the frame.
parameters: { T: 1.5, steps: 6 }

designs:
  lq:
    method: two-point-lq
    plant: plant
    frame: T
    steps: steps
    samples: 8
    Qy: 1
    R: 1
    dynamics: 0
    x0: &x0 [1, 0]
  held: { method: multirate-output, plant: plant, frame: T, samples: 8, Qy: 1, R: 1, dynamics: 0 }

blocks:
  plant: &plant { type: ss, A: [[0, 1], [-4, 0.2]], B: [0, 1], C: [[1, 0]], x0: *x0 }
  u: { type: periodic-controller, controller: lq }
  both: &both { type: mux }
  cost: &cost { type: ode, states: { J: 0 }, inputs: [y, u], derivatives: { J: y^2 + u^2 } }

  # The best input that is held over the whole frame.
  plant2: *plant
  u2: { type: periodic-controller, controller: held }
  both2: *both
  cost2: *cost

wires:
  - u -> plant -> u.in1
  - plant -> both.in1
  - u -> both.in2
  - both -> cost
  - u2 -> plant2 -> u2.in1
  - plant2 -> both2.in1
  - u2 -> both2.in2
  - both2 -> cost2

run: { until: 45, every: 0.05, record: [plant, plant2, cost, cost2] }

checks:
  - { signal: cost, measure: final, min: (1 - 1e-6)*lq.cost, max: (1 + 1e-6)*lq.cost }
  - { signal: plant, measure: peak, from: 30, max: 0.01 }
  - { measure: stable, output: plant }
  # Holding the input costs more.
  - { signal: cost2, measure: final, min: 1.2*lq.cost }
