version: 1
title: H-infinity control of a resonance on two rates, beside the H2 design for the same schedule

# Try --set level=0.45, 0.4 and 0.02: each fails another of the three conditions.
parameters: { level: 0.49 }

designs:
  # A sample every 0.45 s and an update every 0.3 s.
  robust:
    {
      method: h-infinity,
      plant: plant,
      controls: 1,
      measurements: 1,
      frame: 0.9,
      samples: 2,
      updates: 3,
      level: level,
    }
  average: { method: h2, plant: plant, controls: 1, measurements: 1, frame: 0.9, samples: 2, updates: 3 }

blocks:
  w: { type: sine, amplitude: [1, 0], omega: 2.5 }

  # From a force, a sensor noise and the control to the position, the weighted control and the measurement.
  plant: &plant
    type: ss
    A: [[0, 1, 0], [-4, -0.8, 0], [0, 0, -5]]
    B: [[0, 0, 0], [2, 0, 2], [0, 0.5, 0]]
    C: [[1, 0, 0], [0, 0, 0], [1, 0, 1]]
    D: [[0, 0, 0], [0, 0, 0.2], [0, 0, 0]]
  inputs: { type: mux }
  outputs: { type: demux, outputs: [2, 1] }
  controller: { type: periodic-controller, controller: robust }

  h2_plant: *plant
  h2_inputs: { type: mux }
  h2_outputs: { type: demux, outputs: [2, 1] }
  h2_controller: { type: periodic-controller, controller: average }

wires:
  - w -> inputs.in1 -> plant -> outputs
  - outputs.out2 -> controller -> inputs.in2
  - w -> h2_inputs.in1 -> h2_plant -> h2_outputs
  - h2_outputs.out2 -> h2_controller -> h2_inputs.in2

run: { until: 12, every: 0.01, record: [outputs.out1] }

checks:
  - { measure: stable }
  - { measure: induced-norm, input: w, output: outputs.out1, min: robust.optimalLevel, max: level }
  - { signal: outputs.out1, measure: rms, max: 0.29 }
  # The H2 design is best on average, but lets the worst disturbance through.
  - { measure: induced-norm, input: w, output: h2_outputs.out1, min: 0.55 }
  - { signal: h2_outputs.out1, measure: rms, min: 0.33 }
