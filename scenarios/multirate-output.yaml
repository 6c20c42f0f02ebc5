version: 1
title: State feedback from fast output samples, beside an observer

# An unstable plant with two outputs. Try --set N1=2: the error names rates that would do.
parameters: { T: 0.2, N1: 3, N2: 2 }

designs:
  fast:
    method: multirate-output
    plant:
      type: ss
      A: &A [[2, 0, 0, 0], [2, -1, 0, 0], [-1, 0, -3, 0], [1, 0, 0, -2]]
      B: &B [1, 2, -1, 1]
      C: &C [[0, 1, 1, 0], [0, 0, 0, 1]]
    frame: T
    samples: [N1, N2]
    Qy: 5
    cost: sampled
    dynamics: 0 # a static controller keeps the margins of the state feedback
  sampled: { method: discretize, model: { type: ss, A: *A, B: *B, C: *C }, period: T }
  filter: { method: kalman, plant: sampled.model, Q: 1, R: 1 }

blocks:
  x: &plant
    type: ss
    A: *A
    B: *B
    C: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    x0: [1, 1, 0, -1]
  y: { type: gain, k: *C }
  u: { type: periodic-controller, controller: fast }
  # What the state feedback would do if it could see the state.
  feedback: &feedback { type: gain, k: fast.gain }
  minus: &minus { type: gain, k: -1 }
  ideal: &hold { type: zoh, period: T }

  # The same gain on the estimate of a Kalman predictor that samples once per frame.
  x2: *plant
  y2: { type: gain, k: *C }
  estimate: { type: unit-delay, period: T, initial: [0, 0, 0, 0] }
  feedback2: *feedback
  u2: *minus
  expected: { type: gain, k: *C }
  innovation: { type: sum, signs: "+-" }
  correction: { type: gain, k: filter.gain }
  drift: { type: gain, k: sampled.model.A }
  push: { type: gain, k: sampled.model.B }
  next: { type: sum, signs: "+++" }
  feedback3: *feedback
  minus3: *minus
  ideal2: *hold

wires:
  - u -> x -> y -> u.in1
  - x -> feedback -> minus -> ideal
  - next -> estimate -> feedback2 -> u2 -> x2 -> y2 -> innovation.in1
  - estimate -> expected -> innovation.in2
  - innovation -> correction -> next.in1
  - estimate -> drift -> next.in2
  - u2 -> push -> next.in3
  - x2 -> feedback3 -> minus3 -> ideal2

run: { until: 6, every: 0.01, record: [y, y2] }

checks:
  - { signal: u, against: ideal, measure: peak, from: T, max: 1e-9 }
  - { signal: y, measure: peak, from: 5, max: 0.05 }
  - { measure: gain-margin, at: u, min: 10^(7.43/20) }
  - { measure: lower-gain-margin, at: u, max: 10^(-6.84/20) }
  - { measure: phase-margin, at: u, min: 41.3 }
  # The observer's input is far from the state feedback's, and its output strays further.
  - { signal: u2, against: ideal2, measure: peak, from: T, min: 1 }
  - { signal: y2, measure: peak, min: 2 }
