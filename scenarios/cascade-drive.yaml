# A motor with a fast speed loop inside a slow position loop, a 12-bit encoder and a limited 8-bit drive.
# One subsystem serves as both controllers.
version: 1
title: Two-rate cascade with a quantized encoder and drive

parameters: { Tfast: 0.002, Tslow: 5*Tfast }

subsystems:
  pi:
    parameters: { T: 1, Kp: 1, Ki: 0 }
    inputs: [target, measured]
    blocks:
      e: { type: sum, signs: "+-" }
      law: { type: pid, kp: Kp + Ki*T, ki: Ki, period: T }
    wires:
      - target -> e.in1 -> law -> out
      - measured -> e.in2

blocks:
  r: { type: step, time: 0.02 }
  position-loop: { type: pi, T: Tslow, Kp: 15 }
  speed-loop: { type: pi, T: Tfast, Kp: 1, Ki: 10 }
  limit: { type: saturation, min: -12, max: 12 }
  dac: { type: quantizer, step: 24/256, bits: 8 }
  drive: { type: zoh, period: Tfast }
  speed: { type: tf, expression: 60/(s + 10) }
  angle: { type: integrator }
  encoder: { type: quantizer, step: 2*pi/4096, rounding: floor }

wires:
  - r -> position-loop.target -> speed-loop.target -> limit -> dac -> drive -> speed -> angle
  - angle -> encoder -> position-loop.measured
  - speed -> speed-loop.measured

run: { until: 0.5, every: 0.0002, record: [angle, drive], probes: [0.105, 0.5] }
