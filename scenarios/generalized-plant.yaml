version: 1
title: From a motor, its noises and its weights to an optimal controller, beside a lead controller

parameters: { T: 0.1 }

designs:
  weighted:
    method: generalized-plant
    plant: motor
    disturbance: 1/(s + 0.1) # a slow load at the motor's input
    noise: 0.002/(0.01*s + 1) # without its lag, the noise would reach the sampler unfiltered
    controlWeight: 0.02
  best: { method: h2, plant: weighted.model, period: T }
  lead: { method: discretize, model: -30*(s + 2)/(s + 12), period: T, rule: tustin }

blocks:
  # The design on the bare motor, under a step of load.
  load: { type: step, time: 0.25 }
  drive: { type: sum }
  motor: { type: tf, expression: 1/(s*(s + 1)) }
  controller: { type: periodic-controller, controller: best }

  # The generalised plant under both controllers, for the norms.
  w: { type: constant, value: [0, 0] }
  inputs: { type: mux }
  plant: { type: system, model: weighted }
  outputs: { type: demux, outputs: [weighted.errors, weighted.measurements] }
  optimal: { type: periodic-controller, controller: best }

  lead_inputs: { type: mux }
  lead_plant: { type: system, model: weighted }
  lead_outputs: { type: demux, outputs: [weighted.errors, weighted.measurements] }
  lead_controller: { type: system, model: lead }

wires:
  - load -> drive.in1 -> motor -> controller -> drive.in2
  - w -> inputs.in1 -> plant -> outputs
  - outputs.out2 -> optimal -> inputs.in2
  - w -> lead_inputs.in1 -> lead_plant -> lead_outputs
  - lead_outputs.out2 -> lead_controller -> lead_inputs.in2

run: { until: 4, every: 0.005, record: [motor] }

checks:
  - { measure: stable }
  - { signal: motor, measure: peak, max: 0.06 }
  - { measure: h2-norm, input: w, output: outputs.out1, max: 1.000001*best.norm }
  - { measure: h2-norm, input: w, output: lead_outputs.out1, min: 7*best.norm }
