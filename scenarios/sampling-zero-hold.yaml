version: 1
title: Rejecting a step disturbance with the sampling zeros moved to the origin, and with a zero-order hold

# Two internal-model loops. The stepped hold leaves almost no zeros, so Q need only cancel the poles.
# The zero-order hold leaves zeros near -0.268 and -3.73, and Q may cancel only the first.
parameters: { T: 0.1, pole: 0.9048 } # exp(-T), rounded

designs:
  stepped: { method: sampling-zero-hold, plant: plant, period: T }
  ordinary: { method: discretize, model: plant, period: T }

blocks:
  disturbance: { type: step, value: -1 }

  mismatch: { type: sum, signs: "+-" }
  Q: { type: tf, expression: (z - pole)^3/((1 - pole)^3*z^3), period: T }
  model: { type: system, model: stepped.model }
  hold: { type: ghf, period: T, weights: stepped.weights }
  plant: { type: tf, expression: 1/(s+1)^3 }
  y: { type: sum }

  zoh_mismatch: { type: sum, signs: "+-" }
  zoh_Q: { type: tf, expression: 1.268*(z - pole)^3/((1 - pole)^3*(z + 0.268)*z^2), period: T }
  zoh_model: { type: system, model: ordinary.model }
  zoh_plant: { type: tf, expression: 1/(s+1)^3 }
  zoh_y: { type: sum }

wires:
  - mismatch -> Q -> hold -> plant -> y.in1
  - disturbance -> y.in2 -> mismatch.in2
  - Q -> model -> mismatch.in1
  - zoh_mismatch -> zoh_Q -> zoh_plant -> zoh_y.in1
  - disturbance -> zoh_y.in2 -> zoh_mismatch.in2
  - zoh_Q -> zoh_model -> zoh_mismatch.in1

run: { until: 2, every: 0.002, record: [y, zoh_y] }

checks:
  - { signal: y, measure: ise, max: 0.0557 }
  - { signal: zoh_y, measure: ise, min: 0.1082 }
  - { measure: stable }
  # The price: an overshoot that the samples hardly show, and ten times the input.
  - { signal: y, measure: maximum, min: 0.3, max: 0.4 }
  - { signal: hold, measure: peak, max: 2000*stepped.peakGain }
  - { signal: zoh_Q, measure: peak, max: 3000 }
