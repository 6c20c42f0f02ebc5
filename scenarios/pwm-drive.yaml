version: 1
title: A motor drive with position, speed and current loops at three rates, and PWM

# The current loop samples in the middle of the off time, where the switching ripple passes through its
# mean. So its samples look smooth, and only the continuous current shows the ripple.
parameters: { Tc: 1/5000, supply: 24, R: 1, L: 0.002, k: 0.05, J: 5e-5, limit: 5 }

blocks:
  target: { type: step, value: 10 }
  position_error: { type: sum, signs: "+-" }
  position_loop: { type: pid, kp: 30, min: -200, max: 200, period: 25*Tc }
  speed_error: { type: sum, signs: "+-" }
  speed_loop: { type: pid, kp: 0.2, ki: 6, min: -limit, max: limit, period: 5*Tc }
  current_error: { type: sum, signs: "+-" }
  current_loop: { type: pid, kp: 4, ki: 2000, min: -supply, max: supply, period: Tc }
  bridge: { type: pwm, period: Tc, low: -supply, high: supply, align: centre }
  motor:
    type: ss
    A: [[-R/L, -k/L, 0], [k/J, 0, 0], [0, 1, 0]]
    B: [1/L, 0, 0]
    C: [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
  sensors: { type: demux, outputs: 3 }

wires:
  - target -> position_error.in1 -> position_loop -> speed_error.in1 -> speed_loop -> current_error.in1
  - current_error -> current_loop -> bridge -> motor -> sensors
  - sensors.out1 -> current_error.in2
  - sensors.out2 -> speed_error.in2
  - sensors.out3 -> position_error.in2

run: { until: 0.4, every: Tc/10, record: [sensors.out3, sensors.out1] }

checks:
  - { signal: sensors.out3, measure: overshoot, target: 10, max: 0.01 }
  - { signal: sensors.out3, measure: settling-time, target: 10, max: 0.2 }
  - { signal: sensors.out1, measure: peak, max: limit + 1 }
  - { signal: sensors.out1, measure: ripple, from: 0.35, clock: bridge, min: 0.55, max: 0.65 }
  - { measure: phase-margin, at: speed_loop, ideal: true, min: 45 }
