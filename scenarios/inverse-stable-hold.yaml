version: 1
title: Inverting a third-order lag through a fractional-order hold, and through a zero-order hold

# Both loops put every sample on the reference. Under the zero-order hold that cancels a zero at -1.8,
# and the output diverges between the samples.
parameters: { T: 1 }

designs:
  fractional: { method: inverse-stable-hold, plant: plant, hold: froh, period: T }
  ordinary: { method: inverse-stable-hold, plant: plant, hold: zoh, period: T, range: [0.2, 4], steps: 100 }
  pulsed: { method: inverse-stable-hold, plant: plant, hold: pam, period: T, steps: 100 }

blocks:
  r: { type: step }

  error: { type: sum, signs: "+-+" }
  inverse: { type: system, model: fractional.inverse }
  model: { type: system, model: fractional.model }
  hold: { type: froh, period: T, beta: fractional.beta }
  plant: { type: tf, expression: 1/(s+1)^3 }
  samples: { type: sampler, period: T }

  zoh_error: { type: sum, signs: "+-+" }
  zoh_inverse: { type: system, model: ordinary.inverse }
  zoh_model: { type: system, model: ordinary.model }
  zoh_plant: { type: tf, expression: 1/(s+1)^3 }
  zoh_samples: { type: sampler, period: T }

wires:
  - r -> error.in1
  - error -> inverse -> hold -> plant -> samples -> error.in2
  - inverse -> model -> error.in3
  - r -> zoh_error.in1
  - zoh_error -> zoh_inverse -> zoh_plant -> zoh_samples -> zoh_error.in2
  - zoh_inverse -> zoh_model -> zoh_error.in3

run: { until: 25*T, every: T/50, record: [plant, zoh_plant] }

checks:
  - { measure: spectral-radius, output: plant, max: 1.001*fractional.zeroRadius }
  - { signal: samples, measure: peak, target: 1, from: T, max: 1e-9 }
  # The price: the first swings between the samples are almost as large as the step.
  - { signal: plant, measure: peak, target: 1, from: T, min: 0.8, max: 0.9 }
  - { signal: plant, measure: peak, target: 1, from: 22*T, max: 0.05 }

  - { signal: zoh_samples, measure: peak, target: 1, from: T, max: 1e-6 }
  - { signal: zoh_plant, measure: peak, target: 1, from: T, min: 1e5 }
  - { measure: spectral-radius, output: zoh_plant, min: 1.79 }
