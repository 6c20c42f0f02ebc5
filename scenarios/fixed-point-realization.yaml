version: 1
title: A controller that needs 42 bits as designed, and is stable in 16 in other coordinates

# Four loops: ideal has exact coefficients, plant the new realization in `word` bits, short the same in 16,
# which is stable but rings, and usual the given realization in 41. Time is counted in periods.
parameters: { word: 22 }

designs:
  best: { method: fixed-point-realization, plant: ideal, controller: given }
  stored: { method: round-coefficients, controller: best.controller, bits: word }
  least: { method: round-coefficients, controller: best.controller, bits: 16 }
  direct: { method: round-coefficients, controller: given, bits: 41 }

blocks:
  kick: { type: pulse, width: 1, height: 300 }

  ideal_input: { type: sum }
  ideal: &plant
    type: tf
    num: [3.8065858726e-7, 9.73513223683e-7, 1.168906041136e-6, 2.351452043762e-6]
    den: [1, 0.036456537010616, 0.252284390545093, 0.008807169292646, 0.010816055398108]
  given:
    type: ss
    period: 1
    A:
      - [2.674340768817708, -5.744555312061684, 2.510132684340339, -0.9178208621849245]
      - [0.28769161123436227, -0.027445574119106118, -0.6944368521299408, -0.008935768317848503]
      - [-0.3377271522809035, 0.9869872154587107, -0.32925371118425, -0.004236720548326746]
      - [-0.08302111442966757, -0.0031988422226484816, 0.9190618525990337, -0.0010414835143506683]
    B: [1095931.210736821, 638269.1655606073, 302622.8963090533, 74391.67959647632]
    C: [0.1818, -0.28313027, 0.050005841622, 0.06172217476539088]

  input: { type: sum }
  plant: *plant
  controller: { type: system, model: stored.rounded }

  short_input: { type: sum }
  short: *plant
  short_controller: { type: system, model: least.rounded }

  usual_input: { type: sum }
  usual: *plant
  usual_controller: { type: system, model: direct.rounded }

wires:
  - kick -> ideal_input.in1 -> ideal -> given -> ideal_input.in2
  - kick -> input.in1 -> plant -> controller -> input.in2
  - kick -> short_input.in1 -> short -> short_controller -> short_input.in2
  - kick -> usual_input.in1 -> usual -> usual_controller -> usual_input.in2

run: { until: 1000, every: 0.5, record: [plant, short] }

checks:
  - { measure: stable, output: [plant, short] }
  - { signal: plant, against: ideal, measure: peak, max: 0.05 }
  - { signal: short, measure: peak, from: 800, max: 0.5 }
  - { measure: spectral-radius, output: usual, min: 1 }
  - { signal: usual, measure: peak, from: 800, min: 1 }
