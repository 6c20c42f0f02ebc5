# A digital PD controller swings a pendulum up from hanging and holds it upright.
version: 1
title: Nonlinear pendulum under sampled PD control

parameters: { T: 0.05, g: 9.81, Kp: 30, Kd: 7, torque: 20 }

blocks:
  upright: { type: constant, value: pi }
  e: { type: sum, signs: "+-" }
  pd: { type: tf, expression: Kp + Kd*(1 - z^-1)/T, period: T }
  limit: { type: saturation, min: -torque, max: torque }
  pendulum:
    type: ode
    states: { angle: 0, speed: 0 }
    inputs: [u]
    derivatives: { angle: speed, speed: u - g*sin(angle) - 0.2*speed }
    outputs: [angle]

wires:
  - upright -> e.in1 -> pd -> limit -> pendulum -> e.in2

run: { until: 3, record: [pendulum, limit], probes: [0.525, 3] }
