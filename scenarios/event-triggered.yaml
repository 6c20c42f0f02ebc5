version: 1
title: Event-triggered control of an unstable plant

# The state is sent only when the error in the held copy reaches a share of the state's size. For
# x' = x + u and u = -3 x(held), that happens every ln((2 + 3 share)/(2 + 2 share)) s.
parameters: { share: 0.5 }

blocks:
  plant: { type: ss, A: 1, B: 1, C: 1, x0: 1 }
  both: { type: mux }
  rule: { type: function, inputs: [x, held], outputs: [(held - x)^2 - (share*x)^2] }
  sender: { type: triggered-sampler, initial: 1 }
  law: { type: gain, k: -3 }

wires:
  - plant -> both.in1 -> rule -> sender.in2
  - plant -> sender.in1 -> law -> plant
  - sender -> both.in2

run: { until: 4, every: 0.002, record: [plant, sender] }

checks:
  - { signal: plant, measure: settling-time, max: 2 }
  - { signal: sender, against: plant, measure: peak, max: share/(1 + share) + 1e-9 }
