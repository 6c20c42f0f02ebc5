version: 1
title: H2 control of an unstable plant on four rates, beside the best design on the slowest of them

designs:
  # Sensors every 0.2 and 0.3 s, actuators every 0.1 and 0.6 s.
  multirate:
    { method: h2, plant: plant, controls: 2, measurements: 2, frame: 0.6, samples: [3, 2], updates: [6, 1] }
  single: { method: h2, plant: plant, controls: 2, measurements: 2, period: 0.6 }

blocks:
  w: { type: pulse, start: 0.25, width: 0.2, height: [5, 0] }

  # From two disturbances and two controls to four errors and two measurements.
  plant: &plant
    type: ss
    A: [[0, 1, 0], [2, -0.3, 1], [0, -1, -1.5]]
    B: [[0.3, 0, 0, 0], [1, 0, 1, 0.2], [0, 1, 0, 1]]
    C: [[1, 0, 0], [0, 0, 1], [0, 0.2, 0], [0, 0, 0], [1, 0, 0], [0, 0.5, 1]]
    D: [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0.3, 0], [0, 0, 0, 0.5], [0, 0, 0, 0], [0, 0, 0, 0]]
  inputs: { type: mux }
  outputs: { type: demux, outputs: [4, 2] }
  controller: { type: periodic-controller, controller: multirate }

  slow_plant: *plant
  slow_inputs: { type: mux }
  slow_outputs: { type: demux, outputs: [4, 2] }
  slow_controller: { type: periodic-controller, controller: single }

wires:
  - w -> inputs.in1 -> plant -> outputs
  - outputs.out2 -> controller -> inputs.in2
  - w -> slow_inputs.in1 -> slow_plant -> slow_outputs
  - slow_outputs.out2 -> slow_controller -> slow_inputs.in2

run: { until: 6, every: 0.01, record: [outputs.out1] }

checks:
  - { measure: stable }
  - { measure: h2-norm, input: w, output: outputs.out1, min: 0.999999*multirate.norm, max: 1.104516 }
  - { signal: outputs.out1, measure: peak, max: 0.55 }
  # On one rate, even the optimum is a third worse.
  - { measure: h2-norm, input: w, output: slow_outputs.out1, min: 1.33*multirate.norm }
  - { signal: slow_outputs.out1, measure: peak, min: 0.75 }
