version: 1
title: A 16-bit PI whose integrator runs seven times slower, beside the single-rate PI

# Try --set bits=12: no period and slowdown can then keep the static error below 0.05.
parameters: { bits: 16, L: 0.2 }

designs:
  pi:
    method: multirate-pi
    plant: plant
    delay: L
    lambda: 0.5
    range: 100
    bits: bits
    maxError: 0.05
    staircase: 0.05

blocks:
  r: { type: step }
  load: { type: step, time: 7.5, value: 0.5 }

  dual: { type: bit-true-controller, controller: pi, arithmetic: pi }
  drive: { type: sum }
  transport: { type: delay, time: L }
  plant: { type: tf, expression: 10/(s + 1) }

  single:
    type: bit-true-controller
    controller: pi.singleRate.controller
    arithmetic: pi.singleRate.arithmetic
  single_drive: { type: sum }
  single_transport: { type: delay, time: L }
  single_plant: { type: tf, expression: 10/(s + 1) }

wires:
  - r -> dual.in2
  - load -> drive.in2
  - dual -> drive.in1 -> transport -> plant -> dual.in1
  - r -> single.in2
  - load -> single_drive.in2
  - single -> single_drive.in1 -> single_transport -> single_plant -> single.in1

run: { until: 30, every: 0.02, record: [plant, single_plant, dual], probes: [7.4, 30] }

checks:
  # Before the load and after it, the output rests inside the dead band.
  - { signal: plant, measure: peak, target: 1, from: 4, to: 7.5, max: pi.deadBand }
  - { signal: plant, measure: peak, target: 1, from: 20, max: pi.deadBand }
  # The single-rate PI stops integrating far from the reference.
  - { signal: single_plant, measure: minimum, from: 20, min: 1.1 }
  - { signal: single_plant, measure: peak, target: 1, from: 20, max: pi.singleRate.deadBand }
