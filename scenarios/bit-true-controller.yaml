version: 1
title: One 12-bit PI near the end of its range, saturating and wrapping

# The control wants to pass the largest number that its word holds, which is just below 2.
# With --set level=1 nothing overflows. "intersample export" with --block saturating gives its C.
parameters: { T: 0.25, level: 1.9, bits: 12 }

blocks:
  r: { type: step, value: level }

  e: { type: sum, signs: "+-" }
  saturating:
    type: bit-true-controller
    controller: { type: ss, A: 1, B: 0.45*T, C: 1, D: 0.6, period: T }
    arithmetic: { coefficient: bits, signal: { bits: bits, fraction: bits - 2 }, overflow: saturate }
  plant: { type: tf, expression: 1/(s + 1)^3 }

  wrapping_e: { type: sum, signs: "+-" }
  wrapping:
    type: bit-true-controller
    controller: { type: ss, A: 1, B: 0.45*T, C: 1, D: 0.6, period: T }
    arithmetic: { coefficient: bits, signal: { bits: bits, fraction: bits - 2 }, overflow: wrap }
  wrapping_plant: { type: tf, expression: 1/(s + 1)^3 }

wires:
  - r -> e.in1
  - e -> saturating -> plant -> e.in2
  - r -> wrapping_e.in1
  - wrapping_e -> wrapping -> wrapping_plant -> wrapping_e.in2

run: { until: 60, every: 0.05, record: [plant, wrapping_plant] }

checks:
  - { signal: plant, measure: peak, target: level, from: 30, max: 0.005 }
  - { measure: phase-margin, at: saturating, ideal: true, min: 40 }
  # The same linear loop, with the same margin, never settles once its sums wrap.
  - { signal: wrapping_plant, measure: peak, target: level, from: 30, min: 0.5 }
