version: 1
title: An inverted pendulum on a cart, seen through two encoders

# The gain is designed on the linearized plant. Speeds are differences of the encoder counts, so the
# rounding leaves a small limit cycle. Try --set counts=256.
parameters: { T: 0.01, counts: 4096, M: 1, m: 0.2, l: 0.5, g: 9.81 }

designs:
  upright: { method: linearize, plant: cart, x: [0, 0, 0, 0], u: [0] }
  lq: { method: lqr, plant: upright.model, Q: [10, 50, 1, 1], R: 0.5, period: T }

blocks:
  cart:
    type: ode
    states: { x: 0, a: 0.2, v: 0, w: 0 }
    inputs: [f]
    derivatives:
      x: v
      a: w
      v: (f + m*sin(a)*(l*w^2 - g*cos(a))) / (M + m*sin(a)^2)
      w: ((M + m)*g*sin(a) - cos(a)*(f + m*l*w^2*sin(a))) / (l*(M + m*sin(a)^2))
    outputs: [x, a]
  parts: { type: demux }
  track_encoder: { type: quantizer, step: 0.2/counts }
  angle_encoder: { type: quantizer, step: 2*pi/counts }
  counts: { type: mux }
  state: { type: tf, expression: [[1, 0], [0, 1], [(z - 1)/(T*z), 0], [0, (z - 1)/(T*z)]], period: T }
  gain: { type: gain, k: lq.gain }
  minus: { type: gain, k: -1 }
  motor: { type: saturation, min: -15, max: 15 }

wires:
  - cart -> parts
  - parts.out1 -> track_encoder -> counts.in1
  - parts.out2 -> angle_encoder -> counts.in2
  - counts -> state -> gain -> minus -> motor -> cart

run: { until: 12, every: 0.005, record: [cart, motor] }

checks:
  - { signal: cart, channel: 0, measure: peak, max: 0.6 }
  - { signal: cart, channel: 1, measure: peak, from: 8, min: 1e-5, max: 0.005 }
  - { signal: cart, channel: 0, measure: peak, from: 8, max: 0.01 }
