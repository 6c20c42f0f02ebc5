version: 1
title: Torsional vibration control, in the realization with the largest stability radius

# Four loops: ideal has exact coefficients, plant the new realization in the word that its radius
# guarantees, short the same in the fewest bits that are stable, and usual the given one in 7 bits.
parameters: { T: 0.001 }

designs:
  best: { method: robust-realization, plant: ideal, controller: given }
  stored: { method: round-coefficients, controller: best.controller, bits: best.guaranteedBits }
  direct: { method: round-coefficients, controller: given, bits: 7 }

blocks:
  kick: { type: pulse, width: T }

  ideal_input: { type: sum }
  ideal: &plant
    type: tf
    expression: (249.03655*s^2 - 4.00894*s + 3343754.8)/(s*(s^2 + 23184.76))
  given:
    type: ss
    period: T
    A: [[0, -1/3], [1, 4/3]]
    B: [1, 0]
    C: [-1.20982, -0.41278]
    D: 1.3512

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

run: { until: 400*T, every: T/4, record: [plant, usual] }

checks:
  - { measure: stable, output: [plant, short] }
  - { signal: plant, against: ideal, measure: peak, max: 0.05 }
  - { signal: short, measure: peak, from: 300*T, max: 0.01 }
  - { measure: spectral-radius, output: usual, min: 1.02 }
  - { signal: usual, measure: peak, from: 300*T, min: 100 }
