version: 1
title: The whole state follows a chosen model, with and without ripple

# The state is read once per frame. Try --set N=3: the error names a rate that would do.
parameters: { T: 1, N: 4, a: 0.2 }

designs:
  smooth:
    method: model-matching
    plant: x
    output: &C [[1, 0]]
    frame: T
    updates: N
    F: [a, 0.3, 0]
    variant: feedforward
  integrating:
    method: model-matching
    plant: x
    output: *C
    frame: T
    updates: N
    F: [a, 0.3, 0.1, 0]
    variant: integrator
  plain: { method: model-matching, plant: x, output: *C, frame: T, updates: N, F: smooth.F, G: smooth.G }

blocks:
  r: { type: step }
  model: { type: ss, period: T, A: smooth.F, B: smooth.G, C: [[1, 0, 0], [0, 1, 0]], x0: [0.5, -1, 0] }

  x: &plant { type: ss, A: [[0, 1], [-2, -3]], B: [0, 1], C: [[1, 0], [0, 1]], x0: [0.5, -1] }
  u: { type: periodic-controller, controller: smooth }
  frames: { type: sampler, period: T }

  x_integrating: *plant
  u_integrating: { type: periodic-controller, controller: integrating }

  x_plain: *plant
  u_plain: { type: periodic-controller, controller: plain }

wires:
  - r -> model
  - r -> u.in2
  - u -> x -> u.in1
  - x -> frames
  - r -> u_integrating.in2
  - u_integrating -> x_integrating -> u_integrating.in1
  - r -> u_plain.in2
  - u_plain -> x_plain -> u_plain.in1

run: { until: 24*T, every: T/40, record: [x, u, u_plain] }

checks:
  - { signal: frames, against: model, channel: 0, measure: peak, max: 1e-12 }
  - { signal: frames, against: model, channel: 1, measure: peak, max: 1e-12 }
  - { signal: x, measure: peak, target: 1, from: 22*T, max: 1e-9 }
  - { signal: x_integrating, measure: peak, target: 1, from: 22*T, max: 1e-9 }
  # Plain matching of the same model never comes to rest between the frames.
  - { signal: x_plain, measure: peak, target: 1, from: 22*T, min: 1e-3 }
