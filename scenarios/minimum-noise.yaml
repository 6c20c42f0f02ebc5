version: 1
title: Roundoff noise of a PID controller, in its quietest realization and in scaled canonical form

# Both fixed-point loops round the measurement and the state to `fraction` bits; coefficients and the
# output are long enough not to count. The three sines keep every signal moving by many steps a period.
parameters: { T: 0.2, fraction: 10 }

designs:
  quiet: { method: minimum-noise, plant: exact, controller: canonical, fractionBits: fraction }
  usual: { method: roundoff-noise, plant: exact, controller: quiet.scaled, fractionBits: fraction }

blocks:
  slow: { type: sine, omega: 0.37 }
  middle: { type: sine, omega: sqrt(3), amplitude: 2 }
  fast: { type: sine, omega: sqrt(19), amplitude: 3 }
  load: { type: sum, signs: "+++" }

  canonical:
    type: ss
    period: T
    A: [[13/9, 1, 0], [-13/27, 0, 1], [1/27, 0, 0]]
    B: [-2.860247, 5.969119, -3.22265]
    C: [1, 0, 0]
    D: -4.067556
  exact_input: { type: sum }
  exact: &motor { type: tf, expression: 1/(s*(s + 1)) }

  optimal:
    type: bit-true-controller
    controller: quiet.controller
    arithmetic: &arithmetic
      coefficient: 28
      signal: { bits: fraction + 6, fraction: fraction }
      output: { bits: 32, fraction: 24 }
  input: { type: sum }
  plant: *motor

  scaled: { type: bit-true-controller, controller: quiet.scaled, arithmetic: *arithmetic }
  noisy_input: { type: sum }
  noisy: *motor

  error: { type: sum, signs: "+-" }
  noisy_error: { type: sum, signs: "+-" }

wires:
  - slow -> load.in1
  - middle -> load.in2
  - fast -> load.in3
  - load -> exact_input.in1 -> exact -> canonical -> exact_input.in2
  - load -> input.in1 -> plant -> optimal -> input.in2
  - load -> noisy_input.in1 -> noisy -> scaled -> noisy_input.in2
  - plant -> error.in1
  - exact -> error.in2
  - noisy -> noisy_error.in1
  - exact -> noisy_error.in2

run: { until: 15000*T, every: 5*T, record: [error, noisy_error] }

checks:
  # The continuous error is as predicted.
  - { signal: error, measure: rms, min: 0.97*quiet.rms, max: 1.03*quiet.rms }
  # The canonical form, scaled against overflow in the same way, errs three times as much.
  - { signal: noisy_error, measure: rms, min: 3*quiet.rms, max: 1.05*usual.rms }
