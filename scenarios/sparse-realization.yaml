version: 1
title: Fluid power speed control, with half of the coefficients 0, 1 or -1

# Four loops: ideal has exact coefficients, plant the sparse realization in `word` bits, short the same in
# the fewest that are stable, and usual the canonical form, sparser still, in `word` bits.
# Time is counted in periods.
parameters: { word: 20 }

designs:
  best: { method: sparse-realization, plant: ideal, controller: given, starts: 2 }
  stored: { method: round-coefficients, controller: best.controller, bits: word }
  direct: { method: round-coefficients, controller: given, bits: word }

blocks:
  kick: { type: pulse, width: 1, height: 300 }

  ideal_input: { type: sum }
  ideal: &plant
    type: tf
    expression: (0.00305594*s + 0.01144289)/(s^2 + 3.745587*s + 0.000450191)
  given:
    type: ss
    period: 1
    A:
      - [0, 0, 0, -0.3307121509276163]
      - [1, 0, 0, 1.986896662839848]
      - [0, 1, 0, -3.9816545119116284]
      - [0, 0, 1, 3.32547]
    B: [1, 0, 0, 0]
    C: [-0.001611179826, -0.0015998280167276338, -0.001588556278811071, -0.0015773665001423678]
    D: -0.00080843

  input: { type: sum }
  plant: *plant
  controller: { type: system, model: stored.rounded }

  short_input: { type: sum }
  short: *plant
  short_controller: { type: system, model: best.rounded }

  usual_input: { type: sum }
  usual: *plant
  usual_controller: { type: system, model: direct.rounded }

wires:
  - kick -> ideal_input.in1 -> ideal -> given -> ideal_input.in2
  - kick -> input.in1 -> plant -> controller -> input.in2
  - kick -> short_input.in1 -> short -> short_controller -> short_input.in2
  - kick -> usual_input.in1 -> usual -> usual_controller -> usual_input.in2

run: { until: 10000, every: 5, record: [plant, short] }

checks:
  - { measure: stable, output: [plant, short] }
  - { signal: plant, against: ideal, measure: peak, max: 0.01 }
  - { measure: spectral-radius, output: usual, min: 1 }
  - { signal: usual, against: ideal, measure: peak, min: 1 }
