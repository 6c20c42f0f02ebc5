# Example 2 of J. I. Yuz, G. C. Goodwin and H. Garnier, "Generalised hold functions for fast
# sampling rates" (43rd IEEE Conference on Decision and Control, 2004).
#
# An internal-model controller rejects a step of -1 on the output of 1/(s+1)^3. Its three-stage hold
# makes the loop nearly deadbeat at the samples, while the output overshoots between them.
version: 1
title: "Deadbeat at the samples, overshoot between them (Yuz, Goodwin and Garnier, Example 2)"

parameters:
  T: 0.1
  p: 0.9048 # the sampled pole exp(-T), rounded as in the paper

blocks:
  Q: { type: tf, expression: (z - p)^3 / ((1 - p)^3 * z^3), period: T }
  hold: { type: ghf, period: T, weights: [29/2, -17, 11/2] }
  plant: { type: tf, expression: 1/(s+1)^3 }
  disturbance: { type: step, value: -1 }
  y: { type: sum, signs: "++" }
  # Read at the ticks, a second copy of the plant is its exact sampled model.
  model: { type: tf, expression: 1/(s+1)^3 }
  mismatch: { type: sum, signs: "+-" }
  adc: { type: sampler, period: T }

wires:
  - mismatch -> adc -> Q -> hold -> plant -> y.in1
  - disturbance -> y.in2
  - hold -> model -> mismatch.in1
  - y -> mismatch.in2

run: { until: 2, every: 0.0005, record: [y], probes: [0.1, 0.13, 0.2] }
