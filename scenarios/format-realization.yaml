version: 1
title: Fixed, floating and block-floating point compared, for a controller that reads the plant's input

# Four loops: ideal has exact coefficients, plant the best floating-point realization in `word` bits, short
# the winning format in the fewest that are stable, and usual the given realization with 9 mantissa bits.
parameters: { T: 0.2, word: 18 }

designs:
  best: { method: format-realization, plant: ideal, controller: given, readsPlantInput: true, starts: 6 }
  stored:
    {
      method: round-coefficients,
      controller: best.float.controller,
      readsPlantInput: true,
      format: float,
      bits: word,
    }
  direct:
    { method: round-coefficients, controller: given, readsPlantInput: true, format: float, precisionBits: 9 }

blocks:
  kick: { type: pulse, width: T, height: 0.03 }

  ideal_input: { type: sum }
  ideal: &plant
    type: ss
    A:
      - [-1.1736, -28.0737, -27.9187, -0.0186, 0]
      - [1, 0, 0, 0, 0]
      - [0, 1, 0, 0, 0]
      - [0, 0, 1, 0, 0]
      - [0, 0, 0, 1, 0]
    B: [1, 0, 0, 0, 0]
    C: [[0, 0, 1.6188, -0.1575, -43.9425], [1, 0, 0, 0, 0]]
  ideal_read: { type: mux }
  # Its inputs are the two measurements, and then the plant's input.
  given:
    type: ss
    period: T
    A: [[0, 1], [-0.93303364402, 1.93187319964]]
    B: [[0.0418142865179, 271.320089108, 78.0468877726], [0.0390896960259, 1016.68981831, 73.8491625447]]
    C: [0.0003, 0.0005]
    D: [0, 0.6125, 0]

  input: { type: sum }
  plant: *plant
  read: { type: mux }
  controller: { type: system, model: stored.rounded }

  short_input: { type: sum }
  short: *plant
  short_read: { type: mux }
  short_controller: { type: system, model: best.rounded }

  usual_input: { type: sum }
  usual: *plant
  usual_read: { type: mux }
  usual_controller: { type: system, model: direct.rounded }

wires:
  - kick -> ideal_input.in1 -> ideal -> ideal_read.in1 -> given -> ideal_input.in2 -> ideal_read.in2
  - kick -> input.in1 -> plant -> read.in1 -> controller -> input.in2 -> read.in2
  - kick -> short_input.in1 -> short -> short_read.in1 -> short_controller -> short_input.in2 -> short_read.in2
  - kick -> usual_input.in1 -> usual -> usual_read.in1 -> usual_controller -> usual_input.in2 -> usual_read.in2

run: { until: 400, every: T/2, record: [plant, usual] }

checks:
  - { measure: stable, output: [plant, short] }
  - { signal: plant, against: ideal, measure: peak, max: 0.05 }
  - { measure: spectral-radius, output: usual, min: 1.001 }
  - { signal: usual, measure: peak, from: 300, min: 1 }
