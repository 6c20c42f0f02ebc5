version: 1
title: A loop closed over a network with jitter and loss

# Equal seeds give equal runs. Try another, or --set loss=0.8.
parameters: { T: 0.05, latency: 0.02, jitter: 0.06, loss: 0.15, seed: 1 }

blocks:
  r: { type: step }
  sensor_noise: { type: noise, period: T, std: 0.002 }
  measured: { type: sum }
  adc: { type: jittered-sampler, period: T, jitter: T/10 }
  uplink: { type: network, period: T, offset: T/10, latency: latency, jitter: jitter, loss: loss }
  e: { type: sum, signs: "+-" }
  controller: { type: pid, kp: 2.5, ki: 1.8, kd: 0.4, filter: 0.1, min: -4, max: 4, period: T }
  downlink: { type: network, period: T, latency: latency, loss: loss }
  plant: { type: tf, expression: 1/((s + 1)*(0.5*s + 1)) }

wires:
  - r -> e.in1 -> controller -> downlink -> plant -> measured.in1 -> adc -> uplink -> e.in2
  - sensor_noise -> measured.in2

run: { until: 12, every: 0.01, record: [plant, downlink], seed: seed }

checks:
  - { signal: plant, measure: overshoot, target: 1, max: 0.2 }
  - { signal: plant, measure: rms, target: 1, from: 8, max: 0.005 }
