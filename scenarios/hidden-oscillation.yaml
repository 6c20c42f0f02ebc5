version: 1
title: An oscillation that is zero at every sample

# The resonance turns half a cycle per period, so the sampler reads 0 each time, the controller never
# acts, and the recording, which has the samples' spacing, is flat. The check fails: the exit status is 1.
# With --set T=0.3 the loop sees the ring and damps it.
parameters: { T: 1 }

blocks:
  plant: { type: ss, A: [[0, 1], [-pi^2, 0]], B: [0, 1], C: [1, 0], x0: [0, pi] }
  adc: { type: sampler, period: T }
  damper: { type: tf, expression: (z + 2)/z^2, period: T }

wires:
  - plant -> adc -> damper -> plant

run: { until: 30, every: T, record: [adc] }

checks:
  - { signal: plant, measure: peak, from: 20, max: 0.1 }
