version: 1
title: An aircraft's roll and yaw modes kept apart, from three sampled outputs

# The states are sideslip, bank angle, roll rate, yaw rate and flight path angle. It starts banked.
parameters: { T: 0.04 }

designs:
  apart:
    method: eigenstructure
    plant: &model
      type: ss
      A: &A
        - [-0.34, 0.0517, 0.001, -0.997, 0]
        - [0, 0, 1, 0, 0]
        - [-2.69, 0, -1.15, 0.738, 0]
        - [5.91, 0, 0.138, -0.506, 0]
        - [-0.34, 0.0517, 0.001, 0.0031, 0]
      B:
        &B [[0.0755, 0, 0.0246], [0, 0, 0], [4.48, 5.22, -0.742], [-5.03, 0.0998, 0.984], [0.0755, 0, 0.0246]]
      C: &C [[0, 1, 0, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]]
    frame: T
    samples: 4
    continuousPoles:
      &poles [{ re: -3, im: 2 }, { re: -3, im: -2 }, { re: -2, im: 2 }, { re: -2, im: -2 }, -0.5]
    vectors: [[0, null, 1, 0, 0], [null, 0, 0, 1, 0], [1, 0, 0, 0, 1]]
    perturbation:
      A: [[0.1, 0, 0, 0, 0], [0, 0, 0, 0, 0], [0, 0.1, 0, 0, 0], [0, 0, 0.1, 0, 0], [0, 0, 0, 0.1, 0]]
  poles_only: { method: eigenstructure, plant: *model, frame: T, samples: 4, continuousPoles: *poles }

blocks:
  x: &plant
    type: ss
    A: *A
    B: *B
    C: [[1, 0, 0, 0, 0], [0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]]
    x0: [0, 0.2, 0, 0, 0]
  y: { type: gain, k: *C }
  u: { type: periodic-controller, controller: apart }
  bank: { type: gain, k: [[0, 1, 0, 0, 0]] }
  yaw_rate: { type: gain, k: [[0, 0, 0, 1, 0]] }

  x2: *plant
  y2: { type: gain, k: *C }
  u2: { type: periodic-controller, controller: poles_only }
  yaw_rate2: { type: gain, k: [[0, 0, 0, 1, 0]] }

  # The perturbed plant, whose loop the Perron measure certifies.
  changed:
    type: ss
    A:
      - [-0.24, 0.0517, 0.001, -0.997, 0]
      - [0, 0, 1, 0, 0]
      - [-2.69, 0.1, -1.15, 0.738, 0]
      - [5.91, 0, 0.238, -0.506, 0]
      - [-0.34, 0.0517, 0.001, 0.1031, 0]
    B: *B
    C: *C
  u3: { type: periodic-controller, controller: apart }

wires:
  - u -> x -> y -> u.in1
  - x -> bank
  - x -> yaw_rate
  - u2 -> x2 -> y2 -> u2.in1
  - x2 -> yaw_rate2
  - u3 -> changed -> u3.in1

run: { until: 4, every: 0.01, record: [bank, yaw_rate, yaw_rate2] }

checks:
  - { signal: bank, measure: peak, from: 2, max: 0.002 }
  - { signal: yaw_rate, measure: peak, max: 0.001 }
  - { measure: spectral-radius, output: y, min: exp(-0.5*T) - 1e-9, max: exp(-0.5*T) + 1e-9 }
  - { measure: stable, output: changed }
  # The same poles with whatever vectors come: levelling the wings yaws the aircraft.
  - { signal: yaw_rate2, measure: peak, min: 0.02 }
