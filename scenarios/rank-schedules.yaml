version: 1
title: Which sensor of a crane is worth sampling faster?

designs:
  weighted:
    method: generalized-plant
    plant: crane
    controls: 1 # so the crane's first input is a disturbance
    noise: [0.002/(0.02*s + 1), 0.002/(0.02*s + 1)]
    outputWeight: [1, 3]
    controlWeight: 0.1
  ranking:
    method: rank-schedules
    plant: weighted.model
    schedules:
      neither: { frame: 0.8, samples: [1, 1], updates: 4 }
      position: { frame: 0.8, samples: [4, 1], updates: 4 }
      angle: { frame: 0.8, samples: [1, 4], updates: 4 }
  chosen: { method: h2, plant: weighted.model, frame: 0.8, samples: ranking.schedule.samples, updates: 4 }
  obvious: { method: h2, plant: weighted.model, frame: 0.8, samples: [4, 1], updates: 4 }

blocks:
  # From the wind on the load and the force on the trolley to the trolley's position and the cable's angle.
  crane:
    type: ss
    A: [[0, 1, 0, 0], [0, -1, 0.5, 0], [0, 0, 0, 1], [0, 1, -5, -0.05]]
    B: [[0, 0], [0, 1], [0, 0], [1, -1]]
    C: [[1, 0, 0, 0], [0, 0, 1, 0]]
  no_input: { type: constant, value: [0, 0] }

  gust: { type: pulse, start: 0.1, width: 0.2, height: [5, 0, 0] }
  inputs: { type: mux }
  plant: { type: system, model: weighted }
  outputs: { type: demux, outputs: [3, 2] }
  controller: { type: periodic-controller, controller: chosen }

  other_inputs: { type: mux }
  other_plant: { type: system, model: weighted }
  other_outputs: { type: demux, outputs: [3, 2] }
  other_controller: { type: periodic-controller, controller: obvious }

wires:
  - no_input -> crane
  - gust -> inputs.in1 -> plant -> outputs
  - outputs.out2 -> controller -> inputs.in2
  - gust -> other_inputs.in1 -> other_plant -> other_outputs
  - other_outputs.out2 -> other_controller -> other_inputs.in2

run: { until: 8, every: 0.01, record: [outputs.out1] }

checks:
  - { measure: h2-norm, input: gust, output: outputs.out1, max: 1.000001*ranking.candidates.angle.norm }
  # As many samples spent on the position buy less.
  - { measure: h2-norm, input: gust, output: other_outputs.out1, min: 1.15*chosen.norm }
